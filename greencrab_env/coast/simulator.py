"""A coast in whole crabs: every bay of every episode is one episode of the compiled loops."""

from collections.abc import Sequence
from copy import copy
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

from greencrab_env.coast.draws import CoastDraws, combined, sample
from greencrab_env.coast.observation import CoastObserver
from greencrab_env.coast.world import CoastOutcome, CoastWorld
from greencrab_env.scenario.coast import CoastLike, load_coast
from greencrab_env.simulation.draws import EpisodeSampler
from greencrab_env.simulation.kernels import Sparse, sparse_side_by_side
from greencrab_env.simulation.options import Options, checked, sampler_with
from greencrab_env.simulation.simulator import Reward, checked_batch, own_stream
from greencrab_env.support.arrays import Array, Floats


def sample_coast(
    world: CoastWorld, samplers: Sequence[EpisodeSampler], rng: Any, batch: tuple[int, ...], options: Options
) -> CoastDraws:
    """New episodes' draws from each group's sampler, on any `draw` (..., bay) and `abundance` (..., bay, size)."""
    given = checked(options, (*batch, len(world.weights)), min(len(sampler.posterior) for sampler in samplers))
    if "draw" in given:
        groups = zip(samplers, world.groups, strict=True)
        samplers = [sampler.choosing(given["draw"][..., group.bays]) for sampler, group in groups]
    draws = sample(world, rng, batch, kernels=False, samplers=samplers)
    if "abundance" not in given:
        return draws
    start = given["abundance"].astype(np.float32)
    # An empty bay that is given crabs has been reached.
    return draws._replace(bays=draws.bays._replace(start=start), resistance=draws.resistance * ~start.any(axis=-1))


class _Bays:
    """The crabs of a batch of coasts. With no `rng`, they move in expectation."""

    def __init__(self, world: CoastWorld, draws: CoastDraws, kernels: Sparse, rng: np.random.Generator | None) -> None:
        from greencrab_env.simulation.population import CompiledPopulation  # Numba takes half a second to import.

        self._world, self._draws, self._shape = world, draws, draws.present.shape
        self._exposure, axes = np.zeros(self._shape), len(self._shape)
        in_a_row = combined(lambda x, at: x[0].reshape(*x[0].shape[:at], -1, *x[0].shape[at + axes :]), [draws.bays])
        self._population = CompiledPopulation(world.dynamics, in_a_row, kernels, rng)
        if world.dynamics.cycle.recruits_first:
            self._settle(0)

    @property
    def crabs(self) -> Floats:
        """(..., bay, size)"""
        return self._population.crabs.T.reshape(*self._shape, -1)

    @property
    def recruits(self) -> Floats:
        """(..., bay), due before the next winter."""
        return self._population.recruits.reshape(self._shape)

    def single(self, episode: int, draws: CoastDraws) -> "_Bays":
        """A copy of one coast of the batch, whose `draws` these are."""
        one = copy(self)
        one._draws, one._shape, one._exposure = draws, draws.present.shape, self._exposure[episode]
        one._population = self._population.single(episode, *one._shape)
        return one

    def _settle(self, year: int) -> None:
        self.recruits[:], self._exposure = self._world.settle(
            self.recruits, self.crabs, self._exposure, self._draws, year
        )

    def play(self, days: Floats, cost: Floats, time: int) -> CoastOutcome:
        """One period, with field days (..., bay) that have been through the crew's limits."""
        world, dynamics, shape = self._world, self._world.dynamics, self._shape
        sets = dynamics.effective(world.sets(days), self._draws.bays.diminishing)
        sizes, totals = self._population.play(sets.reshape(1, -1, sets.shape[-1]), time)
        year, period = divmod(time, world.periods)
        if period == dynamics.winter_period:
            self._settle(year + dynamics.cycle.recruits_first)
        damage = dynamics.damage(sizes[2], totals[2, 0]).reshape(shape)
        catch, kilograms = sizes[1].reshape(*shape, -1), totals[1, 0].reshape(shape)
        return CoastOutcome(days, catch, kilograms, damage, damage @ world.weights, cost)


