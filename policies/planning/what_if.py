"""Another calendar or another budget, beside a plan's recommendation on the same episodes. It needs no search."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from greencrab_env import InputError
from greencrab_env.simulation.limits import Limits
from greencrab_env.support.arrays import Floats
from policies.evaluation.episodes import play
from policies.families import baselines
from policies.families.policy import Policy
from policies.planning.findings import Comparison, Prospect
from policies.planning.plan import Plan
from policies.search.loads import daily_load


@dataclass(frozen=True)
class Alternative:
    policy: Policy
    """The schedule as it was played, in a scenario with no budget."""
    changed: list[int]
    """The periods in which the crew's limits or a closure altered what was asked."""
    prospects: dict[str, Prospect]  # alternative, recommended, present and, if the plan knows that year, latest
    comparisons: dict[str, Comparison]  # of the alternative with each of the others


def _whole(given: ArrayLike | None, shape: tuple[int, ...], what: str) -> Floats:
    try:
        counts = np.asarray(given, float)
    except (TypeError, ValueError):
        counts = np.array(np.nan)
    if counts.shape != shape or not ((counts >= 0) & (counts < 1e12) & (counts == counts.round())).all():
        raise InputError(f"Give whole numbers of {what}, 0 or more, for each of the {shape[0]} periods.")
    return counts


def sets_for_budget(plan: Plan, budget: float) -> Floats:
    """The best of the schedules that the plan found, among those that this much a year can pay for."""
    options = plan.findings.options
    if 0 <= budget - plan.scenario.cost(plan.calendar).sum() < 1:
        return plan.calendar
    if not budget >= options[0].cost:
        least = f"{options[0].cost:,.0f}"
        raise InputError(f"The cheapest schedule that keeps to the limits costs {least} a year. Give at least that.")
    return np.array([option.sets for option in options if option.cost <= budget][-1], float)


def sets_for_days(plan: Plan, days: ArrayLike, like: Floats | None = None) -> Floats:
    """The traps of a schedule `like` this (period, gear), by default the plan's, on other field days (period,)."""
    scenario = plan.scenario
    if scenario.crew is None:
        raise InputError(f"Scenario {scenario.name} has no crew, and so no field days. Give sets instead.")
    counts = _whole(days, plan.calendar.shape[:1], "field days")
    options = [np.array(option.sets, float) for option in plan.findings.options]
    tables = (plan.calendar if like is None else like, plan.calendar, *options[len(options) // 2 :])
    found = (daily_load(table, scenario) for table in tables)
    load = next((load for load in found if load is not None), np.zeros(len(scenario.gears)))
    return counts[:, None] * load


def try_instead(plan: Plan, sets: ArrayLike | None, episodes: int) -> Alternative:
    """Score sets (period, gear) under the crew's limits. They may cost more than the budget."""
    scenario, seed = plan.scenario, plan.findings.seed
    sets, free = _whole(sets, plan.calendar.shape, "sets of each gear"), scenario.replace(budget=None)
    limits = Limits(free)
    made = limits.season(np.minimum(sets, limits.limits)).sets
    policy = Policy("schedule", {"sets": made}, free, {"method": "what if"})
    others = {"recommended": plan.policy, "present": baselines.present(scenario)}
    if latest := plan.findings.basis.latest:
        others["latest"] = baselines.uncut(np.array(latest.sets), scenario)
    played = {"alternative": play(policy, free, episodes, seed)}
    played |= {name: play(other, scenario, episodes, seed) for name, other in others.items()}
    if latest:
        played["latest"] = latest.costed(played["latest"], scenario)
    return Alternative(
        policy=policy,
        changed=np.flatnonzero((made != sets).any(axis=1)).tolist(),
        prospects={name: Prospect.of(runs, scenario, plan.findings.target) for name, runs in played.items()},
        comparisons={name: Comparison.of(played["alternative"], played[name]) for name in others},
    )
