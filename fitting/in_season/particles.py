"""A particle filter over posterior draws, winters and recruitments.

Particles form a grid. Each row is one posterior draw, and is never copied or dropped. Its columns are a small filter
of their own, over the winters, recruitments and seasonal curves that this draw could meet. So luck is settled
within a row, and only what the catches say of the draw itself sets the rows' weights apart.

The posterior knows of no crabs but the winter's survivors and a usual year's recruits. So that the filter can follow a
bay that gets more, a few further columns suppose an influx in each period, at a small prior chance.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp, ndtri, softmax

from fitting.in_season.likelihood import SeasonCatches
from fitting.in_season.season_records import PeriodRecord
from fitting.ipm.binomial import left_after
from greencrab_env.model import equations
from greencrab_env.model.life_cycle import Population, Rates
from greencrab_env.scenario import Scenario
from greencrab_env.simulation.draws import EpisodeSampler
from greencrab_env.simulation.dynamics import Dynamics, State
from greencrab_env.simulation.noise import WholeCrabs
from greencrab_env.support.arrays import Floats, Ints

ROWS, COLUMNS, INFLUX_COLUMNS = 2000, 24, 8
INFLUX_CHANCE = 0.01
"""Assumed, in each trapped period. The newcomers are adults, or more of this year's recruits."""
INFLUX_MEDIAN, INFLUX_LOG_SD = 4, 1.5
"""Their number is log-normal, as a multiple of a fitted year's mean adults or recruits."""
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
    influx: Floats  # (particle,) the crabs that have come unexpectedly since the fit


class Columns(NamedTuple):
    """What the particles of a row differ in. Each array is (row, column, ...)."""

    crabs: Floats  # (..., size), expected
    recruits: Floats  # that follow the last winter
    tilt: Floats  # of this year's seasonal curve, standard normal
    influx: Floats  # the crabs that have come unexpectedly since the fit
    log_weight: Floats  # within the row

    def resampled(self, rng: np.random.Generator, count: int) -> "Columns":
        """`count` equally likely columns, of the same weight in all."""
        total = logsumexp(self.log_weight, axis=1, keepdims=True)
        picks = systematic_picks(rng, np.exp(self.log_weight - total), count)
        kept = Columns._make(values[np.arange(len(picks))[:, None], picks] for values in self)
        return kept._replace(log_weight=np.repeat(total - np.log(count), count, axis=1))

    def part(self, columns: slice) -> "Columns":
        return Columns._make(values[:, columns] for values in self)

    def joined(self, other: "Columns") -> "Columns":
        return Columns._make(np.concatenate(pair, axis=1) for pair in zip(self, other, strict=True))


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

    def whole(self, crabs: Floats) -> Floats:
        return crabs

    def binomial(self, crabs: Floats, probability: Floats) -> Floats:
        return super().binomial(super().whole(crabs), probability)


