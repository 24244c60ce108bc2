"""A crew that follows a policy: what it remembers of the records, and the rest of its season."""

from copy import copy
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from fitting.in_season.particles import Particles, Sample
from fitting.in_season.season_records import PeriodRecord
from greencrab_env._support.arrays import Array
from greencrab_env.scenario import Scenario
from greencrab_env.simulation.draws import EpisodeDraws
from greencrab_env.simulation.dynamics import State
from greencrab_env.simulation.observation import Observer


class Policy(Protocol):
    """What is needed of a policy from `policies.load`."""

    @property
    def scenario(self) -> Scenario: ...

    @property
    def full_information(self) -> bool: ...

    def check_fits(self, scenario: Scenario) -> None: ...

    def predict(self, observation: Array, state: Array = None) -> tuple[Array, Array]: ...


class Crew:
    """A policy with its memory, for one history or for many futures of it."""

    def __init__(self, policy: Policy, budget: float | None) -> None:
        # A policy made without a budget has never seen one run down, so it is not shown this one.
        self.minds_budget = policy.scenario.budget is not None and budget == policy.scenario.budget
        self._policy = policy
        self._observer = Observer(policy.scenario.replace(budget=budget if self.minds_budget else None))
        self._limits = np.array([gear.limit for gear in policy.scenario.gears])
        self._memory, self._state = self._observer.forget((1,)), None

    def branch(self, count: int) -> "Crew":
        """A copy with `count` futures."""
        crew = copy(self)
        crew._memory = self._memory.repeat(count, axis=0)
        crew._state = None if self._state is None else np.repeat(self._state, count, axis=-2)
        return crew

    def decide(self, period: int, state: State) -> Array:
        """The sets (future, gear) that the policy asks for."""
        action, self._state = self._policy.predict(self._observer.observe(self._memory, period, state), self._state)
        return np.rint((action + 1) / 2 * self._limits)

    def remember(self, traps: Array, catch: Array) -> None:
        self._memory = self._observer.remember(self._memory, traps, catch)

    def relive(self, records: list[PeriodRecord], particles: Particles) -> None:
        """Go through the records from a spring on. Unmeasured crabs take the sizes of the measured ones."""
        sampler, dynamics = particles.sampler, particles.dynamics
        expected = sampler.start.mean(axis=0) * sampler.hazards.mean(axis=(0, 1)) + 1e-12
        sizes = expected / expected.sum() + sum(record.caught[:, :-1].sum(axis=0) for record in records)
        spent = np.zeros(1)
        for number, record in enumerate(records):
            period = number % (dynamics.periods + 1)
            if period == dynamics.periods:
                spent = np.zeros(1)
                continue
            self.decide(period, State(expected[None], None, spent))
            caught = record.caught.sum(axis=0)
            self.remember(record.trap_days[None], (caught[:-1] + caught[-1] * sizes / sizes.sum())[None])
            spent = spent + record.trap_days @ dynamics.costs


class Future(NamedTuple):
    """The rest of the season, for each of a sample's particles."""

    traps: Array  # (particle, period, gear)
    catch: Array  # (particle, period)
    crabs: Array  # (particle, period + 1, size) before each period's trapping, and next spring


@dataclass(frozen=True)
class Outlook:
    """Plays the rest of the season on the simulator's dynamics. Every play meets the same winters."""

    particles: Particles
    sample: Sample
    draws: EpisodeDraws
    spent: float

    def play(self, crew: Crew, share: float, capped: bool = True) -> Future:
        """Set `share` of what the policy asks for; the budget stops the trapping if `capped`."""
        dynamics, count = self.particles.dynamics, len(self.sample.draw)
        crew, state = crew.branch(count), State(self.sample.crabs, self.sample.recruits, np.full(count, self.spent))
        traps, catch, crabs = [], [], [state.crabs]
        for period in range(self.particles.slot, dynamics.periods):
            wanted = np.rint(share * crew.decide(period, state))
            if not capped:
                state = state._replace(spent=np.full(count, -1e30))
            time = self.particles.year * dynamics.periods + period
            state, outcome = dynamics.step(self.draws, state, wanted, time, self.particles.noise)
            crew.remember(outcome.traps, outcome.catch)
            traps.append(outcome.traps)
            catch.append(outcome.catch.sum(axis=-1))
            crabs.append(state.crabs)
        return Future(*(np.stack(part, axis=1) for part in (traps, catch, crabs)))

    def affordable_share(self, crew: Crew) -> float:
        """The share of a policy's effort that spreads what is left of the budget over the rest of the season."""
        budget = self.particles.dynamics.scenario.budget
        if budget is None or crew.minds_budget:
            return 1.0
        share, left = 1.0, max(budget - self.spent, 0)
        for _ in range(3):  # A policy answers a cut in its effort, so the first share is only a guess.
            cost = (self.play(crew, share, capped=False).traps @ self.particles.dynamics.costs).sum(axis=1).mean()
            if cost == 0 or (share == 1 and cost <= left):
                break
            share = min(share * left / cost, 1)
        return float(share)
