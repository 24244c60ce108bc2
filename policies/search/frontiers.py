"""The cost-biomass frontier: what each level of spending buys, by policy family."""

from collections.abc import Sequence
from itertools import chain, product

import pandas as pd

from greencrab_env import load_scenario
from greencrab_env._support.cores import in_threads
from greencrab_env.scenario import ScenarioLike
from policies.evaluation.episodes import check_episodes, play
from policies.evaluation.scoring import standard_error
from policies.families.policy import Policy
from policies.search.tuning import STEPS, FamilyName, Search, check_family

DEARER, CHEAPER = (2, 4), (1 / 2, 1 / 5)
"""Multiples of the scenario's price at which the searches are repeated."""


def trace_frontier(search: Search, families: Sequence[FamilyName], episodes: int) -> pd.DataFrame:
    scenario, rows = search.scenario, []
    search.tune(families)

    def retune(task: tuple[FamilyName, tuple[float, ...]]) -> list[tuple[FamilyName, Policy]]:
        family, multiples = task
        prices = [scenario.price * multiple for multiple in multiples]
        return [(family, policy) for policy in search.along(family, prices, STEPS[family] // 4)]

    found = [(family, search.best(family)) for family in families]
    found += chain(*in_threads(retune, product(families, (DEARER, CHEAPER) if scenario.price else ())))
    for family, policy in sorted(found, key=lambda pair: (families.index(pair[0]), -pair[1].scenario.price)):
        played = play(policy, scenario, episodes, search.seed)
        rows.append(
            {
                "family": family,
                "price": policy.scenario.price,
                "cost": played.cost.mean(),
                "biomass_kg": played.biomass_kg.mean(),
                "biomass_se": standard_error(played.biomass_kg),
                "damage": played.damage.mean(),
            }
        )
    return pd.DataFrame(rows)


def frontier(
    scenario: ScenarioLike = "drayton",
    families: Sequence[FamilyName] = ("constant", "seasonal", "rule", "zones", "adaptive", "card"),
    *,
    episodes: int = 4000,
    seed: int = 0,
    progress: bool = False,
) -> pd.DataFrame:
    """Tune each family at a fifth to four times the scenario's price, and score the results on fresh episodes."""
    scenario = load_scenario(scenario)
    check_episodes(episodes, scenario)
    for family in families:
        check_family(family)
    return trace_frontier(Search(scenario, seed, progress), families, episodes)
