"""Following a policy: what it remembers of the records, and the rest of its season."""

from copy import copy
from datetime import date
from typing import NamedTuple, Protocol

import numpy as np

from fitting.in_season.particles import Particles, ParticleSample
from fitting.in_season.season_records import PeriodRecord
from fitting.in_season.work import Work
from greencrab_env.scenario import Scenario
from greencrab_env.scenario.programme import SLACK
from greencrab_env.simulation.draws import EpisodeDraws, EpisodeSampler
from greencrab_env.simulation.dynamics import Dynamics, State
from greencrab_env.simulation.limits import Effort, Limits
from greencrab_env.simulation.observation import Observer
from greencrab_env.support.arrays import Floats

FUTURES = 1000


class PolicyLike(Protocol):
    """What is needed of a policy from `policies.load`."""

    @property
    def scenario(self) -> Scenario: ...

    @property
    def full_information(self) -> bool: ...

    @property
    def minds_budget(self) -> bool: ...

    def check_fits(self, scenario: Scenario) -> None: ...

    def sets(self, observation: Floats, state: Floats | None = None) -> tuple[Floats, Floats | None]: ...


class PolicyRunner:
    """A policy with its memory, for one history or for many futures of it."""

    def __init__(self, policy: PolicyLike, budget: float | None) -> None:
        self.paces_itself = policy.minds_budget and budget == policy.scenario.budget
        self._policy, self._budget, self._observer = policy, budget, Observer(policy.scenario)
        self._memory: Floats = self._observer.forget((1,))
        self._state: Floats | None = None
        self._so_far: tuple[Floats | float, Floats | float] = (0.0, 0.0)
        """The sets and the catch of a period that is under way."""

    def branch(self, count: int) -> "PolicyRunner":
        """A copy with `count` futures."""
        runner = copy(self)
        runner._memory = self._memory.repeat(count, axis=0)
        runner._state = None if self._state is None else np.repeat(self._state, count, axis=-2)
        return runner

    def decide(self, period: int, state: State) -> Floats:
        """The sets (future, gear) that the policy asks for. It is shown the money left, up to its own budget."""
        own = self._policy.scenario.budget
        spent = 0 * state.spent if own is None or self._budget is None else state.spent + (own - self._budget)
        observation = self._observer.observe(self._memory, period, state._replace(spent=np.maximum(spent, 0)))
        sets, self._state = self._policy.sets(observation, self._state)
        return sets

    def remember(self, traps: Floats, catch: Floats) -> None:
        self._memory = self._observer.remember(self._memory, traps + self._so_far[0], catch + self._so_far[1])
        self._so_far = (0.0, 0.0)

    def replay(self, records: list[PeriodRecord], work: Work, sampler: EpisodeSampler) -> None:
        """Go through the records from a spring on. The last is of the period under way.

        Unmeasured crabs take the sizes of the measured ones.
        """
        expected = sampler.start.mean(axis=0) * sampler.hazards.mean(axis=(0, 1)) + 1e-12
        sizes = expected / expected.sum() + sum(record.caught[:, :-1].sum(axis=0) for record in records)
        for record in records:
            caught = record.caught.sum(axis=0)
            done = record.trap_days[None], (caught[:-1] + caught[-1] * sizes / sizes.sum())[None]
            if record is records[-1]:
                self._so_far = done
            elif record.slot < sampler.scenario.calendar.periods:
                self.decide(record.slot, work.before(*record.when))
                self.remember(*done)


class Future(NamedTuple):
    """The rest of the season, for each of a sample's particles. The arrays are (particle, period, ...)."""

    traps: Floats  # (..., gear)
    days: Floats
    cost: Floats
    catch: Floats
    catch_rate: Floats  # crabs per 100 standard sets, at the season's mean catchability
    cut: Floats  # the share of the policy's sets given up so that the money lasts
    crabs: Floats  # (particle, period + 1, size) before each period's trapping, and next spring


def _draws(particles: Particles, sample: ParticleSample) -> EpisodeDraws:
    """Fresh draws for a sample's particles, but with the seasonal curves that this year's catches have shown."""
    draws = particles.sampler.sample(particles.rng, draw=sample.draw)
    model, periods = particles.catch_model(sample.draw, sample.tilt), range(particles.dynamics.periods)
    shape, years = (len(sample.draw), 1 + draws.hazards.shape[1]), particles.scenario_year + 1
    factors = [model.factor(period, particles.rng.standard_normal(shape)) for period in periods]
    means = [model.season(period) * np.ones(len(sample.draw)) for period in periods]
    return draws._replace(catchability=np.array(years * factors, np.float32), season=np.array(years * means))


