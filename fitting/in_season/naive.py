"""The forecaster that a model must beat: a negative binomial about each gear's recent catch rate."""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.stats import nbinom

from fitting.in_season.predictive import LEVELS, Prediction
from greencrab_env.support.arrays import Floats

FADES = np.linspace(0.0, 1.0, 11)
ANCHORS = (0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 300.0)
SHAPES = np.geomspace(0.25, 64, 17)


class Naive(NamedTuple):
    """Its methods take the trap-days and the crabs (period, gear) of the periods with traps, in order."""

    fade: float  # the share of a gear's past catch and effort that is kept each time that it is set again
    anchor: float  # crabs' worth of the gear's long-run rate mixed in, so that a blank period is not foreseen for ever
    shape: float  # the variance is mean + mean² / shape

    def means(self, trap_days: Floats, crabs: Floats) -> Floats:
        """Each period's expected catch (period,), from the periods before it. An untried gear has the others' rate."""
        recent, ever = np.zeros((2, 2, trap_days.shape[1]))  # each is (crabs and trap-days, gear)
        means = []
        for seen in np.stack([crabs, trap_days], axis=1):
            pooled = (ever[0].sum() + 0.5) / (ever[1].sum() + 1)
            usual = (ever[0] + 0.5) / (ever[1] + 0.5 / pooled)
            means.append(seen[1] @ ((recent[0] + self.anchor) / (recent[1] + self.anchor / usual)))
            recent, ever = np.where(seen[1] > 0, self.fade * recent + seen, recent), ever + seen
        return np.array(means)

    def predict(self, trap_days: Floats, crabs: Floats) -> list[Prediction]:
        forecast = nbinom(self.shape, self.shape / (self.shape + self.means(trap_days, crabs)))
        bounds, scores = forecast.ppf(np.array(LEVELS)[:, None]).astype(int).T, forecast.logpmf(crabs.sum(axis=1))
        return [Prediction._make((*ends, score)) for ends, score in zip(bounds.tolist(), scores.tolist(), strict=True)]


def tune(trap_days: Floats, crabs: Floats) -> Naive:
    """The settings with the best log score on these periods. The first has no past, and is not scored."""
    scores = {}
    for fade, anchor in product(FADES.tolist(), ANCHORS):
        means = Naive(fade, anchor, np.nan).means(trap_days, crabs)[1:, None]
        by_shape = nbinom.logpmf(crabs[1:].sum(axis=1)[:, None], SHAPES, SHAPES / (SHAPES + means)).sum(axis=0)
        scores[Naive(fade, anchor, float(SHAPES[by_shape.argmax()]))] = by_shape.max()
    return max(scores, key=scores.__getitem__)
