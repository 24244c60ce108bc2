"""Fixed-effort policies."""

from collections.abc import Mapping

import numpy as np

from greencrab_env import InputError, Scenario, load_scenario
from greencrab_env._support.arrays import Array, namespace
from greencrab_env.scenario import ScenarioLike
from policies.families.policy import Policy


def fixed(sets: Array | Mapping[str, Array], scenario: ScenarioLike = "drayton") -> Policy:
    """The same sets whatever is caught: (gear,) for a constant effort, or (period, gear) for a schedule.

    A mapping by gear name also serves: `fixed({"shrimp": 36})`. Gears that it leaves out are not set.
    """
    scenario = load_scenario(scenario)
    names, periods = [gear.name for gear in scenario.gears], scenario.calendar.periods
    if any(isinstance(key, str) for key in getattr(sets, "keys", tuple)()):
        sets = dict(sets)  # A Series or DataFrame goes by its labels, and not by their order.
    if isinstance(sets, Mapping) and (unknown := set(sets) - set(names)):
        raise InputError(f"The scenario has no gear {unknown.pop()!r}. Its gears are {', '.join(names)}.")
    try:
        if isinstance(sets, Mapping):
            sets = np.transpose([np.broadcast_to(sets.get(name, 0), periods) for name in names])
        table = np.rint(np.broadcast_to(np.asarray(sets, float), (periods, len(names))))
    except ValueError:
        raise InputError(
            f"Give sets for each of {len(names)} gears ({', '.join(names)}), once or for each of {periods} periods."
        ) from None
    for gear, column in zip(scenario.gears, table.T, strict=True):
        if not ((column >= 0) & (column <= gear.limit)).all():
            raise InputError(
                f"Sets of {gear.name} must be from 0 to its limit, {gear.limit}. Change them, or the limit."
            )
    table[list(scenario.calendar.closed)] = 0
    return Policy("schedule", {"sets": table}, scenario)


def yearly_cost(table: Array, scenario: Scenario) -> Array:
    """Cost units a year of sets (period, gear), closed periods left out."""
    is_open = ~np.isin(np.arange(scenario.calendar.periods), scenario.calendar.closed)
    return (table @ np.array([gear.cost for gear in scenario.gears])) @ (is_open * 1.0)


def within_budget(table: Array, scenario: Scenario) -> Array:
    """Sets (period, gear) cut evenly to fit the budget, where the simulator would let it run out in mid-season."""
    if scenario.budget is None:
        return table
    return table * scenario.budget / namespace(table).maximum(yearly_cost(table, scenario), max(scenario.budget, 1e-9))


def affordable(table: Array, scenario: Scenario) -> Policy:
    """The schedule in whole sets that is nearest to sets (period, gear) and fits the limits and the budget."""
    table = within_budget(np.minimum(table, [gear.limit for gear in scenario.gears]), scenario)
    for offset in np.linspace(0.5, 0, 11):
        whole = np.floor(table + offset)
        if scenario.budget is None or yearly_cost(whole, scenario) <= scenario.budget:
            break
    return fixed(whole, scenario)


def no_trapping(scenario: ScenarioLike = "drayton") -> Policy:
    return fixed({}, scenario)


def historical(scenario: ScenarioLike = "drayton") -> Policy:
    """The present programme's effort, spread evenly, and cut to fit the scenario's limits and budget."""
    scenario = load_scenario(scenario)
    sets = [gear.historical for gear in scenario.gears]
    return affordable(np.tile(sets, (scenario.calendar.periods, 1)), scenario)
