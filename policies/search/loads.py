"""A field day's load: the traps of each gear that a crew sets on every day that it goes out."""

from math import ceil

import numpy as np

from greencrab_env import Scenario
from greencrab_env.scenario import MAX_SETS
from greencrab_env.scenario.programme import MAX_DAYS
from greencrab_env.support.arrays import Floats
from policies.families.family import limits_of

SLICES = 40
"""Without a crew, effort is dealt in this many parts of each gear's limit."""


def with_crew(scenario: Scenario) -> Scenario:
    """The scenario or, if it has no crew, one whose field days cost nothing and only measure out its sets."""
    if scenario.crew:
        return scenario
    gears = [gear.model_copy(update={"owned": ceil(gear.limit / SLICES), "handling": 0.01}) for gear in scenario.gears]
    return scenario.replace(gears=gears, crew={"sets_per_day": MAX_SETS, "day_cost": 0, "traps_per_string": 1})


def most_days(load: Floats, scenario: Scenario) -> int:
    """The most days in a period on which a load (gear,) can be set.

    The crew and the gears have limits, and the days of a light load would soon be merged into fewer.
    """
    assert scenario.crew
    days = np.arange(1, 1 + (MAX_DAYS if scenario.crew.days_per_period is None else scenario.crew.days_per_period))
    sets = days[:, None] * load
    possible = (scenario.field_days(sets) == days) & (sets <= limits_of(scenario)).all(axis=1)
    return int(possible.cumprod().sum())


def filled(order: list[int], scenario: Scenario, string: int, days: int = 1) -> Floats:
    """A day filled with strings of these gears in turn, as far as their limits allow for that many `days`."""
    assert scenario.crew
    load, room = np.zeros(len(scenario.gears)), scenario.crew.sets_per_day
    for index in order:
        gear = scenario.gears[index]
        traps = min((room + 1e-9) // gear.handling, gear.owned or MAX_SETS, gear.limit // max(days, 1))
        load[index] = traps // string * string if traps >= string or load.any() else traps
        room -= load[index] * gear.handling
    return load


def candidates(scenario: Scenario, worth: Floats, gears: list[int]) -> list[Floats]:
    """The loads worth trying from some of the gears, given what one set of each (gear,) is `worth`.

    They are full days that favour the best gears for the crew's time or for the money, and light days for a thin purse.
    """
    crew = scenario.crew
    assert crew
    time, cost = np.array([(gear.handling, gear.cost) for gear in scenario.gears]).T
    orders = [sorted(gears, key=lambda index: -worth[index] / spent[index]) for spent in (time, cost)]
    leaders = {order[0] for order in orders if order}
    orders = [order[:count] for order in orders for count in range(2, len(gears) + 1)] + [[gear] for gear in gears]
    orders += [[leader, gear] for leader in leaders for gear in gears if gear != leader]
    string, loads = crew.traps_per_string, []
    for order in orders:
        for days in (crew.minimum_days, crew.days_per_period or 1):
            tied, loose = filled(order, scenario, string, days), filled(order, scenario, 1, days)
            loads += [tied] if most_days(tied, scenario) >= most_days(loose, scenario) else [tied, loose]
    for best in leaders:
        full = filled([best], scenario, string)
        loads += [np.minimum(np.ceil(full * share / string) * string, full) for share in (1 / 2, 1e-9)]
    distinct = {tuple(load): load for load in loads}.values()
    return [load for load in distinct if most_days(load, scenario) >= max(crew.minimum_days, 1)]


def daily_load(table: Floats, scenario: Scenario) -> Floats | None:
    """The load (gear,) that a schedule (period, gear) sets on every one of its field days, if it has one."""
    days = scenario.field_days(table)
    if not days.any():
        return None
    load = table[days.argmax()] // days.max()
    return load if np.array_equal(days[:, None] * load, table) else None