class Particles:
    """The belief about the population in `slot` of `year`, which `follow` moves on."""

    def __init__(self, scenario: Scenario, rng: np.random.Generator) -> None:
        self.sampler, self.rng, self.noise = EpisodeSampler(scenario), rng, WholeCrabs(rng)
        self.dynamics = Dynamics(scenario, self.sampler.winter_form)
        posterior = self.sampler.posterior
        self.draws = self.sampler.sample(rng, draw=rng.permutation(self.sampler.rows)[:ROWS])
        self.least_draws = min(LEAST_DRAWS, len(self.draws.draw) / 4)
        self._evidence: Floats = np.zeros((2, 2, len(self.draws.draw)))
        """The rows' log evidence from (the numbers caught, their sizes), in (this season, earlier ones)."""
        fitted = posterior.draws["recruits"][self.draws.draw]
        self._usual_recruits = fitted.mean(axis=1, keepdims=True) * scenario.abundance_factor
        self._usual = self._usual_crabs()

        self.year, seen = end_of_fit(scenario)
        self.slot, self._crabs_fitted = seen or 0, None
        self._last_taken: tuple[int, int] | None = None
        crabs = self.draws.start if seen is None else posterior.draws["last_abundance"][self.draws.draw]
        none = np.zeros((len(crabs), COLUMNS))
        crabs = crabs[:, None] + none[..., None]
        recruits = self.dynamics.recruits(self._immigrants(self.year), crabs) * scenario.recruitment.first_year
        self.columns = Columns(crabs, recruits, rng.standard_normal(none.shape), none, none - np.log(COLUMNS))
        if seen is not None:
            self._crabs_fitted = posterior.provenance["last_period"]["crabs"]
        if seen is not None and "season_deviate" in posterior.draws:
            self.columns.tilt[:] = posterior.draws["season_deviate"][self.draws.draw, -1:]
        if self.slot > scenario.calendar.recruit_period and not self.recruits_to_come:
            self.columns.recruits[:] = posterior.draws["recruits"][self.draws.draw, -1:]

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
        weights = self.row_weights()[0][:, None] * np.exp(self.columns.log_weight)
        row, column = np.divmod(systematic_picks(self.rng, weights.reshape(1, -1), count)[0], weights.shape[1])
        return ParticleSample(self.draws.draw[row], *(values[row, column] for values in self.columns[:-1]))

    def follow(self, records: Iterable[PeriodRecord], until: tuple[int, int] | None = None) -> Iterator[PeriodRecord]:
        """Go through every slot's records: weigh the particles by the catch, remove it, and grow (eqs. 1 and 15).

        Each trapped slot that is new to the fit is yielded first, so that the caller can predict it. The filter
        stops in the year and slot `until`, after any catch there, and can be taken further by another call.
        """
        for record in records:
            if record.when < self.when:
                continue
            if record.when != self._last_taken:
                if record.trap_days.any() and self._crabs_fitted is None:
                    yield record
                    self._weigh(record)
                self._remove(record)
            if record.when == until:
                return
            self._advance()

    def _remove(self, record: PeriodRecord) -> None:
        crabs, removed, hazards = self.columns.crabs, record.removed, self.draws.hazards[:, None]
        if self._crabs_fitted is not None:
            # Only crabs caught later in the fit's last period are still to leave.
            removed *= max(1 - self._crabs_fitted / max(removed.sum(), 1), 0)
        if removed.any():
            exposure = equations.total_hazard(record.trap_days + 1e-6, hazards)
            crabs = left_after(crabs, removed[:-1], removed[-1] or None, exposure)
        elif record.assumed and self.slot < self.dynamics.periods:
            model = self.catch_model(self.draws.draw[:, None], self.columns.tilt)
            deviates = self.rng.standard_normal((*crabs.shape[:2], 1 + hazards.shape[2]))
            sets = self.dynamics.effective(self.sampler.scenario.present_sets[self.slot])
            effort = sets * model.factor(self.slot, deviates, sets.sum())
            crabs = crabs * np.exp(-equations.total_hazard(effort, hazards))
        self.columns, self._crabs_fitted, self._last_taken = self.columns._replace(crabs=crabs), None, record.when

    def _usual_crabs(self) -> Floats:
        """The mean fitted year's adults and its recruits, had none been trapped (slot, row, 2, size).

        Until there are recruits, both are the adults.
        """
        springs = self.sampler.posterior.draws["spring_abundance"][self.draws.draw, :-1]
        adults = springs.mean(axis=1, keepdims=True) * self.sampler.scenario.abundance_factor
        usual = [Population(adults * [[1], [0]], self._usual_recruits * [0, 1])]
        kernels, sizes = self.draws.kernels[:, :, None], self.draws.recruit_sizes[:, None]
        rates = Rates(kernels, sizes, survivors=lambda crabs: crabs, recruits=lambda parents: usual[0].recruits)
        for slot in range(self.dynamics.periods):
            usual.append(self.dynamics.cycle.advance(usual[-1], slot, rates))
        crabs = np.array([population.crabs for population in usual])
        return np.where(crabs.any(axis=-1, keepdims=True), crabs, crabs[:, :, :1])

    def _with_influx(self) -> Columns:
        """New columns, in which adults or recruits have just come. Their numbers span the prior evenly."""
        parents, count = self.columns.resampled(self.rng, INFLUX_COLUMNS), INFLUX_COLUMNS
        order = self.rng.permuted(np.tile(np.arange(count), (len(parents.crabs), 1)), axis=1)
        normal = ndtri((order // 2 + self.rng.uniform(1e-9, 1, order.shape)) / (count // 2))
        usual = np.take_along_axis(self._usual[self.slot], order[..., None] % 2, axis=1)
        times = INFLUX_MEDIAN * np.exp(INFLUX_LOG_SD * normal)
        come, young = usual * times[..., None], order % 2 * (not self.recruits_to_come)
        young *= self.slot > self.sampler.scenario.calendar.recruit_period
        return parents._replace(
            crabs=parents.crabs + come,
            recruits=parents.recruits + young * times * self._usual_recruits,
            influx=parents.influx + come.sum(axis=-1),
            log_weight=parents.log_weight + np.log(INFLUX_CHANCE),
        )

    def _weigh(self, record: PeriodRecord) -> None:
        columns = self.columns.joined(self._with_influx())
        model = self.catch_model(self.draws.draw[:, None], columns.tilt)
        record = record._replace(trap_days=self.dynamics.effective(record.trap_days))
        numbers, whole = (columns.log_weight + x for x in model.log_likelihoods(columns.crabs, record))
        by_numbers, by_whole = logsumexp(numbers, axis=1), logsumexp(whole, axis=1)
        self._evidence[:, 0] += by_numbers, by_whole - by_numbers
        columns = columns._replace(log_weight=whole - by_whole[:, None])
        # An influx keeps its columns however unlikely it is so far, as the next catch may bear it out.
        influxes = columns.part(slice(COLUMNS, None)).resampled(self.rng, INFLUX_COLUMNS)
        self.columns = columns.part(slice(COLUMNS)).joined(influxes)

    def _advance(self) -> None:
        """Take the population step to the next slot. Each column meets a winter and recruits of its own."""
        columns, draws, cycle = self.columns, self.draws, self.dynamics.cycle
        if self.slot in (self.sampler.scenario.calendar.recruit_period, cycle.winter_slot):
            # No catch has yet told the recruitments apart, so they stay as they are while the crabs are resampled.
            columns = columns.resampled(self.rng, COLUMNS)._replace(recruits=columns.recruits[:, :COLUMNS])
        draws = draws._replace(kernels=draws.kernels[:, :, None], recruit_sizes=draws.recruit_sizes[:, None])
        if self.slot == cycle.winter_slot:
            winter_sd = self.sampler.parameters["winter_sd"][draws.draw, None]
            draws = draws._replace(
                winter={name: x[:, None] for name, x in draws.winter.items()},
                winter_noise=winter_sd * self.rng.standard_normal((1, *columns.tilt.shape)),
                immigrants=2 * [self._immigrants(self.year + cycle.recruits_first)],
            )
        before = State(columns.crabs, columns.recruits, 0.0)
        after = self.dynamics.advance(before, draws, 0, self.slot, _WinterNoise(self.rng))
        self.columns = columns._replace(crabs=after.crabs.astype(float, copy=False), recruits=after.recruits)
        self.year, self.slot = divmod(self.year * cycle.slots + self.slot + 1, cycle.slots)
        if self.slot == 0:
            self.columns = self.columns._replace(tilt=self.rng.standard_normal(columns.tilt.shape))
            self._evidence = np.stack([0 * self._evidence[:, 0], self._evidence.sum(axis=1)], axis=1)

    def _immigrants(self, year: int) -> Floats:
        """A year's (row, column). Taken evenly from a larger sorted sample, they span every row's range."""
        spare, rows, years = 8, len(self.draws.draw), max(year - self.sampler.start_year, 0) + 1
        self.sampler.date_covariates(min(year, self.sampler.start_year))  # The fit may end before its last recruits.
        pool = self.sampler.immigrants(self.rng, self.draws.draw[:, None], (years, rows, spare * COLUMNS))
        self.sampler.date_covariates(self.sampler.start_year)
        picks = self.rng.integers(spare, size=(rows, 1)) + spare * np.arange(COLUMNS)
        return np.take_along_axis(np.sort(pool[-1]), self.rng.permuted(picks, axis=1), axis=1)
