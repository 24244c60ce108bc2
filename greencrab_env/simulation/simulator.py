"""The whole-crab simulator: the one mutable shell that every environment and the scorer step."""

from collections.abc import Sequence
from copy import copy
from typing import Any, Literal

import numpy as np
from gymnasium.error import ResetNeeded

from greencrab_env.scenario import ScenarioLike, load_scenario
from greencrab_env.simulation.draws import EpisodeSampler
from greencrab_env.simulation.dynamics import Dynamics, Outcome, State
from greencrab_env.simulation.observation import Observer
from greencrab_env.simulation.options import Options, sample_with, sampler_with
from greencrab_env.support.arrays import Array, Floats, record
from greencrab_env.support.errors import InputError, check_count

Reward = Literal["loss", "difference"]
MAX_KERNELS = 500_000
"""Episodes at once × periods of a year, each with a kernel of 2 kB in the relaxed simulator."""


def own_stream(rng: np.random.Generator) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(rng.integers(2**63)))


def checked_batch(episodes: int | None, reward: Reward, kernels: int) -> tuple[int, ...]:
    """The leading axes of a simulator whose every episode needs so many `kernels`, if its arguments are sound."""
    if reward not in ("loss", "difference"):
        raise InputError(f'reward must be "loss" or "difference", not {reward!r}.')
    if episodes is None:
        return ()
    check_count("The number of environments", episodes, 1, MAX_KERNELS // kernels)
    return (episodes,)


class Simulator:
    """Steps one episode, or `episodes` of them in lockstep along a leading axis. Effort is in sets.

    Unless `limited`, the budget, the closures and the crew's limits do not apply, though field days are still paid for.
    """

    state: State

    def __init__(
        self,
        scenario: ScenarioLike = "drayton",
        episodes: int | None = None,
        reward: Reward = "loss",
        shadow_traps: Sequence[float] | None = None,
        limited: bool = True,
    ) -> None:
        self.scenario = scenario = load_scenario(scenario)
        self.batch = checked_batch(episodes, reward, scenario.calendar.periods + 1)
        self.sampler = EpisodeSampler(scenario)
        self.dynamics = Dynamics(scenario, self.sampler.winter_form, limited)
        self.observer = Observer(scenario)
        self._gears, self._loss, self._own = len(scenario.gears), scenario.loss, slice(None) if episodes else 0
        self._shadow_effort, self._winter_slot = None, self.dynamics.cycle.winter_slot
        if reward == "difference":
            table = scenario.present_sets
            if shadow_traps is not None:
                traps = np.array(shadow_traps)
                if traps.shape != table.shape[1:] or not (np.isfinite(traps) & (traps >= 0)).all():
                    raise InputError(f"shadow_traps must be {self._gears} numbers of sets, one for each gear.")
                table[:] = traps
            self._shadow_effort = self.dynamics.programme.season(table, smooth=True)
        self.time = self._steps = scenario.steps

    def reset(self, rng: np.random.Generator, options: Options | None = None) -> None:
        """Start new episodes. Catches draw on a stream of their own, so no action disturbs `rng`."""
        from greencrab_env.simulation.population import CompiledPopulation  # Numba takes half a second to import.

        sampler, own = sampler_with(self.sampler, options or {}), own_stream(rng)
        self._source, self.draws = sampler, sample_with(sampler, rng, self.batch, options or {})
        kernels = sampler.kernels.sparse(self.draws.draw)
        self._population = CompiledPopulation(self.dynamics, self.draws, kernels, own)
        if self._shadow_effort is not None:
            self._shadow = CompiledPopulation(self.dynamics, self.draws, kernels, None)
        self.memory = self.observer.forget(self.batch)
        self.time, self.overridden = 0, np.zeros(self.batch, bool) if self.batch else False
        self._begin_season()

    def redraw(self, rng: np.random.Generator) -> None:
        """Draw anew all that has not yet happened: catches, catchability, winters, change, and recruits to come."""
        if "draws" not in vars(self):
            raise ResetNeeded("The episode has not begun: call reset().")
        self.draws = self._source.redraw(rng, self.draws, self.time)
        self._population = population = self._population.continued(self.draws, own_stream(rng), self.time)
        if self._shadow_effort is not None:
            self._shadow = self._shadow.continued(self.draws, None, self.time)
        self.state = self.state._replace(
            crabs=population.crabs.T[self._own], recruits=population.recruits.copy()[self._own]
        )

    def _begin_season(self, wariness: Array = 0.0) -> None:
        population, none = self._population, np.zeros(self.batch) if self.batch else 0.0
        self.state = State(population.crabs.T[self._own], population.recruits.copy()[self._own], none, none, wariness)

    def singles(self) -> list["Simulator"]:
        """A simulator for each episode of a batch that has just been reset, where the same sets catch the same."""
        singles = [copy(self) for _ in range(*self.batch)]
        for episode, one in enumerate(singles):
            one.batch, one._own, one.draws, one.memory = (), 0, self.draws.single(episode), self.observer.forget()
            one.overridden = False
            one._population = self._population.single(episode)
            if self._shadow_effort is not None:
                one._shadow = self._shadow.single(episode)
            one._begin_season()
        return singles

    @property
    def finished(self) -> bool:
        return self.time == self._steps

    @property
    def crabs(self) -> Floats:
        """(..., size)"""
        return self.state.crabs

    def observe(self) -> Floats:
        return self.observer.observe(self.memory, self.time % self.dynamics.periods, self.state)

    def advance(self, wanted: Floats) -> Outcome:
        """Play one period with whole sets (..., gear) that are within the gears' limits, unobserved."""
        if self.time == self._steps:
            raise ResetNeeded("The episode is over, or has not begun: call reset().")
        dynamics, period = self.dynamics, self.time % self.dynamics.periods
        _, recruits, spent, before, wariness, _, _ = self.state
        sets, days, cost = dynamics.programme.allow(wanted, spent, before, period)
        effort = dynamics.effective(sets, self.draws.diminishing)
        if dynamics.shyness:
            effort, wariness = dynamics.shy(effort, sets, wariness)
        sizes, totals = self._population.play(effort.reshape(1, -1, self._gears), self.time)
        if sets is wanted:
            self.overridden = np.zeros(self.batch, bool) if self.batch else False
        else:
            self.overridden = (sets != wanted).any(axis=-1) if self.batch else sets.tolist() != wanted.tolist()
        if self.batch:
            (crabs, catch, counted), (_, kilograms, harm, rate) = sizes, totals[:, 0]
        else:
            crabs, catch, counted = sizes[0, 0], sizes[1, 0], sizes[2, 0]
            (_, kilograms, harm, rate), cost = totals.ravel().tolist(), float(cost)
        self.time += 1
        if period == dynamics.periods - 1:
            self._begin_season(wariness)
        else:
            if period == self._winter_slot:
                recruits = self._population.recruits.copy()[self._own]
            before = dynamics.programme.remembered(before, days, period)
            self.state = record(State, (crabs, recruits, spent + cost, before, wariness, None, None))
        damage = dynamics.damage(counted, harm)
        return record(Outcome, (sets, catch, counted, cost, damage, self._loss(damage, cost), days, kilograms, rate))

    @property
    def can_follow(self) -> bool:
        """Whether nothing needs Python between one period and the next."""
        return not (self.scenario.damage.function or self.dynamics.shyness)

    def follow(self, sets: Floats, steps: int) -> tuple[Floats, Floats]:
        """Play `steps` periods from a spring on, by a schedule (period, gear) that has been through the limits.

        It is `advance` in one call, where it `can_follow`. Returns the sum of the crabs counted
        (episode, size), and (4, step, episode): the catch, the kilograms, the damage and the catch rate.
        """
        sizes, totals = self._population.play(
            self.dynamics.effective(sets[:, None], self.draws.diminishing), self.time, steps
        )
        self.time += steps
        self._begin_season()
        totals[2] = self.dynamics.damage(None, totals[2])
        return sizes[2], totals

    def step(self, wanted: Floats) -> tuple[Array, Outcome]:
        """Play one period with whole sets (..., gear), and remember it; return the reward (...) and what happened."""
        outcome = self.advance(wanted)
        self.memory = self.observer.remember(self.memory, outcome.traps, outcome.catch)
        return self._reward(outcome), outcome

    def step_and_observe(self, wanted: Floats) -> tuple[Floats, float, Outcome]:
        """`step` and then `observe`, for one episode, in fewer calls."""
        outcome, observer = self.advance(wanted), self.observer
        observation = observer.remember_and_observe(self.memory, outcome, self.time % observer.periods, self.state)
        return observation, self._reward(outcome), outcome

    def _reward(self, outcome: Outcome) -> Array:
        """For the period just played. Call it once a period, as it moves any shadow population on."""
        if self._shadow_effort is None:
            return -outcome.loss
        (sets, _, cost), time = self._shadow_effort, self.time - 1
        sizes, totals = self._shadow.play(self.dynamics.effective(sets[:, None], self.draws.diminishing), time)
        damage = self.dynamics.damage(sizes[2, self._own], totals[2, 0, self._own])
        return self._loss(damage, cost[time % len(cost)]) - outcome.loss

    def info(self, outcome: Outcome | None = None) -> dict[str, Any]:
        """The `info` of the period just played or, with no outcome, of the start."""
        if outcome is None:
            crabs, sets = self.state.crabs, np.zeros((*self.batch, self._gears))
            cost, damage, loss, days, rate = np.zeros((5, *self.batch))
            outcome = Outcome(sets, crabs * 0, crabs, cost, damage, loss, days, crabs @ self.dynamics.kilograms, rate)
        year, period = divmod(max(self.time - 1, 0), self.dynamics.periods)
        info = {
            "year": year,
            "period": period,
            "traps": outcome.traps.astype(np.int64),
            "catch": outcome.catch,
            "cost": outcome.cost,
            "damage": outcome.damage,
            "loss": outcome.loss,
            "biomass_kg": outcome.biomass_kg,
            "abundance": self.state.crabs.copy("K"),
            "draw": self.draws.draw + 0 if self.batch else int(self.draws.draw),
            "overridden": self.overridden,
        }
        if self.observer.crew:
            info["field_days"] = outcome.days.astype(np.int64) if self.batch else int(outcome.days)
        return info
