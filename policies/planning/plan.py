"""The main job: a recommendation, scored on fresh episodes and tried against its doubts; and a plan's folder."""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import ValidationError

from greencrab_env import InputError, Scenario
from greencrab_env.scenario import Target
from greencrab_env.simulation.draws import MAX_CARRIED, posterior_of
from greencrab_env.support.arrays import Floats
from greencrab_env.support.progress import progress_bar
from policies.evaluation.episodes import Episodes, check_episodes, play
from policies.evaluation.scoring import check_target, score
from policies.families import baselines
from policies.families.family import limits_of, open_periods
from policies.families.policy import Policy, load
from policies.planning import gains, history, sensitivity
from policies.planning.findings import (
    VERSION,
    Basis,
    Chance,
    Comparison,
    Findings,
    Option,
    Point,
    Prospect,
    Question,
    Saving,
)
from policies.planning.recommendation import Recommendation, recommend, within_limits
from policies.search.calendars import Menu
from policies.search.loads import daily_load
from policies.search.tuning import STEPS, Search

FULL_EFFORT = 1000
"""With fewer scoring episodes than this, the searches are shortened in proportion."""
SPENDING = (0.5, 0.75, 0.9, 1, 1.1, 1.25, 1.5, 2)
"""Multiples of the plan's cost at which the frontier is scored."""


@dataclass(frozen=True)
class Plan:
    findings: Findings
    policy: Policy
    """The recommendation."""
    card: Policy
    network: Policy

    @property
    def scenario(self) -> Scenario:
        """As it was planned for: with the start carried forward, and the price that the question implies."""
        return self.policy.scenario

    @property
    def calendar(self) -> Floats:
        return np.array(self.findings.calendar, float)

    @property
    def load(self) -> Floats | None:
        """The traps (gear,) of each field day under the recommendation, if there is a crew and they never change."""
        if self.findings.recommended == "card" and self.scenario.crew:
            return self.card.arrays["load"]
        return daily_load(self.calendar, self.scenario)

    @property
    def scores(self) -> pd.DataFrame:
        return pd.DataFrame(self.findings.scores)

    def save(self, folder: Path) -> None:
        self.network.save(folder / "adaptive")
        self.card.save(folder / "card")
        self.policy.save(folder)
        (folder / "plan.json").write_text(self.findings.model_dump_json() + "\n", encoding="utf-8")


def load_plan(folder: str | Path) -> Plan:
    """A plan as `greencrab plan` left it. Nothing is computed again."""
    folder = Path(folder)
    if (folder / "coast-plan.json").is_file():
        raise InputError(
            f"{folder} holds a coast's plan, and one bay's is needed here. Edit the coast, and plan again."
        )
    if not (path := folder / "plan.json").is_file():
        raise InputError(f"There is no {path}. Give a folder written by `greencrab plan`, or make the plan again.")
    try:
        record = json.loads(path.read_bytes())
        if (version := record["format_version"]) not in range(1, VERSION + 1):
            raise InputError(
                f"{path} has format_version {version}, and this greencrab reads up to {VERSION}. Upgrade it."
            )
        findings = Findings.model_validate(record)
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, RecursionError, ValidationError):
        raise InputError(
            f"{path} is not a whole greencrab plan. Copy the folder again, or make the plan anew."
        ) from None
    return Plan(findings, load(folder), load(folder / "card"), load(folder / "adaptive"))


def problem_for(scenario: Scenario, year: int, price: float | None = None) -> tuple[Scenario, Question]:
    """The scenario that a plan for `year` solves, and which of the three questions that is."""
    if scenario.observation == "state":
        raise InputError('A plan is for a crew, which cannot see the true population. Set observation = "catch".')
    if scenario.start == "latest" and year > (latest := posterior_of(scenario).years[-1] + 1):
        scenario = scenario.replace(start=min(year, latest + MAX_CARRIED))
    if price is not None:
        scenario = scenario.replace(price=price, target=None)
    elif scenario.target or (scenario.crew and scenario.budget is not None):
        scenario = scenario.replace(price=0)
    return scenario, "target" if scenario.target else "price" if scenario.price else "budget"


