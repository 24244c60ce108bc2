"""The decision problem's settings, and the named scenarios."""

from greencrab_env.scenario.change import Change
from greencrab_env.scenario.definition import Recruitment, Scenario, ScenarioLike, load_scenario, scenario_names
from greencrab_env.scenario.programme import MAX_SETS, Amount, Crew, Gear, Name, Target

__all__ = [
    "MAX_SETS",
    "Amount",
    "Change",
    "Crew",
    "Gear",
    "Name",
    "Recruitment",
    "Scenario",
    "ScenarioLike",
    "Target",
    "load_scenario",
    "scenario_names",
]
