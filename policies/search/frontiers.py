"""The cost-biomass frontier: what each level of spending buys, by policy family."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, product

import pandas as pd

from greencrab_env import Coast
from greencrab_env.scenario import ScenarioLike
from greencrab_env.scenario.coast import load_problem
from greencrab_env.support.cores import in_threads
from policies.evaluation.episodes import check_episodes, play
from policies.evaluation.scoring import standard_error
from policies.families.policy import Policy
from policies.search.coast import STEPS as COAST_STEPS
from policies.search.coast import coast_frontier
from policies.search.tuning import STEPS, FamilyName, Search, check_family

DEARER, CHEAPER = (2, 4), (1 / 2, 1 / 5)
"""Multiples of the scenario's price at which the searches are repeated."""
BUDGETS = (1 / 2, 3 / 4, 3 / 2, 2)
"""Multiples of its budget, which take their place where the price is 0."""


def _by_price(search: Search, families: Sequence[FamilyName]) -> list[tuple[FamilyName, Policy]]:
    def retune(task: tuple[FamilyName, tuple[float, ...]]) -> list[tuple[FamilyName, Policy]]:
        family, multiples = task
        prices = [min(search.scenario.price * multiple, 1e9) for multiple in multiples]
        return [(family, policy) for policy in search.along(family, prices)]

    return list(chain(*in_threads(retune, product(families, (DEARER, CHEAPER)))))


def _by_budget(search: Search, families: Sequence[FamilyName]) -> Iterator[tuple[FamilyName, Policy]]:
    scenario = search.scenario
    budgets = {min(max(multiple * (scenario.budget or 0), scenario.least_budget), 1e9) for multiple in BUDGETS}
    for budget in budgets - {scenario.budget} if scenario.budget else ():
        other = replace(search, scenario=scenario.replace(budget=budget), steps={"adaptive": STEPS["adaptive"] // 4})
        other.tune(families)
        yield from ((family, other.best(family)) for family in families)


def frontier(
    scenario: ScenarioLike = "drayton",
    families: Sequence[FamilyName] = ("constant", "seasonal", "rule", "zones", "adaptive", "card"),
    *,
    episodes: int = 4000,
    seed: int = 0,
    progress: bool = False,
) -> pd.DataFrame:
    """Tune each of the `families` at a fifth to four times the scenario's price, and score it on fresh `episodes`.

    Where the price is 0 the budget is the question, and runs from a half to twice the scenario's instead. A row has
    the mean cost, kg of crab and damage per period.

    Args:
        scenario: A `Scenario` or a `Coast`, its name or its file. A coast's budget runs from a quarter of what all its
            crew's days cost up to the whole.
        families: As `optimise` names them; by default all.
        episodes: How many each policy is scored on.
        seed: Chooses the tuning and the scoring episodes.
        progress: Whether to show it.
    """
    if isinstance(problem := load_problem(scenario), Coast):
        suited = list(COAST_STEPS) if set(families) == set(STEPS) else families
        return coast_frontier(problem, suited, episodes, seed, progress)
    scenario, rows = problem, []
    check_episodes(episodes, scenario)
    for family in families:
        check_family(family)
    search = Search(scenario, seed, progress)
    search.tune(families)
    found = [(family, search.best(family)) for family in families]
    found += _by_price(search, families) if scenario.price else _by_budget(search, families)
    found.sort(key=lambda pair: (families.index(pair[0]), -pair[1].scenario.price, pair[1].scenario.budget or 0))
    for family, policy in found:
        budget = scenario.budget if scenario.price else policy.scenario.budget
        played = play(policy, scenario.replace(budget=budget), episodes, search.seed)
        rows.append(
            {
                "family": family,
                "price": policy.scenario.price,
                "cost": played.cost.mean(),
                "biomass_kg": played.biomass_kg.mean(),
                "biomass_se": standard_error(played.biomass_kg),
                "damage": played.damage.mean(),
                **({} if scenario.price else {"budget": budget}),
            }
        )
    return pd.DataFrame(rows)