def _menu(chosen: Recommendation, calendar: Floats) -> Menu:
    """The search's menu, with the plan's own calendar in its place."""
    scheduler, table = chosen.search.scheduler, calendar[None]
    own = Menu(table, scheduler.cost(table), *scheduler.tried(table))
    return Menu(*map(np.concatenate, zip(own, chosen.menu, strict=True))).efficient()


def _frontier(menu: Menu, cost: float, scenario: Scenario, episodes: int, seed: int) -> dict[float, Point | None]:
    """The best schedule that each of the SPENDING multiples of a cost pays for, whatever the budget; 0 is the least."""
    free = scenario.replace(budget=None)

    @cache
    def point(index: int) -> Point:
        sets = menu.sets[index]
        kg = play(Policy("schedule", {"sets": sets}, free), free, episodes, seed).biomass_kg.mean()
        return Point(
            family="seasonal", price=None, cost=menu.cost[index], field_days=free.field_days(sets).sum(), biomass_kg=kg
        )

    places = menu.cost.searchsorted(np.multiply(SPENDING, cost or menu.cost[-1] / 4) + 1e-6, side="right") - 1
    paid_for = {times: point(index) if index >= 0 else None for times, index in zip(SPENDING, places, strict=True)}
    # The curve starts at the crew's fewest days, fully worked: a day with hardly a trap costs nearly as much.
    days = free.field_days(menu.sets).sum(axis=1)
    return {0: point(np.flatnonzero(days == days[0])[-1] if scenario.least_budget else 0), **paid_for}


def _play(chosen: Recommendation, basis: Basis, episodes: int) -> dict[str, Episodes]:
    search, scenario = chosen.search, chosen.search.scenario
    uncut = {"latest": np.array(basis.latest.sets)} if basis.latest else {}
    uncut["heavy"] = np.outer(open_periods(scenario), limits_of(scenario))
    policies = chosen.policies | {name: baselines.uncut(sets, scenario) for name, sets in uncut.items()}
    with progress_bar("Scoring", episodes * len(policies), search.progress) as advance:
        played = {name: play(one, scenario, episodes, search.seed, advance=advance) for name, one in policies.items()}
    if basis.latest:
        played["latest"] = basis.latest.costed(played["latest"], scenario)
    return played | {"recommended": played[chosen.name]}


def _untried_kg(calendar: Floats, basis: Basis, scenario: Scenario, episodes: int, seed: int) -> float | None:
    if not calendar[basis.untried].any():
        return None
    tried = ~np.isin(np.arange(len(calendar)), basis.untried)
    return play(baselines.uncut(tried[:, None] * calendar, scenario), scenario, episodes, seed).biomass_kg.mean()


