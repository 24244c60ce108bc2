"""A particle filter over posterior draws and recruitment.

Particles form a grid: each row is a posterior draw with its own spring population, and each column one of its
possible recruitments. Within a season crabs follow their expectations, as in the fit, so a particle's weight
is exact and none is resampled away. Each winter the rows are resampled and meet the simulator's own chance.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammaln, logsumexp, softmax, xlogy

from fitting.in_season.season_records import PeriodRecord
from greencrab_env._support.arrays import Array
from greencrab_env.model import equations
from greencrab_env.scenario import Scenario
from greencrab_env.simulation.draws import EpisodeDraws, EpisodeSampler
from greencrab_env.simulation.dynamics import Dynamics, State
from greencrab_env.simulation.noise import WholeCrabs

ROWS, COLUMNS = 2000, 48
LEAST_ROWS = 30
"""Evidence between rows is tempered if it would leave fewer effective ones than this."""
STRAY = 0.01
"""The chance that a size bin's catch is not bounded by the crabs in it, and the strays that it then expects."""


def log_binomial(caught: Array, crabs: Array, hazard: Array) -> Array:
    """Eq. 15 for an expected number of crabs, which the simulator rounds down or up in proportion."""
    above, share_up = np.floor(crabs) + 1, crabs % 1
    escaped = np.maximum(above - caught, 0)
    ways = gammaln(above + 1) - gammaln(escaped + 1) - gammaln(caught + 1)
    with np.errstate(divide="ignore"):
        rounding = np.logaddexp(np.log(share_up), np.log((1 - share_up) * escaped / above) + hazard)
    chance = ways + xlogy(caught, equations.capture_probability(hazard)) - hazard * escaped + rounding
    return np.where(above < caught, -np.inf, chance)


def _log_poisson(count: Array, mean: Array) -> Array:
    return count * np.log(mean) - mean - gammaln(count + 1)


def effective(weights: Array) -> float:
    """The number of equal weights that would be as precise."""
    return float(weights.sum() ** 2 / (weights**2).sum())


class Sample(NamedTuple):
    """Equally likely particles."""

    draw: Array  # (particle,) rows of the posterior
    crabs: Array  # (particle, size), whole
    recruits: Array  # (particle,) this year's


