"""The scenario that a command's options describe."""

from greencrab_env import Scenario, load_scenario
from greencrab_env.scenario import ScenarioLike


def chosen(scenario: ScenarioLike, budget: float | None) -> Scenario:
    scenario = load_scenario(scenario)
    return scenario if budget is None else scenario.replace(budget=budget)
