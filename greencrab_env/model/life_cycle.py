"""The population step: what happens to crabs between one haul of the traps and the next. For NumPy and JAX.

Growth and death were fitted in 15 steps a year: 14 half-months and the winter. Each step happens in whichever slot of a
calendar holds its middle date, so the crabs of a given date are the same on every calendar.
"""

from collections.abc import Callable
from functools import reduce
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from greencrab_env.model import equations
from greencrab_env.model.calendar import RECRUIT_STEP, STEP_DAYS, SUMMER, Calendar, slot_of
from greencrab_env.model.equations import SIZES
from greencrab_env.support.arrays import Array, Floats, namespace, when


class Steps(NamedTuple):
    """The steps of growth and death, each array (step,)."""

    start: Floats  # in years from spring
    end: Floats
    days: Floats  # of natural mortality


class Stage(NamedTuple):
    """Steps that are taken as one, and what follows them."""

    slot: int
    steps: tuple[int, ...]
    then: Literal["recruits", "winter"] | None


class Population(NamedTuple):
    crabs: Array  # (..., size)
    recruits: Array  # (...) due before the next winter


class Rates(NamedTuple):
    """What decides one year of a batch of populations (`...`)."""

    kernels: Array  # (stage, ..., size after, size before), from `LifeCycle.kernels`
    recruit_sizes: Array  # (..., size)
    survivors: Callable[[Array], Array]  # of the crabs (..., size) that have grown through the winter
    recruits: Callable[[Array], Array]  # (...) that will come, given the crabs (..., size) before the winter
    whole: Callable[[Array], Array] = lambda crabs: crabs  # from expected crabs to those that there are


def _stages(calendar: Calendar) -> list[Stage]:
    """A season's stages in their order, with at least one in each slot."""
    events: list[tuple[int, int | None, Literal["recruits", "winter"] | None]]
    if calendar.biology == "by-period":
        events = [(slot, slot, None) for slot in range(calendar.periods)]
        events.append((calendar.periods, calendar.periods, "winter"))
    else:
        bounds = np.array([*(summer := SUMMER[calendar.hemisphere]), summer[0] + 365])
        middles, last = (bounds[:-1] + bounds[1:]) / 2, len(summer) - 1
        order = np.argsort((middles - calendar.edges[0]) % 365).tolist()
        events = [(slot_of(calendar.edges, middles[step]), step, "winter" if step == last else None) for step in order]
    if calendar.biology == "by-date" and calendar.usual_recruits:
        before = 1 + [step for _, step, _ in events].index(RECRUIT_STEP)
    else:
        before = sum(slot <= calendar.recruit_period for slot, _, _ in events)
    events.insert(before, (calendar.recruit_period, None, "recruits"))

    stages: list[Stage] = []
    for slot in range(calendar.periods + 1):
        stages.append(Stage(slot, (), None))
        for _, step, then in (event for event in events if event[0] == slot):
            if stages[-1].then:
                stages.append(Stage(slot, (), None))
            stages[-1] = Stage(slot, stages[-1].steps + (() if step is None else (step,)), then)
    return stages


class LifeCycle:
    """A year of growth, death, recruitment and winter, laid over a calendar's slots.

    `stages` holds each slot's first stage at the slot's own index. A slot has more only where something follows the
    recruits or the winter, and those come after. `order` gives their indices in the order of time.
    """

    def __init__(self, calendar: Calendar) -> None:
        times = calendar.times if calendar.biology == "by-period" else Calendar().times
        days = np.diff(times) * 365 if calendar.biology == "by-period" else np.full(len(times) - 1, STEP_DAYS)
        self.steps = Steps(times, np.append(times[1:], times[0] + 1), np.append(days, 0.0))
        self.slots, in_time = calendar.periods + 1, _stages(calendar)
        further = [index > 0 and stage.slot == in_time[index - 1].slot for index, stage in enumerate(in_time)]
        self.stages = [in_time[index] for index in np.argsort(further, kind="stable")]
        self.order: list[int] = np.argsort(np.argsort(further, kind="stable")).tolist()
        self.recruit_stage, self.winter_stage = ([s.then for s in self.stages].index(x) for x in ("recruits", "winter"))
        self.winter_slot = self.stages[self.winter_stage].slot
        self.recruits_first = self.order.index(self.recruit_stage) < self.order.index(self.winter_stage)
        """Whether a season's recruits come before its winter."""
        self._special = [stage for stage in self.order if stage >= self.slots or stage == self.winter_stage]

    def kernels(self, by_step: Array) -> Array:
        """The stages' kernels (stage, ..., size after, size before), from those of the `steps`."""
        if [stage.steps for stage in self.stages] == [(step,) for step in range(len(by_step))]:
            return by_step
        xp = namespace(by_step)
        unchanged = xp.broadcast_to(xp.eye(len(SIZES), dtype=by_step.dtype), by_step.shape[1:])
        each = ([by_step[step] for step in reversed(stage.steps)] or [unchanged] for stage in self.stages)
        return xp.stack([reduce(xp.matmul, kernels) for kernels in each])

    def runs(self) -> list[range]:
        """The slots in order, grouped so that each one with a winter or a second stage stands alone."""
        alone = {self.stages[stage].slot for stage in self._special}
        return [range(*ends) for ends in pairwise(sorted({0, self.slots, *alone, *(slot + 1 for slot in alone)}))]

    def advance(self, population: Population, slot: Array, rates: Rates, among: range | None = None) -> Population:
        """From what a slot's catch left to the start of the next slot (eqs. 1 and 8-11).

        JAX may trace `slot`. It then saves work to name the slots that it is `among`.
        """
        among = range(self.slots) if among is None else among
        ordinary = self.winter_stage not in among or slot != self.winter_stage
        population = when(ordinary, self._grow, population, slot, rates)
        for stage in self._special:
            if self.stages[stage].slot in among:
                change = self._overwinter if stage == self.winter_stage else self._grow
                population = when(slot == self.stages[stage].slot, change, population, stage, rates)
        return population

    def _grow(self, population: Population, stage: Array, rates: Rates) -> Population:
        crabs, joining = equations.project(rates.kernels[stage], population.crabs), stage == self.recruit_stage
        if joining is not False:
            crabs = crabs + (joining * population.recruits)[..., None] * rates.recruit_sizes
        return Population(rates.whole(crabs), population.recruits)

    def _overwinter(self, population: Population, stage: int, rates: Rates) -> Population:
        grown = self._grow(population, stage, rates).crabs
        return Population(rates.survivors(grown), rates.recruits(population.crabs))
