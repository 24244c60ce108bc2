"""Fixed-effort policies."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from greencrab_env import Coast, InputError, Scenario
from greencrab_env.scenario import ScenarioLike
from greencrab_env.scenario.coast import load_problem
from greencrab_env.support.arrays import Array, Floats
from policies.families.coast import fixed_split, no_crew
from policies.families.policy import Policy
from policies.families.schedule import affordable


class _Default(str):
    """A scenario's name that the caller did not give."""


_UNNAMED = _Default("drayton")


def _noted(policy: Policy, baseline: str, scenario: ScenarioLike) -> Policy:
    return replace(policy, about={"baseline": baseline}) if scenario is _UNNAMED else policy


def unplaced(policy: Any) -> bool:
    """Whether it is a baseline that was made without naming a scenario."""
    return isinstance(policy, Policy) and "baseline" in policy.about


def in_scenario(policy: Any, scenario: Scenario) -> Any:
    """The policy or, if it is `unplaced`, the same baseline for this scenario."""
    return (
        {"none": no_trapping, "historical": historical}[policy.about["baseline"]](scenario)
        if unplaced(policy)
        else policy
    )


def fixed(sets: Array | Mapping[str, Array], scenario: ScenarioLike = "drayton") -> Policy:
    """The same one-day sets whatever is caught.

    Args:
        sets: (gear,) for a constant effort, or (period, gear) for a schedule. A mapping by gear name also serves:
            `fixed({"shrimp": 36})`. Gears that it leaves out are not set. On a coast, field days (bay,).
        scenario: A `Scenario` or a `Coast`, its name or its file.
    """
    if isinstance(scenario := load_problem(scenario), Coast):
        return fixed_split(sets, scenario)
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


def uncut(sets: Floats, scenario: Scenario) -> Policy:
    """Sets (period, gear) that are scored as they stand, whatever the budget, the closures and the crew's limits."""
    return Policy("schedule", {"sets": np.rint(sets), "uncut": np.True_}, scenario)


def no_trapping(scenario: ScenarioLike = _UNNAMED) -> Policy:
    """Stopping. It is scored as free, as a crew's minimum stops too.

    Args:
        scenario: A `Scenario`, its name or its file. By default as for `historical`.
    """
    if isinstance(own := load_problem(scenario), Coast):
        return no_crew(own)
    return _noted(uncut(0 * own.present_sets, own), "none", scenario)


def present(scenario: Scenario) -> Policy:
    """The present programme as it is."""
    return uncut(scenario.present_sets, scenario)


def historical(scenario: ScenarioLike = _UNNAMED) -> Policy:
    """The present programme's effort, cut to fit the limits and the budget.

    Args:
        scenario: A `Scenario`, its name or its file. By default whichever `evaluate` scores it in, and elsewhere
            "drayton".
    """
    if isinstance(own := load_problem(scenario), Coast):
        raise InputError("A coast has no present programme. Compare with policies.even_split or policies.fixed.")
    return _noted(fixed(affordable(own.present_sets, own), own), "historical", scenario)
