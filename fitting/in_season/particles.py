"""A particle filter over posterior draws, winters and recruitments.

Particles form a grid. Each row is one posterior draw, and is never copied or dropped. Its columns are a small filter
of their own, over the winters, recruitments and seasonal curves that this draw could meet. So luck is settled
within a row, and only what the catches say of the draw itself sets the rows' weights apart.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp, softmax

from fitting.in_season.likelihood import SeasonCatches
from fitting.in_season.season_records import PeriodRecord
from fitting.ipm.binomial import left_after
from greencrab_env.model import equations
from greencrab_env.scenario import Scenario
from greencrab_env.simulation.draws import EpisodeSampler
from greencrab_env.simulation.dynamics import Dynamics, State
from greencrab_env.simulation.noise import Expected, WholeCrabs
from greencrab_env.support.arrays import Floats, Ints

ROWS, COLUMNS = 2000, 24
LEAST_DRAWS = 150
"""Evidence between rows is tempered if it would leave fewer effective ones than this, or than a quarter of them."""


def effective_size(weights: Floats) -> float:
    """The number of equal weights that would be as precise."""
    return float(weights.sum() ** 2 / (weights**2).sum())


def systematic_picks(rng: np.random.Generator, weights: Floats, count: int) -> Ints:
    """`count` evenly spaced picks (row, count) from each row of weights (row, choice)."""
    rows, choices = weights.shape
    offset = np.arange(rows)[:, None]
    running = np.cumsum(weights, axis=1, dtype=float)
    marks = (np.arange(count) + rng.random((rows, 1))) / count
    picks = np.searchsorted((running / running[:, -1:] + offset).ravel(), marks + offset) - offset * choices
    return picks.clip(0, choices - 1)


def tempered_weights(evidence: Floats, least: float) -> tuple[Floats, bool]:
    """The rows' weights from layers of log evidence (layer, row), and whether any had to be tempered.

    Layers count in full, in their order, while `least` effective rows remain. The next counts in part, and the
    rest not at all, which errs towards wide intervals.
    """

    def weights(depth: float) -> Floats:
        return softmax(np.clip(depth - np.arange(len(evidence)), 0, 1) @ evidence)

    depth = next(depth for depth in range(len(evidence), -1, -1) if effective_size(weights(depth)) >= least)
    if depth == len(evidence):
        return weights(depth), False
    return weights(brentq(lambda x: effective_size(weights(x)) - least, depth, depth + 1, xtol=1e-12)), True


class ParticleSample(NamedTuple):
    """Equally likely particles."""

    draw: Ints  # (particle,) rows of the posterior
    crabs: Floats  # (particle, size), expected
    recruits: Floats  # (particle,) this year's
    tilt: Floats  # (particle,) of this year's seasonal curve, standard normal


def end_of_fit(scenario: Scenario) -> tuple[int, int | None]:
    """The year in which the filter sets out, and the last slot of that year that the fit saw, if it saw any.

    That is the fit's last record if the posterior keeps the crabs of that day and the scenario takes them up as they
    are. Otherwise it is the start of the scenario's first season.
    """
    sampler = EpisodeSampler(scenario)
    posterior, ignored = sampler.posterior, {"closed", "season"}
    same_calendar = scenario.calendar.model_dump(exclude=ignored) == posterior.calendar.model_dump(exclude=ignored)
    rescaled = scenario.start_abundance is not None or scenario.abundance_factor != 1
    if (
        (last := posterior.provenance.get("last_period"))
        and scenario.start == "latest"
        and same_calendar
        and not rescaled
    ):
        return posterior.years[-1], last["period"]
    return sampler.start_year, None


class _WinterNoise(WholeCrabs):
    """Crabs grow in expectation, and each survives the winter or not."""

    whole = Expected.whole

    def binomial(self, crabs: Floats, probability: Floats) -> Floats:
        return super().binomial(super().whole(crabs), probability)


class Particles:
    """The belief about the population at the start of `slot` of `year`, which `follow` moves on."""

    def __init__(self, scenario: Scenario, rng: np.random.Generator) -> None:
        self.sampler, self.rng, self.noise = EpisodeSampler(scenario), rng, WholeCrabs(rng)
        self.dynamics = Dynamics(scenario, self.sampler.winter_form)
        posterior = self.sampler.posterior
        self.draws = self.sampler.sample(rng, draw=rng.permutation(len(posterior))[:ROWS])
        self.least_draws = min(LEAST_DRAWS, len(self.draws.draw) / 4)
        self._log_weights: Floats = np.zeros((len(self.draws.draw), 1))
        self._evidence: Floats = np.zeros((2, 2, len(self.draws.draw)))
        """The rows' log evidence from (the numbers caught, their sizes), in (this season, earlier ones)."""

        self.year, seen = end_of_fit(scenario)
        self.slot, self._crabs_fitted = seen or 0, None
        # A single column stands for all until their luck differs.
        self.crabs: Floats = self.draws.start[:, None].astype(float)
        if seen is not None:
            self._crabs_fitted = posterior.provenance["last_period"]["crabs"]
            self.crabs = posterior.draws["last_abundance"][self.draws.draw, None]
        self.recruits = (
            self.dynamics.recruits(self._immigrants(self.year), self.crabs) * scenario.recruitment.first_year
        )
        self._tilts = rng.standard_normal(self.recruits.shape)
        if seen is not None and "season_deviate" in posterior.draws:
            self._tilts[:] = posterior.draws["season_deviate"][self.draws.draw, -1:]
        if self.slot > scenario.calendar.recruit_period and not self.recruits_to_come:
            self.recruits[:] = posterior.draws["recruits"][self.draws.draw, -1:]

    @property
    def when(self) -> tuple[int, int]:
        return self.year, self.slot

    @property
    def scenario_year(self) -> int:
        """This year's place in the scenario's episodes."""
        return max(self.year - self.sampler.start_year, 0)

    @property
    def recruits_to_come(self) -> bool:
        """Whether the last winter has been followed by no recruits yet."""
        cycle = self.dynamics.cycle
        recruited, wintered = self.slot > self.sampler.scenario.calendar.recruit_period, self.slot > cycle.winter_slot
        return (wintered or not recruited) if cycle.recruits_first else (wintered and not recruited)

    def catch_model(self, draw: Ints, tilt: Floats) -> SeasonCatches:
        """This season's catches, for rows of the posterior and their seasonal curves (...)."""
        return SeasonCatches(self.sampler, draw, tilt, self.year)

    def row_weights(self) -> tuple[Floats, bool]:
        """The draws' weights (row,), and whether the evidence was tempered."""
        return tempered_weights(self._evidence.reshape(4, -1), self.least_draws)

    def sample(self, count: int) -> ParticleSample:
        weights = np.broadcast_to(self.row_weights()[0][:, None] * np.exp(self._log_weights), self.recruits.shape)
        row, column = np.divmod(systematic_picks(self.rng, weights.reshape(1, -1), count)[0], COLUMNS)
        crabs = self.crabs[row, column % self.crabs.shape[1]]
        return ParticleSample(self.draws.draw[row], crabs, self.recruits[row, column], self._tilts[row, column])

    def follow(self, records: Iterable[PeriodRecord]) -> Iterator[PeriodRecord]:
        """Go through every slot's records: weigh the particles by the catch, remove it, and grow (eqs. 1 and 15).

        Each trapped slot that is new to the fit is yielded first, so that the caller can predict it.
        """
        for record in records:
            if record.when < self.when:
                continue
            removed = record.removed
            if self._crabs_fitted is not None:
                # Only crabs caught later in the fit's last period are still to leave.
                removed *= max(1 - self._crabs_fitted / max(removed.sum(), 1), 0)
                self._crabs_fitted = None
            elif record.trap_days.any():
                yield record
                self._weigh(record)
            if removed.any():
                exposure = equations.total_hazard(record.trap_days + 1e-6, self.draws.hazards[:, None])
                self.crabs = left_after(self.crabs, removed[:-1], removed[-1] or None, exposure)
            self._advance()

    def _weigh(self, record: PeriodRecord) -> None:
        model = self.catch_model(self.draws.draw[:, None], self._tilts)
        numbers, whole = (self._log_weights + x for x in model.log_likelihoods(self.crabs, record))
        by_numbers, by_whole = logsumexp(numbers, axis=1), logsumexp(whole, axis=1)
        self._evidence[:, 0] += by_numbers, by_whole - by_numbers
        self._log_weights = whole - by_whole[:, None]

    def _resample(self) -> None:
        picks = systematic_picks(self.rng, np.exp(self._log_weights), COLUMNS)
        self.crabs = np.take_along_axis(self.crabs, picks[..., None] % self.crabs.shape[1], axis=1)
        self._tilts = np.take_along_axis(self._tilts, picks, axis=1)
        self._log_weights = np.full(picks.shape, -np.log(COLUMNS))

    def _advance(self) -> None:
        """Take the population step to the next slot. Each column meets a winter and recruits of its own."""
        draws, cycle = self.draws, self.dynamics.cycle
        if self.slot in (self.sampler.scenario.calendar.recruit_period, cycle.winter_slot):
            # No catch has yet told the recruitments apart, so they stay as they are while the crabs are resampled.
            self._resample()
        draws = draws._replace(kernels=draws.kernels[:, :, None], recruit_sizes=draws.recruit_sizes[:, None])
        if self.slot == cycle.winter_slot:
            winter_sd = self.sampler.parameters["winter_sd"][draws.draw, None]
            draws = draws._replace(
                winter={name: x[:, None] for name, x in draws.winter.items()},
                winter_noise=winter_sd * self.rng.standard_normal((1, *self._tilts.shape)),
                immigrants=2 * [self._immigrants(self.year + cycle.recruits_first)],
            )
        before = State(self.crabs, self.recruits, 0.0)
        after = self.dynamics.advance(before, draws, 0, self.slot, _WinterNoise(self.rng))
        self.crabs, self.recruits = after.crabs.astype(float, copy=False), after.recruits
        self.year, self.slot = divmod(self.year * cycle.slots + self.slot + 1, cycle.slots)
        if self.slot == 0:
            self._tilts = self.rng.standard_normal(self._tilts.shape)
            self._evidence = np.stack([0 * self._evidence[:, 0], self._evidence.sum(axis=1)], axis=1)

    def _immigrants(self, year: int) -> Floats:
        """A year's (row, column). Taken evenly from a larger sorted sample, they span every row's range."""
        spare, rows, years = 8, len(self.draws.draw), max(year - self.sampler.start_year, 0) + 1
        pool = self.sampler.immigrants(self.rng, self.draws.draw[:, None], (years, rows, spare * COLUMNS))
        picks = self.rng.integers(spare, size=(rows, 1)) + spare * np.arange(COLUMNS)
        return np.take_along_axis(np.sort(pool[-1]), self.rng.permuted(picks, axis=1), axis=1)
