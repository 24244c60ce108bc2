"""The decision problem's settings, and the named scenarios."""

from greencrab_env.scenario.definition import (
    MAX_SETS,
    Amount,
    Gear,
    Name,
    Recruitment,
    Scenario,
    ScenarioLike,
    load_scenario,
    scenario_names,
)

__all__ = [
    "MAX_SETS",
    "Amount",
    "Gear",
    "Name",
    "Recruitment",
    "Scenario",
    "ScenarioLike",
    "load_scenario",
    "scenario_names",
]
