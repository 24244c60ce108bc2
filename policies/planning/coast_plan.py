"""A coast's plan: a calendar of field days, a rule for moving them, and how both fare at other local shares."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from greencrab_env import Coast, InputError
from greencrab_env.coast.world import CoastWorld
from greencrab_env.support.arrays import Floats
from greencrab_env.support.progress import progress_bar
from policies.evaluation.coast import CoastEpisodes, play_coast
from policies.evaluation.episodes import Purpose, check_episodes
from policies.evaluation.scoring import score
from policies.families.coast import CoastPolicy, even_split, fixed_split, follow_catch, no_crew
from policies.search.coast import CoastSearch

FILE = "coast-plan.json"
SHARES = (0.1, 0.5, 0.9)
"""Of the recruits that come from the coast's own adults, which is barely known."""


@dataclass(frozen=True, eq=False)
class CoastPlan:
    """The tables are those of the CSV files, which docs/region.md explains."""

    calendar: CoastPolicy
    rule: CoastPolicy
    recommended: str  # "calendar" or "rule"
    year: int
    episodes: int
    tables: dict[str, pd.DataFrame]  # schedule, scores, shares, bays and links

    @property
    def coast(self) -> Coast:
        return self.calendar.scenario

    @property
    def scores(self) -> pd.DataFrame:
        return self.tables["scores"]

    @property
    def policy(self) -> CoastPolicy:
        return self.rule if self.recommended == "rule" else self.calendar


def whole_days(split: CoastPolicy, world: CoastWorld) -> Floats:
    """The days (period, bay) that a crew works in a year of a fixed split."""
    spent, owed, days = 0.0, np.zeros(len(world.weights)), list[Floats]()
    for period, shares in enumerate(split.arrays["shares"]):
        worked, cost, owed = world.crew.allow(shares * world.crew.days_per_period, np.array(spent), owed, period)
        spent, days = spent + cost, [*days, worked]
    return np.array(days)


def _schedule(days: Floats, world: CoastWorld, year: int) -> pd.DataFrame:
    """As a bay's, with a row for each period and bay."""
    coast, (period, bay) = world.coast, np.indices(days.shape).reshape(2, -1)
    gears = dict.fromkeys(gear.name for one in coast.bays for gear in one.scenario.gears)
    dates = [(n, *map(str, coast.bays[0].scenario.calendar.dates(year, n))) for n in period.tolist()]
    sets = pd.DataFrame([world.loads[n] for n in bay], columns=[*gears]).fillna(0).mul(days.ravel(), axis=0)
    rest = {"cost": (days * world.day_costs).ravel(), "field_days": days.ravel().astype(int)}
    rest["bay"] = np.array(coast.names)[bay]
    parts = pd.DataFrame(dates, columns=["period", "start", "end"]), sets.astype(int), pd.DataFrame(rest)
    return pd.concat(parts, axis=1)


def _bays(world: CoastWorld, days: dict[float, Floats], played: dict[str, CoastEpisodes], plan: str) -> pd.DataFrame:
    coast, ours, none = world.coast, played[plan], played["none"]
    sent, reached = world.sources * (1 - np.eye(len(coast.bays))), ours.bay_kg > 0
    columns = {
        "bay": coast.names,
        "field_days": days[coast.larvae.local_share].sum(axis=0).astype(int),
        **{f"days_at_{100 * share:.0f}": days[share].sum(axis=0).astype(int) for share in SHARES},
        "rule_days": played["rule"].days.sum(axis=0),
        "weight": world.weights,
        "kg_untrapped": none.bay_kg.mean(axis=0),
        "kg_with_plan": ours.bay_kg.mean(axis=0),
        "recruits_sent": sent.sum(axis=1),
        "recruits_from_other_bays": sent.sum(axis=0),
        "chance_of_arrival": np.where(world.empty, reached.mean(axis=0), np.nan),
        "chance_found": np.where(world.empty, (ours.bay_catch > 0).sum(axis=0) / reached.sum(axis=0).clip(1), np.nan),
    }
    return pd.DataFrame(columns)


def plan_coast(coast: Coast, year: int, episodes: int, seed: int = 0, progress: bool = False) -> CoastPlan:
    """Tune, choose and score on separate episodes. The choice and the other local shares get a quarter as many."""
    if coast.observation == "state":
        raise InputError('A plan is for a crew, which cannot see the true population. Set observation = "catch".')
    check_episodes(episodes, coast)
    own, few, world = coast.larvae.local_share, max(episodes // 4, 2), CoastWorld(coast)
    coasts = {share: coast.replace(larvae={"local_share": share}) for share in sorted({*SHARES, own})}
    searches = {share: CoastSearch(one, seed, progress) for share, one in coasts.items()}
    days = {share: whole_days(search.best("seasonal"), world) for share, search in searches.items()}
    plans = {"calendar": fixed_split(days[own], coast), "rule": searches[own].best("rule")}
    rivals = {"none": no_crew(coast), "even": even_split(coast), "catch": follow_catch(coast)}

    with progress_bar("Scoring the plan", 5 * episodes + (4 * len(coasts) + 2) * few, progress) as advance:

        def play(policy: CoastPolicy, on: Coast, count: int, purpose: Purpose = Purpose.SCORING) -> Any:
            return play_coast(policy, on, count, seed, purpose, advance=advance)

        best = min(plans, key=lambda name: play(plans[name], coast, few, Purpose.SELECTION).loss.mean())
        played = {name: play(policy, coast, episodes) for name, policy in (rivals | plans).items()}
        by_share = {}
        for share, other in coasts.items():
            tried = {"even": rivals["even"], **plans, "own calendar": fixed_split(days[share], other)}
            by_share[share] = score({name: play(policy, other, few) for name, policy in tried.items()}, "even")

    shares = pd.concat(by_share, names=["local_share", None]).droplevel(-1).reset_index()
    links = pd.DataFrame(world.sources, pd.Index(coast.names, name="source"), pd.Index(coast.names, name="bay"))
    tables = {
        "schedule": _schedule(days[own], world, year),
        "scores": score(played, "even"),
        "shares": shares[["local_share", "policy", "loss", "loss_se", "difference", "difference_se"]],
        "bays": _bays(world, days, played, best),
        "links": links.melt(value_name="share", ignore_index=False).reset_index().query("share >= 0.001"),
    }
    return CoastPlan(plans["calendar"], plans["rule"], best, year, episodes, tables)