class Particles:
    """The belief about the population, from the scenario's starting spring onwards."""

    def __init__(self, scenario: Scenario, rng: np.random.Generator) -> None:
        self.sampler, self.rng, self.noise = EpisodeSampler(scenario), rng, WholeCrabs(rng)
        self.dynamics = Dynamics(scenario, self.sampler.winter_form)
        self.year = self.slot = 0
        self.tempered = False
        self.draws = self.sampler.sample(rng, draw=rng.permutation(len(self.sampler.posterior))[:ROWS])
        self._begin_year(self.draws.start, self.draws.start)

    def _begin_year(self, spring: Array, parents: Array) -> None:
        # Taking evenly from a larger sorted sample gives every row small, middling and large recruitments.
        spare, rows = 8, len(spring)
        pool = self.sampler.immigrants(self.rng, self.draws.draw[:, None], (self.year + 1, rows, spare * COLUMNS))
        picks = self.rng.integers(spare, size=(rows, 1)) + spare * np.arange(COLUMNS)
        immigrants = np.take_along_axis(np.sort(pool[-1]), picks, axis=1)
        come = self.year > 0 or self.sampler.scenario.recruitment.first_year
        self.recruits = self.dynamics.recruits(immigrants, parents[:, None]) * come
        # A single column stands for all until the recruits join.
        self.crabs = spring[:, None].astype(float)
        self.log_weights = np.zeros((rows, COLUMNS))

    def weights(self) -> Array:
        """(row, column), summing to 1.

        Catches can favour a few draws so strongly that the intervals would shrink to those draws. The evidence
        between rows is then flattened, which errs towards wide intervals; within a row it stays whole.
        """
        evidence = logsumexp(self.log_weights, axis=1)
        least = min(LEAST_ROWS, len(evidence) / 4)

        def surplus(power: float) -> float:
            return effective(softmax(power * evidence)) - least

        power = 1.0 if surplus(1.0) >= 0 else brentq(surplus, 0.0, 1.0, xtol=1e-15)
        self.tempered |= power < 1
        return softmax(power * evidence)[:, None] * np.exp(self.log_weights - evidence[:, None])

    def sample(self, count: int) -> Sample:
        """Systematic resampling."""
        running = np.cumsum(self.weights())
        picks = np.searchsorted(running, (np.arange(count) + self.rng.random()) / count * running[-1])
        row, column = np.divmod(picks, COLUMNS)
        crabs = self.crabs[row, column % self.crabs.shape[1]]
        return Sample(self.draws.draw[row], self.noise.whole(crabs), self.recruits[row, column])

    def draws_of(self, sample: Sample) -> EpisodeDraws:
        """Fresh winters and recruitments for a sample."""
        return self.sampler.sample(self.rng, draw=sample.draw)

    def _hazard(self, trap_days: Array) -> Array:
        return equations.total_hazard(trap_days, self.draws.hazards.astype(float))[:, None]

    def _log_likelihood(self, record: PeriodRecord) -> Array:
        caught, unmeasured = record.caught[:, :-1].sum(axis=0), record.caught[:, -1]
        # As in the fit, unmeasured crabs are credited to their share of their gear's effort.
        blind_days = record.trap_days * unmeasured / np.maximum(record.caught.sum(axis=1), 1)
        hazard, hit = self._hazard(record.trap_days - blind_days), caught > 0
        total = -(self.crabs * (hazard * ~hit)).sum(axis=-1)
        crabs, hazard = self.crabs[..., hit], hazard[..., hit]
        # Without strays, one crab of a freak size would rule out every particle, or all but the luckiest.
        strays = _log_poisson(caught[hit], crabs * equations.capture_probability(hazard) + STRAY)
        total += np.logaddexp(log_binomial(caught[hit], crabs, hazard), np.log(STRAY) + strays).sum(axis=-1)
        if unmeasured.any():
            left = np.maximum(self.crabs - caught, 0)
            expected = (left * equations.capture_probability(self._hazard(blind_days))).sum(axis=-1)
            total += _log_poisson(unmeasured.sum(), expected + STRAY)
        return total

    def _remove(self, record: PeriodRecord) -> None:
        removed = record.caught.sum(axis=0) + record.by_hand
        self.crabs = np.maximum(self.crabs - removed[:-1], 0)
        if removed[-1]:
            exposure = self._hazard(record.trap_days + 1e-6)
            reach = (self.crabs * exposure).sum(axis=-1, keepdims=True) + 1e-12
            self.crabs *= np.maximum(1 - removed[-1] * exposure / reach, 0)

    def update(self, record: PeriodRecord) -> None:
        """Weigh the particles by a slot's catch, remove it, and go on to the next slot (eqs. 1 and 15)."""
        if record.trap_days.any():
            self.log_weights += self._log_likelihood(record)
        self._remove(record)
        if self.slot == self.dynamics.periods:
            self._overwinter()
            return
        self.crabs = equations.project(self.draws.kernels[self.slot][:, None].astype(float), self.crabs)
        if self.slot == self.sampler.scenario.calendar.recruit_period:
            self.crabs = self.crabs + self.recruits[..., None] * self.draws.recruit_sizes[:, None]
        self.slot += 1

    def _overwinter(self) -> None:
        autumn = self.sample(ROWS)
        self.draws = self.draws_of(autumn)
        state = State(autumn.crabs, autumn.recruits, np.zeros(ROWS))
        spring = self.dynamics.overwinter(state, self.draws, self.year, self.noise).crabs
        self.year, self.slot = self.year + 1, 0
        self._begin_year(spring, autumn.crabs)
