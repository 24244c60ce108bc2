"""The trapping season: which dates a period covers, and how much model time it takes."""

from datetime import date, timedelta
from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from greencrab_env.support.arrays import Array
from greencrab_env.support.settings import Settings

SPRING = 91
"""The day of the year (1 April) at which model time is zero."""

HALF_MONTHS = (91, 106, 121, 137, 152, 167, 182, 197, 213, 229, 244, 259, 274, 290, 305)
LAST_DAY = 320
"""The study's records have one more slot, the onset of winter, from the last half-month edge to this day."""


class Calendar(Settings):
    """Periods count from 0. In each, crabs are trapped, then grow and survive; winter follows the last."""

    edges: tuple[Annotated[int, Field(ge=1, le=366)], ...] = Field(HALF_MONTHS, min_length=2, max_length=53)
    """Days of the year on which periods start, and the day after the last one ends."""
    step_days: float = Field(14, ge=0, le=366)
    """Model days per period, as in the study. 0 takes each period's real length."""
    recruit_period: int = Field(6, ge=0)
    """Recruits join at the end of this period."""
    closed: tuple[Annotated[int, Field(ge=0)], ...] = ()
    """Periods in which no trap may be set."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if any(later <= earlier for earlier, later in pairwise(self.edges)):
            raise ValueError("edges must be days of the year in rising order")
        if max((self.recruit_period, *self.closed)) >= self.periods:
            raise ValueError(
                f"these edges give periods 0 to {self.periods - 1}; "
                f"set recruit_period (now {self.recruit_period}) and any closed periods among them"
            )
        if len(set(self.closed)) == self.periods:
            raise ValueError("closed must leave at least one period open")
        if self.step_days * self.periods > 365:
            raise ValueError("the periods last more than a year; lower step_days, or set it to 0")
        real = (self.edges[-1] - self.edges[0]) / self.periods
        if self.step_days and not 0.75 < self.step_days / real < 1.25:
            raise ValueError(
                f"these periods last about {real:.0f} days, and step_days is {self.step_days:g}; "
                "set it to 0 for their real lengths, and check recruit_period"
            )
        return self

    @property
    def periods(self) -> int:
        return len(self.edges) - 1

    @property
    def times(self) -> Array:
        """Year fractions (period + 1,) of the periods' starts and of the onset of winter."""
        days = np.array(self.edges)
        if self.step_days:
            days = days[0] + self.step_days * np.arange(len(days))
        return (days - SPRING) / 365

    def dates(self, year: int, period: int) -> tuple[date, date]:
        """The first and last day of a period."""
        new_year = date(year, 1, 1)
        return new_year + timedelta(self.edges[period] - 1), new_year + timedelta(self.edges[period + 1] - 2)
