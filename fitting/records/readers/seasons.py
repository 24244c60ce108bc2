"""The calendar on which records are read."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from fitting.records.columns.values import calendar_days
from fitting.records.ledger import Ledger
from greencrab_env.model.calendar import Calendar, slot_of
from greencrab_env.support.arrays import Ints

OUT_OF_SEASON = "outside the season"
SEASON = Calendar().slot_edges
"""Days of the year on which the 15 periods of the default season start, and the day after the last."""
_MIDWINTER, _MIDSUMMER = 15, 197


class Periods(NamedTuple):
    """A calendar's periods, or those between `edges` that are days of one calendar year."""

    calendar: Calendar
    edges: tuple[int, ...] = ()

    @classmethod
    def between(cls, edges: Sequence[int]) -> "Periods":
        """The last period is the calendar's onset of winter, if it is as long as that."""
        edges = tuple(edges)
        for own in (edges[:-1], edges):
            if (
                own[-1] <= 366
                and 1 < len(own) <= 54
                and (calendar := Calendar(edges=own)).slot_edges[: len(edges)] == edges
            ):
                return cls(calendar, edges)
        return cls(Calendar.model_construct(edges=edges), edges)

    @property
    def last(self) -> int:
        return len(self.edges or self.calendar.slot_edges) - 2

    def locate(self, days: pd.Series) -> tuple[Ints, Ints]:
        """The year and period of day numbers. Before the season the period is -1, and after it `last` + 1."""
        dates = calendar_days(days.fillna(0))
        if not self.edges:
            return self.calendar.locate(dates.to_numpy())
        return dates.dt.year.to_numpy("int64"), np.searchsorted(self.edges, dates.dt.day_of_year, side="right") - 1


def choose_calendar(
    ledger: Ledger, latitudes: pd.Series, season: str | Calendar | None, hemisphere: str | None
) -> Calendar:
    """The calendar of a season. If no hemisphere is given, the sheets' latitudes tell it."""
    if isinstance(season, Calendar):
        return season
    latitudes = latitudes[latitudes.between(-60, 90)]  # Further south, it is a longitude in the wrong column.
    if not hemisphere and latitudes.median() < 0:
        hemisphere = "south"
        ledger.notes.append("The latitudes are negative, so the records were read for the southern hemisphere.")
    calendar = Calendar.of_season(season, hemisphere)
    winter, summer = (slot_of(calendar.edges, day) < calendar.periods for day in (_MIDWINTER, _MIDSUMMER))
    if winter and not summer and not hemisphere and latitudes.empty:
        ledger.notes.append(
            "This season was taken for a northern winter. If it is a southern summer, give --hemisphere south."
        )
    return calendar
