"""Tuning the candidates for a plan's question, and choosing one that a crew can follow."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from greencrab_env import Scenario
from greencrab_env.simulation.limits import Limits
from greencrab_env.support.arrays import Floats
from policies.evaluation.episodes import Episodes, Purpose, play
from policies.families import baselines
from policies.families.policy import Policy, bundled_names, load
from policies.planning import targets
from policies.planning.findings import Aim, Saving
from policies.search.calendars import Menu
from policies.search.loads import Loads
from policies.search.tuning import FamilyName, Search

FIELD_READY = ("none", "present", "constant", "seasonal", "card")
"""Policies that need no computer, the simplest first."""
WORTHWHILE = 0.01
"""The share of the loss, or of the cost of meeting a target, that a more complicated policy must save."""


@dataclass(frozen=True)
class Recommendation:
    search: Search
    """Under a target, its scenario has the price of effort that the target implies."""
    policies: dict[str, Policy]
    name: str
    menu: Menu
    aim: Aim | None


def within_limits(policy: Policy, scenario: Scenario) -> bool:
    """Whether the simulator plays a schedule just as it stands."""
    table, limits = np.rint(policy.arrays["sets"]), Limits(scenario)
    return np.array_equal(limits.season(np.minimum(table, limits.limits)).sets, table)


def _bundled(scenario: Scenario) -> dict[str, Policy]:
    """The policies that were made for this very problem, in whatever year it starts, by their rows in the scores."""
    incidental = {name: getattr(scenario, name) for name in ("name", "site", "observation", "target", "start")}
    return {
        "full-information" if policy.full_information else policy.about["method"].split()[-1]: policy
        for policy in map(load, bundled_names())
        if not policy.misfit(scenario) and policy.scenario.replace(**incidental) == scenario
    }


def _candidates(search: Search) -> dict[str, Policy]:
    scenario, bundled = search.scenario, _bundled(search.scenario)
    # The catch-rate rules know nothing of field days, and each would take as long as all of a crew's searches.
    order: tuple[FamilyName, ...] = ("constant", "zones", "seasonal", "rule", "adaptive", "card")
    families = [family for family in order if not (scenario.crew and family in ("zones", "rule"))]
    tuned = search.tune([family for family in families if family not in bundled]) | bundled
    untuned = {"none": baselines.no_trapping(scenario), "historical": baselines.historical(scenario)}
    return untuned | {family: tuned[family] for family in families} | bundled | {"present": baselines.present(scenario)}


def _followable(name: str, policy: Policy, scenario: Scenario) -> bool:
    """A schedule must keep to the limits by itself, and a new one must not ask a crew for parts of days."""
    if policy.kind != "schedule" or name == "seasonal":
        return True
    loads = Loads(scenario)
    part_days = name == "constant" and loads.crew.day_cost and loads.daily(policy.arrays["sets"]) is None
    return not part_days and within_limits(policy, scenario)


def _simplest(scores: dict[str, Floats], free: bool = False) -> str:
    """If the effort is `free`, as when a budget is there to be spent, any clear gain beats setting no traps."""
    best = next(iter(scores))
    for name, score in scores.items():
        saving = Saving.of(score, scores[best])
        if saving.verdict > 0 and (saving.share > WORTHWHILE or (free and best == "none")):
            best = name
    return best


def _trials(policies: dict[str, Policy], scenario: Scenario, episodes: int, seed: int) -> dict[str, Episodes]:
    ready = [name for name in FIELD_READY if _followable(name, policies[name], scenario)]
    return {name: play(policies[name], scenario, episodes, seed, Purpose.SELECTION) for name in ready}


def _aimed(search: Search, menu: Menu, cheapest: targets.Cheapest, episodes: int) -> Recommendation:
    """Tune the other families at the price where the schedule just meets the target, and take the cheapest to pass."""
    asked, seed = search.scenario, search.seed
    assert asked.target
    near = cheapest.sets if cheapest.sets.any() else menu.sets[min(1, len(menu.sets) - 1)]
    scenario = asked.replace(price=float(f"{search.scheduler.marginal_price(near):.3g}"))
    search = replace(search, scenario=scenario)
    search = replace(search, given={"seasonal": search.schedule(cheapest.sets, "seasonal")})
    policies, card_for = _candidates(search), partial(search.cards.card, response=search.response)
    found = targets.cheapest(menu.within(scenario.budget), card_for, scenario, episodes, seed)
    policies["card"] = card_for((found or cheapest).sets)
    trials = _trials(policies, scenario, episodes, seed)
    costs = {name: played.cost for name, played in trials.items() if targets.meets(played, asked.target)}
    return Recommendation(search, policies, _simplest(costs), menu, Aim(target=asked.target))


def recommend(search: Search, episodes: int) -> Recommendation:
    """The simplest policy that is about as good as any, on episodes that tuning did not use and scoring will not."""
    scenario, seed, menu, cheapest = search.scenario, search.seed, search.scheduler.menu(), None
    if scenario.target:
        free = scenario.replace(budget=None)
        cheapest = targets.cheapest(menu, lambda sets: Policy("schedule", {"sets": sets}, free), free, episodes, seed)
        if cheapest and (scenario.budget is None or cheapest.cost <= scenario.budget):
            return _aimed(search, menu, cheapest, episodes)
    policies = _candidates(search)
    trials = _trials(policies, scenario, episodes, seed)
    name, aim = _simplest({name: played.loss for name, played in trials.items()}, not scenario.price), None
    if scenario.target:
        passing = [name for name, played in trials.items() if targets.meets(played, scenario.target)]
        if passing:  # The menu's steps are coarse, and it has no card.
            name, aim = _simplest({name: trials[name].cost for name in passing}), Aim(target=scenario.target)
        else:
            nearest = targets.nearest(trials[name], scenario.target)
            aim = Aim(target=scenario.target, nearest=nearest, cost_to_reach=cheapest.cost if cheapest else None)
    return Recommendation(search, policies, name, menu, aim)
