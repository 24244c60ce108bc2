"""The count model fitted to many sites at once."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from fitting.counts.drift import OWN, SCALARS, TAILS, Layout, SiteYears, coast_model, every_year, own_sd
from fitting.counts.model import Counts
from fitting.counts.negative_binomial import row_shape
from fitting.counts.neighbours import Neighbours
from fitting.counts.visits import PLACE, Covariates, gather_visits
from fitting.inference.diagnostics import convergence, summarise
from fitting.inference.sampler import MAX_NUMBERS, Chains, Sampling, sample
from greencrab_env.model.provenance import Convergence
from greencrab_env.support.arrays import Floats
from greencrab_env.support.errors import InputError, check_count

SAMPLING = Sampling(warmup=300, draws=750, target_accept=0.85, extra_runs=2)
MAX_YEARS, MAX_SITE_YEARS = 50, 30_000
FUTURES = 12_000
"""About this many next years are drawn, several from each posterior draw."""
LARGEST_SURPRISE = np.log(100)
"""Without a bound on a site's own surprise, its heavy tail would make the mean forecast infinite."""
CARRIED_YEARS = 2
"""A site's rate follows the coast for so many years after its last trapping, and then stays. Followed for a decade, it
would reach thousands of crabs a trap."""


@dataclass(frozen=True, eq=False)
class CountFit:
    """A fitted coast. Rates are crabs per standard set."""

    visits: pd.DataFrame
    sites: pd.DataFrame
    """Indexed by site: `latitude` and `longitude`, NaN where unknown."""
    years: range
    covariates: Covariates
    neighbours: Neighbours
    log_rates: Floats
    """(draw, year, site)"""
    draws: dict[str, Floats]
    """The model's other quantities, each (draw, ...)."""
    summary: pd.DataFrame
    """Every shared parameter, and each site's log rate when it was last trapped."""
    convergence: Convergence
    seed: int

    def set_shape(self) -> float:
        """The negative binomial's shape for each set, when sets come in visits of the usual size."""
        sets = self.visits["sets"].median()
        return float(np.median(row_shape(sets, self.draws["shape"], self.draws["visit_sd"])) / sets)

    @cached_property
    def unvisited(self) -> pd.Series:
        """By site, whether its rate has stopped following the coast for want of records."""
        return self.visits.groupby("site")["year"].max() < self.years[-1] - CARRIED_YEARS

    def next_rates(self, site: str, place: tuple[float, float] = (np.nan, np.nan)) -> Floats:
        """Next year's rate (future, draw). A site with no records is known only by its `place`.

        The draws are seeded by the site's name, so that every table tells of the same futures.
        """
        draws, known = self.draws, site in self.sites.index
        basis, missed = self.neighbours.at(self.sites.loc[[site]].to_numpy() if known else np.array([place], float))
        rng = np.random.default_rng([self.seed, *site.encode()])
        size = -(-FUTURES // len(self.log_rates)), len(self.log_rates)
        year_sd = own_sd(draws["site_year_sd"], draws["neighbour_year_sd"], missed)

        def own_surprise() -> Floats:
            return np.clip(year_sd * rng.standard_t(TAILS, size), -LARGEST_SURPRISE, LARGEST_SURPRISE)

        if known:
            own = draws["own_level"][:, self.sites.index.get_loc(site)]
        else:
            own = rng.normal(0, own_sd(draws["site_level_sd"], draws["neighbour_level_sd"], missed), size)
        shared_sd = np.hypot(draws["coast_year_sd"], draws["neighbour_year_sd"] * np.linalg.norm(basis))
        level = draws["shared_level"] @ np.append(1, basis) + own + self.covariates.standard(draws["slopes"])
        if known and self.unvisited[site]:
            level = self.log_rates[:, -1, self.sites.index.get_loc(site)]
        return np.exp(level + rng.normal(0, shared_sd, size) + own_surprise())


def visits_through(sets: pd.DataFrame, through: int | None) -> tuple[pd.DataFrame, range]:
    """The visits that a fit would use, and its years."""
    visits = gather_visits(sets, "year", "crabs").astype({"year": int, "sets": int, "crabs": int})
    first, last = int(visits["year"].min()), int(visits["year"].max())
    if through is not None and not first <= through <= last:
        raise InputError(f"The records run from {first} to {last}. Fit through one of those years, not {through}.")
    years = range(first, (last if through is None else through) + 1)
    if len(years) > MAX_YEARS:
        raise InputError(f"The records run from {first} to {last}, over the limit of {MAX_YEARS} years. Check both.")
    visits = visits[visits["year"] <= years[-1]]
    check_count("The number of sites times years", visits["site"].nunique() * len(years), 1, MAX_SITE_YEARS)
    return visits, years


def _within_memory(sampling: Sampling, numbers: int) -> Sampling:
    """As long a run, thinned if draws of so many numbers could not all be held, and only the extra runs that fit."""
    room = max(MAX_NUMBERS // (sampling.chains * numbers), 1)
    thin = -(-sampling.draws // room)
    draws = sampling.draws // thin
    extra_runs = min(sampling.extra_runs, room // draws - 1)
    return replace(sampling, draws=draws, thin=sampling.thin * thin, extra_runs=extra_runs)


def fit_coast(sets: pd.DataFrame, *, through: int | None = None, sampling: Sampling = SAMPLING) -> CountFit:
    """Fit a table with a row for each set or group of like sets, such as `read_sets` gives, up to a year.

    It needs `site`, `year`, `sets` and `crabs`, and uses `latitude`, `longitude`, `location`, `date`, `month`,
    `gear` and `soak_days` if it has them.
    """
    visits, years = visits_through(sets, through)
    sites = visits.groupby("site")[PLACE].median()
    covariates, neighbours = Covariates.of(visits), Neighbours.of(sites.to_numpy())
    site, year = sites.index.get_indexer(pd.Index(visits["site"])), visits["year"].to_numpy() - years[0]
    (cells, cell), (effort, crabs) = SiteYears.of(site, year), visits[["sets", "crabs"]].to_numpy(float).T
    counts, _ = Counts.of(cell, covariates.design(visits), effort, crabs, cells.site.size)
    layout = Layout.of(counts, cells, len(years), *neighbours.at(sites.to_numpy()), covariates.prior_sd)
    last = pd.Series(year).groupby(site).idxmax().to_numpy()

    def diagnose(chains: Chains) -> tuple[pd.DataFrame, Convergence]:
        samples = chains.samples
        turn, lane = np.unravel_index(cell[last], cells.site.shape)
        latest = (samples["own_level"] + samples["own_surprise"])[:, :, turn, lane]
        latest += covariates.standard(samples["slopes"])[..., None]
        latest += np.stack(
            [samples["patterns"][:, :, t] @ row for t, row in zip(year[last], layout.loadings, strict=True)], -1
        )
        summary = summarise(
            {name: samples[name] for name in SCALARS}
            | {name: samples["slopes"][..., i] for i, name in enumerate(covariates.names)}
            | {f"log_rate[{site}]": latest[..., i] for i, site in enumerate(sites.index)}
        )
        return summary, convergence(summary, chains.stats["diverging"])

    start = layout.start()
    chains = sample(
        coast_model,
        counts,
        layout,
        sampling=_within_memory(sampling, sum(map(np.size, start.values()))),
        start=start,
        spread=0.5,
        task="Fitting the coast",
        diagonal=OWN,
        judge=lambda chains: diagnose(chains)[1],
    )
    thin = -(-chains.stats["diverging"].size * len(years) * len(sites) // MAX_NUMBERS)
    kept = (*SCALARS, "slopes", "shared_level", "patterns", "own_level", "own_surprise")
    draws = {name: chains.samples[name].reshape(-1, *chains.samples[name].shape[2:])[::thin] for name in kept}
    log_rates, draws["own_level"] = every_year(draws, layout, np.random.default_rng(sampling.seed))
    del draws["patterns"], draws["own_surprise"]
    log_rates += covariates.standard(draws["slopes"])[:, None, None]
    for t in range(1, len(years)):
        stayed = t > year[last] + CARRIED_YEARS
        log_rates[:, t, stayed] = log_rates[:, t - 1, stayed]
    return CountFit(visits, sites, years, covariates, neighbours, log_rates, draws, *diagnose(chains), sampling.seed)
