"""The phrases from which the families describe themselves."""

from collections.abc import Iterable
from datetime import date
from itertools import groupby

import numpy as np

from greencrab_env import Scenario
from greencrab_env.scenario.programme import NO_LIMITS
from greencrab_env.support.arrays import Floats

SETS = "A set is one trap put out and hauled once. Plans are made of one-day sets, so each is one trap-day."


def listed(items: Iterable[str]) -> str:
    *rest, last = items
    return f"{', '.join(rest)} and {last}" if rest else last


def effort(sets: Floats, scenario: Scenario) -> str:
    """As in "12 fukui and 36 shrimp sets"."""
    words = [f"{count:,.0f} {gear.name}" for gear, count in zip(scenario.gears, np.rint(sets), strict=True) if count]
    return f"{listed(words)} sets" if words else "no traps"


def day(when: date) -> str:
    return f"{when.day}\u00a0{when:%b}"


def dates(scenario: Scenario, year: int, first: int, last: int) -> str:
    """From the start of one period to the end of another."""
    return f"{day(scenario.calendar.dates(year, first)[0])} – {day(scenario.calendar.dates(year, last)[1])}"


def season(scenario: Scenario, year: int) -> str:
    """As in "2027" or, across New Year, "2027–28"."""
    return f"{year}–{(year + 1) % 100:02}" if scenario.calendar.edges[-1] > 366 else str(year)


def spans(scenario: Scenario, year: int, periods: Iterable[int]) -> str:
    """The dates of some periods, with neighbours joined."""
    runs = [[period for _, period in run] for _, run in groupby(enumerate(periods), key=lambda at: at[1] - at[0])]
    return listed(dates(scenario, year, int(run[0]), int(run[-1])) for run in runs)


def counted(count: float, thing: str) -> str:
    return f"{count:,.0f} {thing}{'' if round(count) == 1 else 's'}"


def strings(load: Floats, scenario: Scenario) -> str:
    """A field day's traps, as in "20 shrimp traps (4 strings of 5)", the gear that takes most of the day first."""
    size, parts = (scenario.crew or NO_LIMITS).traps_per_string, []
    for gear, traps in sorted(zip(scenario.gears, load, strict=True), key=lambda pair: -pair[0].handling * pair[1]):
        if traps:
            whole, loose = divmod(round(traps), size)
            tied = f" ({counted(whole, 'string')} of {size}{f' and {loose} more' * bool(loose)})"
            parts.append(counted(traps, f"{gear.name} trap") + tied * (whole > 0 and size > 1))
    return listed(parts) if parts else "no traps"


def money(amount: float, scenario: Scenario, exact: bool = False) -> str:
    """With its currency. Small sums keep their cents, and so do `exact` ones that have any."""
    cents = round(amount, 2) % 1 and (exact or abs(amount) < 100)
    return f"{amount:,.{2 if cents else 0}f}\u00a0{scenario.currency or 'cost units'}"