class CoastSimulator:
    """Steps one episode, or `episodes` of them in lockstep along a leading axis. Effort is in field days by bay."""

    def __init__(
        self, scenario: CoastLike | CoastWorld = "coast", episodes: int | None = None, reward: Reward = "loss"
    ) -> None:
        self.world = world = scenario if isinstance(scenario, CoastWorld) else CoastWorld(load_coast(scenario))
        self.scenario, self.observer, self._shadowed = world.coast, CoastObserver(world), reward == "difference"
        self.batch = checked_batch(episodes, reward, (world.periods + 1) * len(world.weights))
        self.time = self._steps = world.coast.steps

    def reset(self, rng: np.random.Generator, options: Options | None = None) -> None:
        """Start new episodes. Catches draw on a stream of their own, so no action disturbs `rng`."""
        world, own = self.world, own_stream(rng)
        samplers = {group.sampler: sampler_with(group.sampler, options or {}) for group in world.groups}
        self.draws = draws = sample_coast(world, list(samplers.values()), rng, self.batch, options or {})
        kernels = sparse_side_by_side([samplers[usual].kernels for usual in world.samplers], draws.bays.draw)
        self.bays = _Bays(world, draws, kernels, own)
        self.shadow = _Bays(world, draws, kernels, None) if self._shadowed else None
        self.memory, self.spent = self.observer.forget(self.batch), np.zeros(self.batch)
        self.time, self._owed = 0, np.zeros(draws.present.shape)

    def singles(self) -> list["CoastSimulator"]:
        """A simulator for each episode of a batch that has just been reset, where the same days catch the same."""
        singles, (bays, present, success, resistance, outlook) = [copy(self) for _ in range(*self.batch)], self.draws
        for n, one in enumerate(singles):
            one.batch, one.memory, one.spent, one._owed = (), self.memory[n], self.spent[n], self._owed[n]
            one.draws = CoastDraws(bays.single(n), present[n], success[:, n], resistance[n], outlook[:, n])
            one.bays, one.shadow = self.bays.single(n, one.draws), self.shadow and self.shadow.single(n, one.draws)
        return singles

    @property
    def finished(self) -> bool:
        return self.time == self._steps

    @property
    def crabs(self) -> Floats:
        """(..., bay, size)"""
        return self.bays.crabs

    def observe(self) -> Floats:
        bays = self.bays
        return self.observer.observe_episodes(self.memory, self.time, self.spent, self.draws, bays.crabs, bays.recruits)

    def step(self, wanted: Floats) -> tuple[Array, CoastOutcome]:
        """Play one period, asking for field days (..., bay); return the reward (...) and what happened."""
        if self.finished:
            raise ResetNeeded("The episode is over, or has not begun: call reset().")
        time, crew, period = self.time, self.world.crew, self.time % self.world.periods
        days, cost, self._owed = crew.allow(wanted, self.spent, self._owed, period)
        outcome = self.bays.play(days, cost, time)
        self.memory = self.observer.remember(self.memory, days, outcome.catch)
        self.time, self.spent = time + 1, (self.spent + cost) * (period < self.world.periods - 1)
        if self.shadow is None:
            return -outcome.damage, outcome
        even = crew.open[period] / max(crew.open[period].sum(), 1) * min(crew.affordable(0.0, 0), 1)
        shadow = self.shadow.play(np.broadcast_to(even * crew.days_per_period, days.shape), cost, time)
        return shadow.damage - outcome.damage, outcome

    def step_and_observe(self, wanted: Floats) -> tuple[Floats, Array, Any]:
        reward, outcome = self.step(wanted)
        return self.observe(), reward, outcome

    def info(self, outcome: CoastOutcome | None = None) -> dict[str, Any]:
        """The `info` of the period just played or, with no outcome, of the start."""
        crabs = self.bays.crabs
        if outcome is None:
            kilograms, none = crabs @ self.world.dynamics.kilograms, np.zeros(self.batch)
            outcome = CoastOutcome(0 * kilograms, 0 * crabs, kilograms, 0 * kilograms, none, none)
        year, period = divmod(max(self.time - 1, 0), self.world.periods)
        info: dict[str, Any] = outcome._asdict() | {"year": year, "period": period, "abundance": crabs.copy("K")}
        info["field_days"], info["draw"] = info.pop("days").astype(np.int64), self.draws.bays.draw.copy()
        return info