class Outlook:
    """Plays the season from the day `first` on, on the simulator's dynamics. Every play meets the same draws."""

    def __init__(self, particles: Particles, runner: PolicyRunner, work: Work, first: date) -> None:
        self._particles, self._runner, self._scenario = particles, runner, particles.sampler.scenario
        self._dynamics = Dynamics(self._scenario, particles.sampler.winter_form, limited=False)
        sample, before, every = particles.sample(FUTURES), work.before(*particles.when), np.ones(FUTURES)
        self._draws = _draws(particles, sample)
        crabs = particles.noise.whole(sample.crabs)
        self._start = State(crabs, sample.recruits, before.spent * every, before.days * every)
        self._done = work.within(*particles.when)
        start, end = self._scenario.calendar.dates(*particles.when)
        self._dates_left, self._dates = (end - first).days + 1, (end - start).days + 1

    def untrapped(self) -> Future:
        return self._play(Limits(self._scenario, limited=False), asking=False)

    def advised(self) -> Future:
        """The policy's season within the limits. One that does not pace itself is cut to fit the money."""
        limits = Limits(self._scenario)
        if self._scenario.budget is None or self._runner.paces_itself:
            return self._play(limits)
        asked = self._play(Limits(self._scenario.replace(budget=None))).cost.mean(axis=0)
        return self._play(limits, still_to_ask=asked.sum() - asked.cumsum())

    def _rest_of_period(self, limits: Limits, wanted: Floats, state: State) -> Floats:
        """The sets (future, gear) still to make in the period under way, of those `wanted` for the whole of it."""
        period, (days_done, cost_done) = self._particles.slot, self._done

        def share_left(whole: Effort) -> Floats:
            # More field days than dates take several crews.
            days = np.minimum(whole.days - days_done, self._dates_left * np.ceil(whole.days / self._dates))
            by_days, by_cost = days / np.maximum(whole.days, 1), 1 - cost_done / np.maximum(whole.cost, 1e-9)
            return np.where(whole.days > 0, by_days, by_cost).clip(0)

        # Days that cost more than planned, as with long soaks, leave less money for the others.
        whole = limits.allow(wanted, state.spent, state.days, period)
        dearer = (cost_done - whole.cost * days_done / np.maximum(whole.days, 1)).clip(0) * (whole.days > 0)
        whole = limits.allow(wanted, state.spent + dearer, state.days, period)
        return np.floor(whole.sets * share_left(whole)[:, None] + SLACK)

    def _play(self, limits: Limits, asking: bool = True, still_to_ask: Floats | None = None) -> Future:
        """`still_to_ask` (period,) is what the policy is expected to want to spend after each period."""
        particles, scenario, dynamics = self._particles, self._scenario, self._dynamics
        runner, state, periods, crabs = self._runner.branch(FUTURES), self._start, [], [self._start.crabs]
        for ahead, period in enumerate(range(particles.slot, dynamics.periods)):
            wanted, cut = asking * runner.decide(period, state), np.zeros(FUTURES)
            if still_to_ask is not None and limits.open[period]:
                needed, left = scenario.cost(wanted) + still_to_ask[ahead], scenario.budget - state.spent
                cut = np.clip(needed - left, 0, needed) / np.maximum(needed, 1e-9)
                # Part of a field day costs as much as a whole one.
                fewer = np.minimum(limits.full_days(wanted * (1 - cut[:, None])), wanted)
                wanted = np.where(cut[:, None] > 1e-9, fewer, wanted)
            if ahead:
                sets, (days, cost) = limits.allow(wanted, state.spent, state.days, period).sets, (0.0, 0.0)
            else:
                sets, (days, cost) = self._rest_of_period(limits, wanted, state), self._done
            time = particles.scenario_year * dynamics.periods + period
            after, done = dynamics.step(self._draws, state, sets, time, particles.noise)
            state = after._replace(
                spent=after.spent + cost, days=limits.remembered(state.days, done.days + days, period)
            )
            runner.remember(done.traps, done.catch)
            periods.append((done.traps, done.days + 0 * cut, done.cost, done.catch.sum(axis=-1), done.catch_rate, cut))
            crabs.append(state.crabs)
        return Future._make(np.stack(part, axis=1) for part in (*zip(*periods, strict=True), crabs))
