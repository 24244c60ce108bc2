"""The trapping season: which dates each period covers, in either hemisphere and across New Year."""

import re
from collections.abc import Mapping
from datetime import date, timedelta
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from greencrab_env.support.arrays import Array, Floats, Ints
from greencrab_env.support.settings import Settings, explained

Hemisphere = Literal["north", "south"]

_YEAR = (1, 16, 32, 47, 60, 75, 91, 106, 121, 137, 152, 167, 182, 197, 213, 229, 244, 259, 274, 290, 305, 321, 335, 351)
HALF_MONTHS = (*_YEAR, *(day + 365 for day in _YEAR))
"""The days on which half-months start, as the study divides them. Day 366 is 1 January of the next year."""
SUMMER: Mapping[Hemisphere, tuple[int, ...]] = {"north": HALF_MONTHS[6:21], "south": HALF_MONTHS[18:33]}
"""The edges of the 14 half-months in which the model's crabs grow step by step: from 1 April, or from 1 October."""
STEP_DAYS = 14
"""The model time that each of those lasts, as in the study."""
RECRUIT_STEP = 6
"""Recruits join at the end of this one: in mid-July, or in the south in mid-January."""
ONSET_DAYS = 16
"""The study's records go on for so long after its last period: the onset of winter."""
SHORTEST = 5
"""A season's first or last part of a half-month joins its neighbour if it has fewer days than this."""


def _season_edges(season: str, hemisphere: Hemisphere) -> tuple[int, ...]:
    if re.fullmatch(r"all[ _-]?year", season.strip(), re.IGNORECASE):
        first, end = SUMMER[hemisphere][0], SUMMER[hemisphere][0] + 365
    else:
        try:
            ends = [[int(part) for part in day.split("-")] for day in season.split(":")]
            first, last = (date(2001, m, 28 if (m, day) == (2, 29) else day).timetuple().tm_yday for m, day in ends)
        except (ValueError, OverflowError):
            raise ValueError(
                f"{season!r} is not a season. Write all-year, or its first and last days as month-day, like 11-01:04-30"
            ) from None
        end = first + (last - first) % 365 + 1
    return (first, *(day for day in HALF_MONTHS if first + SHORTEST <= day <= end - SHORTEST), end)


def slot_of(edges: tuple[int, ...], day: float) -> int:
    """The period in which a day of the year falls. One past the last period is the off-season."""
    return int(np.searchsorted(edges, edges[0] + (day - edges[0]) % 365, side="right")) - 1


def _recruit_slot(edges: tuple[int, ...], hemisphere: Hemisphere) -> int:
    return slot_of(edges, np.mean(SUMMER[hemisphere][RECRUIT_STEP : RECRUIT_STEP + 2]).item())


