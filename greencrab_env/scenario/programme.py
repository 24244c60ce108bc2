"""A programme's means and aim: its gears, its crew and its target."""

from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from greencrab_env.model.equations import Shape
from greencrab_env.support.arrays import Array, Floats, namespace
from greencrab_env.support.settings import Settings

MAX_SETS = 100_000
MAX_DAYS = 1000
"""Field days in a period, which several crews may share."""
SLACK = 1e-9
"""What rounding may add to a day's work, or take from a number of sets."""

Name = Annotated[str, Field(min_length=1, max_length=100)]
Amount = Annotated[float, Field(ge=0, le=1e9)]
Sets = Annotated[float, Field(ge=0, le=MAX_SETS)]
SetsByPeriod = Annotated[
    Annotated[Sets, Tag("[one]")] | Annotated[tuple[Sets, ...], Tag("[each]")],
    Discriminator(lambda sets: "[each]" if isinstance(sets, list | tuple | np.ndarray) else "[one]"),
]


class Gear(Settings):
    """A kind of trap. A set is one trap put out and hauled once; here every set lasts a day, and so is a trap-day."""

    ADDED = dict.fromkeys(("owned", "handling", "proven", "unproven_effect"), 2)

    name: Name  # as in the posterior, unless `selectivity` or `shape` is given
    cost: float = Field(1, ge=1e-6, le=1e6)
    """Of one set: an assumption."""
    limit: int = Field(300, ge=1, le=MAX_SETS)
    """The most sets in one period."""
    historical: SetsByPeriod = 0
    """The present programme's sets: the same in every period, or a number for each."""
    selectivity: Name | None = None
    """The fitted gear whose hazard this one has, if that has another name."""
    shape: Shape | None = None
    """For a gear that the posterior lacks; its values then come from `Scenario.parameters`."""
    owned: int | None = Field(None, ge=0, le=MAX_SETS)
    """Traps, and so the most sets in a field day. None is enough; 0 leaves the gear to past programmes."""
    handling: float = Field(1, ge=0.01, le=1000)
    """The crew's time for one set, in ordinary sets."""
    proven: Sets | None = None
    """The sets in a period up to which the fitted hazard holds. None is any number."""
    unproven_effect: float = Field(0.5, ge=0, le=1)
    """What each set beyond those counts for."""

    @property
    def available(self) -> int:
        """The most sets that can be made in a period: its `limit`, if any traps are owned."""
        return 0 if self.owned == 0 else self.limit


class Crew(Settings):
    """Who sets the traps. A period's field days are the fewest whole days in which the crew can work its sets."""

    sets_per_day: float = Field(ge=1, le=MAX_SETS)  # ordinary sets that it works in a field day
    day_cost: Amount  # of one field day, in the scenario's currency
    days_per_period: int | None = Field(None, ge=0, le=MAX_DAYS)
    """The most field days in a period. None is no limit."""
    minimum_days: int = Field(0, ge=0, le=MAX_DAYS)
    """The fewest field days in every open period."""
    max_change: int | None = Field(None, ge=0, le=MAX_DAYS)
    """In field days, from one open period of a season to the next."""
    traps_per_string: int = Field(5, ge=1, le=1000)
    """Plans ask for whole strings. The simulator does not."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.days_per_period is not None and self.minimum_days > self.days_per_period:
            raise ValueError("minimum_days is above days_per_period; lower the first, or raise the second")
        return self


NO_LIMITS = Crew(sets_per_day=MAX_SETS, day_cost=0, traps_per_string=1)
"""The crew of a scenario that has none."""


class Target(Settings):
    """What a plan is to stay under, as a season's mean, and how surely."""

    catch_rate: float | None = Field(None, gt=0, le=1e9)
    """Crabs per 100 sets of the standard gear."""
    biomass_kg: float | None = Field(None, gt=0, le=1e9)  # give this or `catch_rate`
    probability: float = Field(0.8, gt=0, lt=1)  # the chance of staying under it

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.catch_rate is None) == (self.biomass_kg is None):
            raise ValueError("give either catch_rate or biomass_kg")
        return self


class Workload:
    """The field days that sets take a crew."""

    def __init__(self, crew: Crew, gears: Sequence[Gear]) -> None:
        self._gears = gears
        owned = np.diag([1 / (gear.owned or np.inf) for gear in gears])
        self.shares = np.column_stack(([gear.handling / crew.sets_per_day for gear in gears], owned))
        """(gear, 1 + gear): the share of a day that a set takes of the crew's time, and of each gear's traps."""

    def load(self, sets: Array) -> Array:
        """The days' work (...) in sets (..., gear), as a fraction: whichever of time and traps runs out first."""
        return namespace(sets).max(sets @ self.shares, axis=-1)

    def days(self, sets: Array) -> Array:
        """Whole field days (...)."""
        return abs(namespace(sets).ceil(self.load(sets) - SLACK))

    def cheapest(self, days: int) -> Floats:
        """The whole sets (gear,) of least cost that take `days` field days, or all there are if that takes fewer.

        Each gear in turn is tried first, then the others by cost for the crew's time. That is exact when no gear
        reaches its limit, and otherwise may be dearer by a set or so.
        """
        gears, tries = self._gears, []
        by_cost = sorted(range(len(gears)), key=lambda index: gears[index].cost / gears[index].handling)
        for first in by_cost:
            sets = np.zeros(len(gears))
            for index in dict.fromkeys((first, *by_cost)):
                if self.days(sets) < days:
                    uses = self.shares[index] > 0
                    room = ((days - 1 + SLACK - sets @ self.shares)[uses] / self.shares[index, uses]).min()
                    sets[index] = min(room // 1 + 1, gears[index].available)
            tries.append(sets)
        return min(tries, key=lambda sets: sets @ [gear.cost for gear in gears])
