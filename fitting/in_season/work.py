"""The field days that a crew has really worked, and what they cost."""

from datetime import date

import numpy as np
import pandas as pd

from fitting.records.datasets import Removals
from greencrab_env.scenario import Scenario
from greencrab_env.simulation.dynamics import State

_WHEN = ["year", "period", "date"]


def _visits(removals: Removals, scenario: Scenario) -> pd.DataFrame:
    """A row for each date hauled, in the season or out of it: year, period, date, days and cost.

    A date is one field day however long its traps had soaked, unless it hauls all the traps owned several times over.
    Sets with no date make one row for their period, with the fewest days in which the crew could have worked them.
    """
    sets = removals.sets if "date" in removals.sets else removals.sets.assign(date=np.datetime64("NaT", "ns"))
    if len(outside := removals.off_season):
        year, period = scenario.calendar.locate(outside["date"])
        sets = pd.concat([sets, outside.assign(year=year, period=period)])
    by_gear = sets.groupby([*_WHEN, "gear"], dropna=False)["soak_days"]
    traps, trap_days = (
        total.unstack(fill_value=0).reindex(columns=[gear.name for gear in scenario.gears], fill_value=0)
        for total in (by_gear.size(), by_gear.sum())
    )
    visits, fewest = traps.index.to_frame(index=False), scenario.field_days(trap_days)
    rounds = (traps.to_numpy() // [gear.owned or np.inf for gear in scenario.gears]).max(axis=1)
    days = np.where(visits["date"].notna(), rounds.clip(1) * (fewest > 0), fewest)
    return visits.assign(days=days, cost=scenario.cost(trap_days, days))


class Work:
    """A crew's field days and money, by year and period."""

    def __init__(self, removals: Removals | None, scenario: Scenario) -> None:
        self._closed = scenario.calendar.closed
        self.visits = _visits(removals, scenario) if removals else pd.DataFrame(columns=[*_WHEN, "days", "cost"])
        self._columns = {name: self.visits[name].to_numpy(float) for name in ("year", "period", "days", "cost")}
        self._corrections: dict[int, float] = {}

    @property
    def last_haul(self) -> date | None:
        dates = self.visits["date"].dropna()
        return dates.max().date() if len(dates) else None

    def _total(self, column: str, year: int, first: float, last: float) -> float:
        years, periods = self._columns["year"], self._columns["period"]
        return float(self._columns[column] @ ((years == year) & (first <= periods) & (periods <= last)))

    def correct(self, year: int, spent: float) -> None:
        """Take `spent` as the year's true total. The difference counts as spent before the season."""
        self._corrections[year] = spent - self._total("cost", year, -1, np.inf)

    def spent(self, year: int, through: float = np.inf) -> float:
        """In a year, up to the end of a period."""
        return self._total("cost", year, -1, through) + self._corrections.get(year, 0)

    def within(self, year: int, period: int) -> tuple[float, float]:
        """A period's field days and cost."""
        return self._total("days", year, period, period), self._total("cost", year, period, period)

    def before(self, year: int, period: int) -> State:
        """The money spent when a period starts, and the field days of the last open one, each (1,)."""
        days = [self.within(year, last)[0] for last in [p for p in range(period) if p not in self._closed][-1:]]
        return State(None, None, np.array([self.spent(year, period - 1)]), np.array(days or [0.0]))