class Calendar(Settings):
    """When traps are hauled. Periods count from 0, and a season takes the number of the year in which it starts.

    A slot is a period, or the off-season after the last one.
    """

    ADDED: ClassVar = {"season": 3, "hemisphere": 3, "biology": 3}

    edges: tuple[Annotated[int, Field(ge=1, le=731)], ...] = Field(SUMMER["north"], min_length=2, max_length=54)
    """Days of the year on which periods start, and the day after the last one ends. They go on past 365."""
    step_days: float = Field(STEP_DAYS, ge=0, le=366)
    """Model days per period, if `biology` is by period. 0 takes each period's real length."""
    recruit_period: int = Field(RECRUIT_STEP, ge=0)
    """By default the slot that holds the recruits' usual date. In any other, they join at its end."""
    closed: tuple[Annotated[int, Field(ge=0)], ...] = ()
    """Periods in which no trap may be set."""
    season: Annotated[str, Field(max_length=30)] | None = None
    """Gives `edges` as half-months: "all-year", or the first and last days, like "11-01:04-30"."""
    hemisphere: Hemisphere = "north"
    biology: Literal["by-date", "by-period"] = "by-date"
    """Whether crabs grow and die in the fitted steps, on their dates, or in one step for each period."""

    @classmethod
    def of_season(cls, season: str | None = None, hemisphere: str | None = None) -> "Calendar":
        """The half-months of a season, as the commands' flags give it. With none, those from spring to autumn."""
        with explained("--season or --hemisphere"):
            return cls.model_validate({"season": season, "hemisphere": hemisphere or "north"})

    @model_validator(mode="wrap")
    @classmethod
    def _by_date(cls, settings: Any, validate: Any) -> Self:
        """Fill in the edges and the recruits' period, where they are left out."""
        calendar = validate(settings)
        if isinstance(settings, dict):
            season, hemisphere, filled = calendar.season, calendar.hemisphere, vars(calendar)
            if season is not None or "edges" not in settings:
                filled["edges"] = SUMMER[hemisphere] if season is None else _season_edges(season, hemisphere)
                if tuple(settings.get("edges", calendar.edges)) != calendar.edges:
                    raise ValueError("these edges are not those of this season; give one of the two")
            if "recruit_period" not in settings:
                filled["recruit_period"] = _recruit_slot(calendar.edges, hemisphere)
            calendar._check()
        return calendar

    def _check(self) -> None:
        if any(later <= earlier for earlier, later in pairwise(self.edges)):
            raise ValueError("edges must be days of the year in rising order; 1 January of the next year is 366")
        if self.edges[0] > 365 or self.edges[-1] > self.edges[0] + 365:
            raise ValueError("edges must start by day 365, and cover a year at most")
        if max((self.recruit_period * (not self.usual_recruits), *self.closed)) >= self.periods:
            raise ValueError(
                f"these edges give periods 0 to {self.periods - 1}; "
                f"set recruit_period (now {self.recruit_period}) and any closed periods among them"
            )
        if len(set(self.closed)) == self.periods:
            raise ValueError("closed must leave at least one period open")
        real = (self.edges[-1] - self.edges[0]) / self.periods
        fits = 0.75 < self.step_days / real < 1.25 and self.step_days * self.periods <= 365
        if self.biology == "by-period" and self.step_days and not fits:
            raise ValueError(
                f"these periods last about {real:.0f} days, and step_days is {self.step_days:g}; "
                "set it to 0 for their real lengths"
            )

    def changed(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        """Other dates leave behind whatever followed from the old ones."""
        kept, moved = dict(self), changes.keys() & {"edges", "season", "hemisphere"}
        if moved and self.usual_recruits:
            del kept["recruit_period"]
        if "edges" in moved:
            del kept["season"]
        elif moved and ("season" in moved or self.season or self.edges == SUMMER[self.hemisphere]):
            del kept["edges"]
        return kept | dict(changes)

    def oldest_format(self) -> int:
        return 3 if self.edges[-1] > 366 or self.recruit_period == self.periods else super().oldest_format()

    @property
    def periods(self) -> int:
        return len(self.edges) - 1

    @property
    def usual_recruits(self) -> bool:
        """Whether recruits join on the date that was fitted."""
        return self.recruit_period == _recruit_slot(self.edges, self.hemisphere)

    @property
    def slot_edges(self) -> tuple[int, ...]:
        """The edges within which sets are fitted. Unless a `season` was named, they take in the onset of winter."""
        onset = min(self.edges[-1] + ONSET_DAYS, self.edges[0] + 365)
        return (*self.edges, onset) if self.season is None and onset > self.edges[-1] else self.edges

    @property
    def times(self) -> Floats:
        """The model's time (slot,) at each slot's start, in years from spring: 1 April, or in the south 1 October."""
        days, summer = np.array(self.edges), SUMMER[self.hemisphere]
        if self.biology == "by-period":
            return ((days[0] + self.step_days * np.arange(len(days)) if self.step_days else days) - summer[0]) / 365
        years, day = np.divmod(days - summer[0], 365)
        elapsed = np.interp(day + summer[0], [*summer, summer[0] + 365], [*STEP_DAYS * np.arange(len(summer)), 365])
        return years + elapsed / 365

    @property
    def _counts_leap_day(self) -> bool:
        """The study goes by the day of the year, so that in a leap year its periods start a day earlier."""
        return self.season is None and self.hemisphere == "north" and self.edges[-1] <= 366

    def dates(self, year: int, period: int) -> tuple[date, date]:
        """The first and last day of a period, or of the onset of winter, in the season that starts in `year`."""

        def start(day: int) -> date:
            if self._counts_leap_day:
                return date(year, 1, 1) + timedelta(day - 1)
            common = date(2001, 1, 1) + timedelta(day - 1)
            return common.replace(year=year + common.year - 2001)

        return start(self.slot_edges[period]), start(self.slot_edges[period + 1]) - timedelta(1)

    def locate(self, dates: Array) -> tuple[Ints, Ints]:
        """The season's year and the period (...) of dates (...).

        Before a season the period is -1, and after it `len(slot_edges) - 1`. If a season crosses New Year, the
        change from after one to before the next is halfway between them.
        """
        days = np.asarray(dates, "datetime64[D]")
        year = days.astype("datetime64[Y]").astype(int) + 1970
        day, edges = (days - days.astype("datetime64[Y]")).astype(int) + 1, self.slot_edges
        if not self._counts_leap_day:
            day = day - ((year % 4 == 0) & ((year % 100 > 0) | (year % 400 == 0)) & (day >= 60))
        if self.edges[-1] > 366:
            earlier = day < (edges[0] + edges[-1] - 365) / 2
            year, day = year - earlier, day + 365 * earlier
        return year, np.searchsorted(edges, day, side="right") - 1
