"""A field day's load: the traps of each gear that a crew sets on every day that it goes out."""

from math import ceil

import numpy as np

from greencrab_env import Scenario
from greencrab_env.scenario import MAX_SETS
from greencrab_env.scenario.programme import MAX_DAYS, NO_LIMITS, Workload
from greencrab_env.support.arrays import Bools, Floats, Ints

SLICES = 40
"""The days of a crew without limits cost nothing, and only measure out its sets: in this many parts of each limit."""
RARE, MINOR = 0.05, 0.1
"""A gear is rare under this share of the present programme's sets, and minor under that share of a day's worth."""


class Loads:
    """The loads that a scenario's crew can work. With no crew, it is one without limits."""

    def __init__(self, scenario: Scenario) -> None:
        self.crew, self._gears = scenario.crew or NO_LIMITS, list(scenario.gears)
        self._limits = np.array([gear.available for gear in self._gears])
        if not scenario.crew:
            sliced = [{"owned": ceil(gear.limit / SLICES), "handling": 0.01} for gear in self._gears]
            self._gears = [gear.model_copy(update=part) for gear, part in zip(self._gears, sliced, strict=True)]
        self._workload, present = Workload(self.crew, self._gears), scenario.present_sets.sum(axis=0)
        self._rare = present < RARE * present.sum()

    def days(self, sets: Floats) -> Ints:
        """The field days (...) of sets (..., gear)."""
        return self._workload.days(sets).astype(int)

    def most_days(self, load: Floats) -> int:
        """The most days in a period on which a load (gear,) can be set.

        The crew and the gears have limits, and the days of a light load would soon be merged into fewer.
        """
        days = np.arange(1, 1 + (MAX_DAYS if self.crew.days_per_period is None else self.crew.days_per_period))
        sets = days[:, None] * load
        return int(((self.days(sets) == days) & (sets <= self._limits).all(axis=1)).cumprod().sum())

    def filled(self, order: list[int], string: int, days: int = 1) -> Floats:
        """A day filled with strings of these gears in turn, as far as their limits allow for that many `days`."""
        load, room = np.zeros(len(self._gears)), self.crew.sets_per_day
        for index in order:
            gear = self._gears[index]
            traps = min((room + 1e-9) // gear.handling, gear.owned or MAX_SETS, self._limits[index] // max(days, 1))
            load[index] = traps // string * string if traps >= string or load.any() else traps
            room -= load[index] * gear.handling
        return load

    def candidates(self, worth: Floats, gears: list[int]) -> list[Floats]:
        """The loads worth trying from some of the gears, given what one set of each (gear,) is `worth`.

        They are full days that favour the best gears for the time or for the money, and light days for a thin purse.
        """
        crew = self.crew
        time, cost = np.array([(gear.handling, gear.cost) for gear in self._gears]).T
        orders = [sorted(gears, key=lambda index: -worth[index] / spent[index]) for spent in (time, cost)]
        leaders = {order[0] for order in orders if order}
        orders = [order[:count] for order in orders for count in range(2, len(gears) + 1)] + [[gear] for gear in gears]
        orders += [[leader, gear] for leader in leaders for gear in gears if gear != leader]
        string, loads = crew.traps_per_string, []
        for order in orders:
            for days in (crew.minimum_days, crew.days_per_period or 1):
                tied, loose = self.filled(order, string, days), self.filled(order, 1, days)
                loads += [tied] if self.most_days(tied) >= self.most_days(loose) else [tied, loose]
        for best in leaders:
            full = self.filled([best], string)
            loads += [np.minimum(np.ceil(full * share / string) * string, full) for share in (1 / 2, 1e-9)]
        return self._workable([load * ~self._fillers(load, worth) for load in loads])

    def _fillers(self, load: Floats, worth: Floats) -> Bools:
        """The gears (gear,) that only fill a day's spare time: not worth carrying, or barely known to the fit."""
        minor, string = load * worth < MINOR * (load @ worth), self.crew.traps_per_string
        unwanted = np.where(self._rare, minor | (load <= string), minor & (load < string))
        return unwanted & (np.arange(len(load)) != (load * worth).argmax())

    def _workable(self, loads: list[Floats]) -> list[Floats]:
        distinct = {tuple(load): load for load in loads}.values()
        return [load for load in distinct if self.most_days(load) >= max(self.crew.minimum_days, 1)]

    def lighter(self, load: Floats) -> list[Floats]:
        """A load (gear,) in smaller and smaller parts, of whole strings."""
        string = self.crew.traps_per_string
        return self._workable([load * share // string * string for share in np.linspace(0.95, 0.05, 19)])

    def busiest(self, table: Floats) -> Floats:
        """A day's traps (gear,) in the busiest period of a schedule (period, gear) or, if that sets none, one trap."""
        days = self.days(table)
        return np.ceil(table[days.argmax()] / days.max()) if days.any() else np.eye(len(self._gears))[0]

    def daily(self, table: Floats) -> Floats | None:
        """The load (gear,) that a schedule (period, gear) sets on every one of its field days, if it has one."""
        load = self.busiest(table)
        return load if table.any() and np.array_equal(self.days(table)[:, None] * load, table) else None


def daily_load(table: Floats, scenario: Scenario) -> Floats | None:
    """A schedule's load, where that means something to a reader: for a real crew."""
    return Loads(scenario).daily(table) if scenario.crew else None
