"""The schedule: `sets` (period, gear), whatever is caught. A constant effort is a schedule whose rows are alike."""

import numpy as np

from greencrab_env import Scenario
from greencrab_env.simulation.limits import Limits
from greencrab_env.simulation.observation import Observer
from greencrab_env.support.arrays import Array, Floats, namespace
from policies.families.family import Arrays, Family, Parameters, limits_of, open_periods, stride_of
from policies.families.words import effort


def sets(arrays: Arrays, observer: Observer, observation: Array) -> Array:
    return observer.period(observation) @ arrays["sets"]


def describe(arrays: Arrays, scenario: Scenario) -> str:
    if len(np.unique(arrays["sets"], axis=0)) == 1:
        return f"Every period: {effort(arrays['sets'][0], scenario)}."
    return "\n".join(f"Period {index}: {effort(row, scenario)}" for index, row in enumerate(arrays["sets"]))


FAMILY = Family(sets, describe)


def yearly_cost(table: Array, scenario: Scenario) -> Array:
    """The cost a year of sets (period, gear), closed periods left out, with field days as fractions."""
    return Limits(scenario, limited=False).allow(table, 0, 0, 0, smooth=True).cost @ (open_periods(scenario) * 1.0)


def within_budget(table: Array, scenario: Scenario) -> Array:
    """Sets (period, gear) cut evenly to fit the budget, where the simulator would let it run out in mid-season."""
    if scenario.budget is None:
        return table
    return table * scenario.budget / namespace(table).maximum(yearly_cost(table, scenario), max(scenario.budget, 1e-9))


def affordable(table: Floats, scenario: Scenario) -> Floats:
    """The whole sets (period, gear) that are nearest to `table` and fit the limits, the closures and the budget."""
    table = within_budget(np.minimum(table, limits_of(scenario)), scenario)
    cut = Limits(scenario.replace(budget=None)).season(np.rint(table * np.linspace(1, 0, 201)[:, None, None]))
    fits = cut.cost.sum(axis=1) <= (np.inf if scenario.budget is None else scenario.budget)
    return Limits(scenario).season(cut.sets[fits.argmax() if fits.any() else -1]).sets


def table_of(x: Array, scenario: Scenario) -> Array:
    """The sets (period, gear) that x asks for, before any budget."""
    return x.reshape(-1, len(scenario.gears)) * np.ones((scenario.calendar.periods, 1))


def parameters(scenario: Scenario, constant: Floats, seasonal: bool) -> Parameters:
    """x is sets by gear, once or for each period in turn. It starts at a constant effort (gear,)."""
    limits = limits_of(scenario)
    labels = [f"[{period}]" for period in range(scenario.calendar.periods)] if seasonal else [""]
    return Parameters(
        family="schedule",
        start=np.tile(constant, len(labels)),
        low=np.tile(0 * limits, len(labels)),
        high=np.tile(limits, len(labels)),
        stride=lambda x: np.tile(stride_of(x, limits), len(labels)),
        arrays=lambda x: {"sets": within_budget(table_of(x, scenario), scenario)},
        finished=lambda x: {"sets": affordable(table_of(x, scenario), scenario)},
        names=tuple(gear.name + label for label in labels for gear in scenario.gears),
    )