def make_plan(
    scenario: Scenario,
    question: Question,
    *,
    year: int,
    target: float | None = None,
    episodes: int = 4000,
    seed: int = 0,
    progress: bool = False,
) -> tuple[Plan, Episodes]:
    """A plan for what `problem_for` gives, and its recommendation's episodes. A `target` in kg is only reported."""
    check_target(target)
    check_episodes(episodes, scenario)
    effort = min(episodes / FULL_EFFORT, 1)
    steps = {"adaptive": round(STEPS["adaptive"] * max(effort, 0.2) / 4)}  # The network is only a yardstick here.
    chosen = recommend(Search(scenario, seed, progress, effort, steps), episodes)
    search, scenario, aim, basis = chosen.search, chosen.search.scenario, chosen.aim, history.basis(scenario)
    played = _play(chosen, basis, episodes)
    own, dated = played["recommended"], "seasonal" if chosen.name == "card" else chosen.name
    watched = scenario.target or (Target(biomass_kg=min(target, 1e9)) if target else None)
    if aim and aim.nearest:
        aim = aim.model_copy(update={"nearest_chance": Chance.of(own, aim.nearest)})
    rivals: dict[str, Episodes] = {name: played[name] for name in ("latest", "present", "none") if name in played}
    shown = {name: played[name] for name in ("recommended", "constant", "card", "heavy")} | {"calendar": played[dated]}
    prospects = {name: Prospect.of(runs, scenario, watched) for name, runs in (shown | rivals).items()}
    calendar, cost = np.rint(chosen.policies[dated].arrays["sets"]), prospects["recommended"].cost
    menu, gear = _menu(chosen, calendar), sensitivity.main_gear(np.array(prospects["recommended"].sets), scenario)
    policy = chosen.policies[chosen.name]
    policy = policy if policy.limited else baselines.fixed(calendar, scenario)
    past, split = np.array(basis.latest.sets, float) if basis.latest else np.rint(scenario.present_sets), None
    past_days = basis.latest.field_days(scenario) if basis.latest else None
    if cost and past.any():
        rivals["matched"] = gains.with_money_of(own, past, scenario, seed, past_days)
        split = gains.split(own, rivals["matched"], scenario.cost(past, past_days), calendar, scenario, seed)

    # What a target settles is the money, so its doubts ask whether that money is well spent.
    spent = max(cost, scenario.least_budget)
    asked = scenario.replace(price=0, budget=spent) if question == "target" and chosen.name != "card" else scenario
    worlds = sensitivity.stress(
        policy,
        calendar,
        past,
        list(sensitivity.other_assumptions(asked, gear, question == "price", past)),
        target=(aim and aim.nearest) or watched,
        episodes=episodes if policy.kind == "schedule" else min(episodes, 2048),
        tuning_episodes=search.episodes,
        seed=seed,
        past_days=past_days,
        progress=progress,
    )
    network = min((played[name].loss for name in ("adaptive", "ppo") if name in played), key=np.mean)
    adapting, carded = (Saving.of(loss, played["constant"].loss) for loss in (network, played["card"].loss))
    scores = score({name: runs for name, runs in played.items() if name != "heavy"}, "constant", watched)
    frontier = _frontier(menu, prospects["calendar"].cost, scenario, episodes, seed)
    findings = Findings(
        year=year,
        seed=seed,
        episodes=episodes,
        question=question,
        recommended=chosen.name,
        calendar=calendar.tolist(),
        main_gear=None if gear is None else scenario.gears[gear].name,
        prospects=prospects,
        comparisons={name: Comparison.of(own, runs) for name, runs in rivals.items()},
        card_gain=Saving.of(played["card"].loss, played["seasonal"].loss),
        network_gain=Saving.of(network, played["seasonal"].loss),
        kept=carded.share / adapting.share if adapting.verdict > 0 else None,
        present_breaks_limits=not within_limits(chosen.policies["present"], scenario),
        target=watched,
        aim=aim,
        worlds=worlds,
        break_even=None if gear is None else sensitivity.break_even(asked, menu, gear, search.episodes, seed),
        more_traps=None if gear is None else sensitivity.more_traps(asked, calendar, gear, own, search.episodes, seed),
        influences=sensitivity.influences(own, scenario)[:5],
        frontier=sorted(set(filter(None, frontier.values())), key=lambda point: point.cost),
        options=[Option(cost=cost, sets=sets.tolist()) for cost, sets in zip(menu.cost, menu.sets, strict=True)],
        scores=scores.assign(crabs=scores.abundance).to_dict("records"),  # type: ignore[arg-type]
        basis=basis,
        split=split,
        placement=gains.placement(policy, scenario, min(episodes, 2048), seed),
        margins=[frontier[0.9], frontier[1.1]] if calendar.any() else [],
        untried_kg=_untried_kg(calendar, basis, scenario, episodes, seed),
    )
    return Plan(findings, policy, chosen.policies["card"], chosen.policies["adaptive"]), own
