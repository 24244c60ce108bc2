"""What a policy sees: the date, the budget, and its own effort and catch. Runs on NumPy and on JAX."""

from itertools import pairwise

import numpy as np

from greencrab_env.model.equations import SIZES
from greencrab_env.scenario import Scenario
from greencrab_env.simulation import loops
from greencrab_env.simulation.dynamics import Outcome, State, kilograms
from greencrab_env.support.arrays import Array, Floats, namespace

FADES = (0.0, 0.6, 0.9)
"""A memory keeps this share of itself each period: the last period alone, recent ones, and about a year."""
SIZE_GROUPS = (0, 35, 45, 55, 70, 110)
HIGH = 50.0
"""No observation exceeds this, as each is a share or the logarithm of a count."""


class Observer:
    """Builds observations, and reads them back for rule-based policies.

    An observation is the period (one-hot), the share of the year's budget left (1 with no budget), and log1p of:

    - "catch": for each of the FADES, sets by gear and catch by size group;
    - "state": the same, and the true crabs in each size bin (for a full-information reference only);
    - "cpue": the last period's crabs per set;
    - "cpue-weight": that, and their mean weight in grams.

    With a crew, log1p of the field days in the season's last open period comes last.

    The memory (..., fade × (gear + tally)) holds fading sums of the sets and of tallies of the catch.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.kind, self.budget, self.crew = scenario.observation, scenario.budget, scenario.crew is not None
        self.periods, self.gears = scenario.calendar.periods, len(scenario.gears)
        self.narrow = self.kind.startswith("cpue")
        fades, groups = FADES[:1] if self.narrow else FADES, list(pairwise(SIZE_GROUPS))
        if self.narrow:
            tallies = [np.ones(len(SIZES)), 1000 * kilograms(scenario)]
            seen = ["crabs_per_set", "mean_grams"][: 1 + (self.kind == "cpue-weight")]
        else:
            tallies = [1.0 * ((low < SIZES) & (high > SIZES)) for low, high in groups]
            kept = [f"sets_{gear.name}" for gear in scenario.gears] + [f"catch_{a}-{b}mm" for a, b in groups]
            seen = [f"{name}_fade_{fade}" for fade in fades for name in kept]
            seen += [f"crabs_{size}mm" for size in SIZES if self.kind == "state"]
        seen += ["field_days"] * self.crew
        self.names = [*(f"period_{period}" for period in range(self.periods)), "budget_left", *seen]
        self._width = self.gears + len(tallies)
        # One matrix takes the memory, and a period's sets and catch, to the next memory.
        entries = np.zeros((self.gears + len(SIZES), self._width), np.float32)
        entries[: self.gears, : self.gears] = np.eye(self.gears)
        entries[self.gears :, self.gears :] = np.transpose(tallies)
        fading = np.diag(np.repeat(np.array(fades, np.float32), self._width))
        self._update = np.concatenate((fading, np.tile(entries, len(fades))))

    def forget(self, batch: tuple[int, ...] = ()) -> Array:
        """The memory at an episode's start."""
        return np.zeros((*batch, self._update.shape[1]), np.float32)

    def remember(self, memory: Array, traps: Array, catch: Array) -> Array:
        """The memory after a period with these sets (..., gear) and this catch (..., size)."""
        if type(memory) is np.ndarray and memory.ndim == catch.ndim == 1:
            return loops("observing").remember(memory, traps, np.ascontiguousarray(catch, np.float32), self._update)
        if type(catch) is np.ndarray and np.isfortran(catch):  # The simulator's batch, with its episodes last.
            parts = (np.ascontiguousarray(part.T, np.float32) for part in (memory, traps, catch))
            return loops("observing").remember_batch(*parts, self._update).T
        return namespace(catch).concatenate((memory, traps, catch), axis=-1, dtype=catch.dtype).dot(self._update)

    def _left(self, state: State) -> Array:
        return 1.0 if self.budget is None else (self.budget - state.spent) / max(self.budget, 1e-9)

    def remember_and_observe(self, memory: Floats, outcome: Outcome, period: int, state: State) -> Floats:
        """For one episode of the simulator, in one compiled call if it can be. `memory` is changed in place."""
        if self.kind != "catch":
            memory[:] = self.remember(memory, outcome.traps, outcome.catch)
            return self.observe(memory, period, state)
        observation, left = np.zeros(len(self.names), np.float32), self._left(state)
        loops("observing").remember_and_observe(
            memory, outcome.traps, outcome.catch, self._update, period, self.periods, left, state.days, observation
        )
        return observation

    def observe(self, memory: Array, period: Array, state: State) -> Array:
        """The observation (..., feature) before `period` is trapped. Only "state" reads `state.crabs`."""
        xp, seen = namespace(memory), memory
        if self.narrow:
            sets, crabs, grams = seen[..., : self.gears].sum(axis=-1), seen[..., -2], seen[..., -1]
            ratios = [crabs / xp.maximum(sets, 1), grams / xp.maximum(crabs, 1)]
            seen = xp.stack(ratios[: 1 + (self.kind == "cpue-weight")], axis=-1)
        elif self.kind == "state":
            seen = xp.concatenate((seen, state.crabs), axis=-1)
        left = self._left(state)
        if xp is np and seen.ndim == 1:
            observation = np.zeros(len(self.names), np.float32)
            loops("observing").observe(seen, period, self.periods, left, state.days, observation)
            return observation
        if xp is np and seen.ndim == 2 and np.isfortran(seen) and np.ndim(period) == 0:  # The simulator's batch.
            logs, none = np.log(1 + seen.T), np.zeros(len(seen))
            rest = none + left, none + np.log1p(state.days), len(self.names)
            return loops("observing").observe_batch(logs, period, self.periods, *rest)
        ones = xp.ones_like(seen[..., :1])
        date = xp.broadcast_to(xp.arange(self.periods) == period, (*seen.shape[:-1], self.periods))
        logs = np.log(1 + seen) if xp is np else xp.log1p(seen)  # NumPy's log1p would take a fifth of a step.
        parts = [date, ones * xp.maximum(left, 0)[..., None], logs]
        if self.crew:
            parts.append(ones * xp.log1p(state.days)[..., None])
        if xp is np:  # The memory has its episodes last, but learners expect each observation in one piece.
            return np.concatenate(parts, axis=-1, out=np.empty((*seen.shape[:-1], len(self.names)), seen.dtype))
        return xp.concatenate(parts, axis=-1, dtype=seen.dtype)

    def period(self, observation: Array) -> Array:
        """The one-hot period (..., period)."""
        return observation[..., : self.periods]

    def budget_left(self, observation: Array) -> Array:
        """The share (...) of the year's budget."""
        return observation[..., self.periods]

    def field_days(self, observation: Array) -> Array:
        """The field days (...) of the season's last open period, in a scenario with a crew."""
        return namespace(observation).expm1(observation[..., -1])

    def tallies(self, observation: Array, fade: int) -> tuple[Array, Array]:
        """The sets (..., gear) and the crabs (...) in one of the memories, which the narrow observations lack."""
        first = self.periods + 1 + fade * self._width
        kept = namespace(observation).expm1(observation[..., first : first + self._width])
        return kept[..., : self.gears], kept[..., self.gears :].sum(axis=-1)

    def catch_rate(self, observation: Array, fade: int) -> Array:
        """Crabs per set (...) in one of the memories; the narrow observations have only the last period's."""
        xp = namespace(observation)
        if self.narrow:
            return xp.expm1(observation[..., self.periods + 1])
        sets, crabs = self.tallies(observation, fade)
        return crabs / xp.maximum(sets.sum(axis=-1), 1)
