"""The forecaster that a model must beat: a negative binomial about each gear's recent catch rate, with a season."""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.stats import nbinom

from fitting.counts.negative_binomial import log_probability
from fitting.in_season.predictive import LEVELS, Prediction
from greencrab_env.support.arrays import Array, Floats

FADES = np.linspace(0.0, 1.0, 11)
ANCHORS = (0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 300.0)
SHAPES = np.geomspace(0.25, 64, 17)
SEASONS = tuple(product((0.25, 0.5, 0.75, 1.0, 1.5), np.arange(12) / 12))
SEASON_COST = 2.0
"""A season is kept if it adds this much to the log score, as Akaike's criterion asks of two more settings."""


class Naive(NamedTuple):
    """Its methods take the trap-days and the crabs (period, gear) of the periods with traps, in order, and their
    `times` (period,) as fractions of a year."""

    fade: Array  # the share of a gear's past catch and effort that is kept each time that it is set again
    anchor: Array  # crabs' worth of the gear's long-run rate mixed in, so that a blank period is not foreseen for ever
    shape: float  # the variance is mean + mean² / shape
    amplitude: Array = 0.0  # of a yearly cosine in the log catch rate
    peak: Array = 0.0  # the time of its top

    def means(self, trap_days: Floats, crabs: Floats, times: Array = 0.0) -> Floats:
        """Each period's expected catch (period, ...), from the periods before it. An untried gear has the others' rate.

        The settings may be arrays (..., 1), to try many at once.
        """
        recent, ever = np.zeros((2, 2, *np.shape(self.fade)[:-1], trap_days.shape[1]))  # each: crabs, and effort
        means = []
        for days, caught, time in zip(trap_days, crabs, np.broadcast_to(times, len(crabs)), strict=True):
            effort = days * np.exp(self.amplitude * np.cos(2 * np.pi * (time - self.peak)))
            seen = np.array(np.broadcast_arrays(caught, effort))
            pooled = (ever[0].sum(axis=-1, keepdims=True) + 0.5) / (ever[1].sum(axis=-1, keepdims=True) + 1)
            usual = (ever[0] + 0.5) / (ever[1] + 0.5 / pooled)
            means.append((effort * (recent[0] + self.anchor) / (recent[1] + self.anchor / usual)).sum(axis=-1))
            recent, ever = np.where(days > 0, self.fade * recent + seen, recent), ever + seen
        return np.array(means)

    def predict(self, trap_days: Floats, crabs: Floats, times: Array = 0.0) -> list[Prediction]:
        forecast = nbinom(self.shape, self.shape / (self.shape + self.means(trap_days, crabs, times)))
        bounds, scores = forecast.ppf(np.array(LEVELS)[:, None]).astype(int).T, forecast.logpmf(crabs.sum(axis=1))
        return [Prediction._make((*ends, score)) for ends, score in zip(bounds.tolist(), scores.tolist(), strict=True)]


def tune(trap_days: Floats, crabs: Floats, times: Floats | None = None) -> Naive:
    """The settings with the best log score on these periods. The first has no past, and is not scored.

    Without `times` it has no season.
    """
    seasons = [(0.0, 0.0), *(() if times is None else SEASONS)]
    grid = np.array([(fade, anchor, *season) for season, fade, anchor in product(seasons, FADES, ANCHORS)])
    fade, anchor, amplitude, peak = grid.T[..., None]
    means = Naive(fade, anchor, np.nan, amplitude, peak).means(trap_days, crabs, 0.0 if times is None else times)[1:]
    totals = crabs[1:].sum(axis=1, keepdims=True)
    scores = np.array([log_probability(totals, means, shape).sum(axis=0) for shape in SHAPES])
    shape, best = np.unravel_index((scores - SEASON_COST * (grid[:, 2] > 0)).argmax(), scores.shape)
    return Naive._make(np.insert(grid[best], 2, SHAPES[shape]).tolist())
