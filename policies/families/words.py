"""The phrases from which the families describe themselves."""

from collections.abc import Iterable
from datetime import date

import numpy as np

from greencrab_env import Scenario
from greencrab_env._support.arrays import Floats


def listed(items: Iterable[str]) -> str:
    *rest, last = items
    return f"{', '.join(rest)} and {last}" if rest else last


def sets_in_words(sets: Floats, scenario: Scenario) -> list[str]:
    """As in ["12 fukui", "36 shrimp"]."""
    return [f"{count:,.0f} {gear.name}" for gear, count in zip(scenario.gears, np.rint(sets), strict=True) if count]


def effort(sets: Floats, scenario: Scenario) -> str:
    words = sets_in_words(sets, scenario)
    return f"{listed(words)} sets" if words else "no traps"


def day(when: date) -> str:
    return f"{when.day}\u00a0{when:%b}"


def dates(scenario: Scenario, year: int, first: int, last: int) -> str:
    """From the start of one period to the end of another."""
    return f"{day(scenario.calendar.dates(year, first)[0])} – {day(scenario.calendar.dates(year, last)[1])}"
