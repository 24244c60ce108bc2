"""The cheapest way to stay under a target, judged on episodes kept for choosing."""

from bisect import bisect_left
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from greencrab_env import Scenario
from greencrab_env.scenario import Target
from greencrab_env.support.arrays import Floats
from policies.evaluation.episodes import Episodes, Purpose, play
from policies.families.policy import Policy
from policies.planning.findings import Chance
from policies.search.calendars import Menu

MARGIN = 1.5
"""Standard errors to spare, as the first plan to pass is likelier than not to have been lucky."""


def meets(played: Episodes, target: Target) -> bool:
    chance = Chance.of(played, target)
    return chance.season - MARGIN * chance.season_se >= target.probability


def nearest(played: Episodes, target: Target) -> Target:
    """The lowest target, to two figures, that these episodes meet as surely."""
    measure = "biomass_kg" if target.catch_rate is None else "catch_rate"
    seasons = played.yearly_kg if target.catch_rate is None else played.yearly_catch_rate
    level = max(float(np.quantile(seasons, target.probability)), 1e-3)
    while True:
        step = 10 ** (np.floor(np.log10(level) + 1e-9) - 1)
        level = float(f"{(np.floor(level / step + 1e-9) + 1) * step:.2g}")
        if meets(played, reachable := target.model_copy(update={measure: level})):
            return reachable


class Cheapest(NamedTuple):
    sets: Floats  # (period, gear)
    cost: float


def cheapest(
    menu: Menu, policy_for: Callable[[Floats], Policy], scenario: Scenario, episodes: int, seed: int
) -> Cheapest | None:
    """The first schedule of an efficient menu whose policy meets the scenario's target, if any does."""
    target = scenario.target
    assert target

    def passes(index: int) -> bool:
        return meets(play(policy_for(menu.sets[index]), scenario, episodes, seed, Purpose.SELECTION), target)

    first = bisect_left(range(len(menu.cost)), True, key=passes)
    return Cheapest(menu.sets[first], float(menu.cost[first])) if first < len(menu.cost) else None
