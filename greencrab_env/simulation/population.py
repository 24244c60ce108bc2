"""A batch of episodes' crabs, played by the compiled loops."""

from collections.abc import Callable
from copy import copy
from functools import cached_property, partial
from typing import Any

import numba
import numpy as np

from greencrab_env.model.equations import SIZES
from greencrab_env.simulation.compiled import periods
from greencrab_env.simulation.draws import EpisodeDraws
from greencrab_env.simulation.dynamics import Dynamics
from greencrab_env.simulation.kernels import Sparse
from greencrab_env.simulation.noise import Expected, WholeCrabs
from greencrab_env.support.arrays import Array, Floats

_CODE: dict[tuple[Any, bool], Any] = {}
_LIKE = np.empty((2, 2), np.float32), np.empty((2, 2, 2)), 0, np.empty((2, 2, 2), np.float32), np.empty((2, 2, 2))
"""The types of the arguments of `periods.play` that change from call to call."""


def _code(function: Any, single: bool, *arguments: Any) -> Any:
    """A function's machine code for a batch or one episode. Calling it directly skips a slow look-up of the types."""
    if (function, single) not in _CODE:
        _CODE[function, single] = function.compile(tuple(map(numba.typeof, arguments)))
    return _CODE[function, single]


class CompiledPopulation:
    """Lays the draws out for the loops, with an episode axis last, and holds what they change.

    With no `rng`, the crabs move in expectation.
    """

    def __init__(
        self, dynamics: Dynamics, draws: EpisodeDraws, kernels: Sparse, rng: np.random.Generator | None
    ) -> None:
        scenario, form, cycle, episodes = dynamics.scenario, dynamics.winter_form, dynamics.cycle, np.size(draws.draw)
        batched = np.ndim(draws.draw) > 0

        def laid_out(values: Array, axis: int = 0) -> Floats:
            """`axis` is where a batch has its episodes."""
            return np.ascontiguousarray(np.moveaxis(values, axis, -1) if batched else values[..., None], np.float32)

        start = dynamics.start(draws, WholeCrabs(rng) if rng else Expected())
        self.crabs = laid_out(start.crabs)
        winter = np.zeros((3, episodes))
        winter[0 if form.startswith("product") else 2] = draws.winter["winter_mortality"]
        winter[1] = draws.winter.get("winter_size", 0)
        constant = draws.catchability is None
        self._episodes = periods.EpisodeArrays(
            shares=kernels.shares,
            hazards=laid_out(draws.hazards),
            recruit_sizes=laid_out(draws.recruit_sizes),
            immigrants=laid_out(draws.immigrants[int(cycle.recruits_first) :], 1),
            winter_noise=laid_out(draws.winter_noise, 1),
            winter=winter,
            catchability=np.ones((0, 0, 0), np.float32) if constant else laid_out(draws.catchability, 1),
            season=np.ones((1, episodes), np.float32) if constant else laid_out(draws.season, 1),
            streams=rng.bit_generator.random_raw(episodes) if rng else np.zeros(0, np.uint64),
            recruits=np.array(start.recruits, float).reshape(episodes),
            parents=np.zeros_like(self.crabs),
        )
        self._rules = periods.Rules(
            sources=kernels.sources,
            bounds=kernels.bounds,
            by_size=np.array([dynamics.kilograms, dynamics.harm, SIZES ** (-2 if form.endswith("squared") else -1)]),
            stages=np.array([[cycle.stages[stage].slot for stage in cycle.order], cycle.order]),
            recruit_stage=cycle.recruit_stage,
            winter_stage=cycle.winter_stage,
            standard=scenario.standard,
            counted_early=dynamics.counted_early,
            local_rate=float(scenario.recruitment.local_rate),
            capacity=float(dynamics.capacity or np.inf),
        )
        self._batch, self._dynamics = episodes if batched else None, dynamics
        self._own_rule, self._spared = dynamics.recruit_model.custom or scenario.enclosed, dynamics.spared(draws.start)
        if dynamics.recruit_model.custom:
            dynamics.check_spring_before_recruits("With your own recruit_model")

    @cached_property
    def _play(self) -> Callable[[Floats, Floats, int, Floats, Floats], None]:
        """`periods.play` for these episodes."""
        held = _code(periods.hold, False, self._episodes, self._rules)(self._episodes, self._rules)
        return partial(_code(periods.play, self._batch is None, held, self._batch, *_LIKE), held, self._batch)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_play"}

    @property
    def recruits(self) -> Floats:
        """(episode,), due before the next winter."""
        return self._episodes.recruits

    def single(self, episode: int, bays: int | None = None) -> "CompiledPopulation":
        """A copy of one episode, random streams and all. A coast's has several `bays`, side by side."""
        one, own = copy(self), slice(episode * (bays or 1), (episode + 1) * (bays or 1))
        one._episodes = periods.EpisodeArrays._make(values[..., own].copy() for values in self._episodes)
        one.crabs, one._batch = self.crabs[:, own].copy(), bays
        one._spared = np.broadcast_to(self._spared, self.recruits.shape)[own]
        return one

    def continued(self, draws: EpisodeDraws, rng: np.random.Generator | None, time: int) -> "CompiledPopulation":
        """The same crabs after `time` periods, with other draws for the rest of their episodes."""
        own, rules = self._episodes, self._rules
        other = CompiledPopulation(self._dynamics, draws, Sparse(own.shares, rules.sources, rules.bounds), rng)
        other.crabs, other._episodes.parents[:] = self.crabs.copy(), own.parents
        other._spared = self._spared
        other.recruits[:] = self._dynamics.recruits_due(draws, own.parents.T, time) * self._spared
        return other

    def play(self, sets: Floats, time: int, steps: int = 1) -> tuple[Floats, Floats]:
        """The `sizes` and `totals` of `periods.play` for so many `steps`, but the first is (3, episode, size)."""
        if self._own_rule and steps > 1:
            each = [self.play(sets, time + step) for step in range(steps)]
            sizes = np.sum([sizes for sizes, _ in each], axis=0)
            sizes[0] = self.crabs.T
            return sizes, np.concatenate([totals for _, totals in each], axis=1)
        crabs, sets = np.ascontiguousarray(self.crabs, np.float32), np.ascontiguousarray(sets, float)
        sizes, totals = np.zeros((3, *crabs.shape), np.float32), np.zeros((4, steps, crabs.shape[1]))
        self._play(crabs, sets, time, sizes, totals)
        self.crabs = sizes[0]
        if self._own_rule:  # Python code cannot run inside the loops.
            year, period = divmod(time, self._dynamics.periods)
            if period == self._dynamics.winter_period:
                recruits = self._dynamics.recruits(self._episodes.immigrants[year], self._episodes.parents.T)
                self._spared = self._dynamics.spared(self.crabs.T)
                self.recruits[:] = recruits * self._spared
        return sizes.swapaxes(1, 2), totals
