"""Next year's catch at each site, under a given effort."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from fitting.counts.coast import CountFit
from fitting.counts.negative_binomial import log_probability, row_shape
from fitting.counts.visits import GEAR_SD, PLACE, UNRECORDED, gather_visits, latest_visits
from greencrab_env.support.arrays import Floats

QUANTILES = {"lower": 0.05, "median": 0.5, "upper": 0.95}
BLOCK = 500
"""Visits worked on at once, which bounds the memory that a busy site takes."""


@dataclass(frozen=True, eq=False)
class CoastForecast:
    """Each site's catch is a mixture of negative binomials, one for each future."""

    coast: CountFit
    visits: pd.DataFrame

    @property
    def new_sites(self) -> list[str]:
        return sorted(set(self.visits["site"]) - set(self.coast.sites.index))

    @property
    def new_gears(self) -> list[str]:
        """Their effects are drawn from the prior."""
        return sorted(set(self.visits["gear"]) - {*self.coast.covariates.gears, UNRECORDED})

    def _mixtures(self) -> Iterator[tuple[str, Floats, Floats]]:
        """Each site, with its total's mean (future, draw) and the shape (draw,) that gives it its visits' variance."""
        coast, draws, new = self.coast, self.coast.draws, np.array(self.new_gears, object)
        standard = coast.covariates.standard(draws["slopes"])
        guessed = np.random.default_rng(coast.seed).normal(0, GEAR_SD, (len(standard), len(new)))
        slopes = np.column_stack([draws["slopes"], guessed, -standard])
        columns = self.visits["gear"].to_numpy(object)[:, None] == new, self.visits["month"].notna()
        design, sets = np.column_stack([coast.covariates.design(self.visits), *columns]), self.visits["sets"].to_numpy()
        sites = self.visits.groupby("site")
        for site, latitude, longitude in sites[PLACE].median().itertuples():
            total, excess, rows = np.zeros(len(slopes)), np.zeros(len(slopes)), np.asarray(sites.indices[site])
            for block in np.array_split(rows, -(-len(rows) // BLOCK)):
                effort = sets[block, None] * np.exp(design[block] @ slopes.T)
                total += effort.sum(axis=0)
                excess += (effort**2 / row_shape(sets[block, None], draws["shape"], draws["visit_sd"])).sum(axis=0)
            yield site, total * coast.next_rates(site, (latitude, longitude)), total**2 / excess

    def table(self) -> pd.DataFrame:
        """`site`, `sets`, the catch's `mean`, `lower`, `median` and `upper` (90%), and `chance_of_any`."""
        sets, rows = self.visits.groupby("site")["sets"].sum(), []
        for site, mean, shape in self._mixtures():
            rng = np.random.default_rng(self.coast.seed)
            catches = rng.poisson(np.minimum(mean * rng.gamma(shape, 1 / shape, mean.shape), 1e15))
            quantiles = np.quantile(catches, list(QUANTILES.values()), method="inverted_cdf")
            any_crab = -np.expm1(log_probability(0, mean, shape)).mean()
            rows.append((site, int(sets[site]), mean.mean(), *quantiles, any_crab))
        return pd.DataFrame(rows, columns=["site", "sets", "mean", *QUANTILES, "chance_of_any"])

    def log_scores(self, caught: Mapping[str, int]) -> pd.Series:
        """By site, the natural log of the probability that was given to its catch."""
        return pd.Series(
            {
                site: logsumexp(log_probability(caught[site], mean, shape), b=1 / mean.size)
                for site, mean, shape in self._mixtures()
            }
        )


def forecast_catch(coast: CountFit, effort: pd.DataFrame | None = None) -> CoastForecast:
    """The year after the coast's records, under `effort` (a table like the fitted one) or else each site's latest."""
    return CoastForecast(coast, latest_visits(coast.visits) if effort is None else gather_visits(effort))
