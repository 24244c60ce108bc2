"""The main job: a recommendation, scored on fresh episodes and tried against its doubts; and a plan's folder."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import ValidationError

from greencrab_env import InputError, Scenario
from greencrab_env.scenario import Target
from greencrab_env.simulation.draws import MAX_CARRIED, EpisodeSampler, posterior_of
from greencrab_env.support.arrays import Floats
from greencrab_env.support.progress import progress_bar
from policies.evaluation.episodes import Episodes, check_episodes, play
from policies.evaluation.scoring import check_target, score
from policies.families import baselines
from policies.families.family import limits_of, open_periods
from policies.families.policy import Policy, load
from policies.planning import sensitivity
from policies.planning.findings import Basis, Chance, Comparison, Findings, Option, Point, Prospect, Question, Saving
from policies.planning.recommendation import Recommendation, recommend, within_limits
from policies.search.calendars import Menu
from policies.search.tuning import STEPS, Search

VERSION = 1
FULL_EFFORT = 1000
"""With fewer scoring episodes than this, the searches are shortened in proportion."""
SPENDING = (0.5, 0.75, 1.25, 1.5, 2)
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
    if not (path := folder / "plan.json").is_file():
        raise InputError(f"There is no {path}. Give a folder written by `greencrab plan`, or make the plan again.")
    try:
        record = json.loads(path.read_bytes())
        if (version := record["format_version"]) != VERSION:
            raise InputError(f"{path} has format_version {version}, and this greencrab reads {VERSION}. Upgrade it.")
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


def _basis(scenario: Scenario) -> Basis:
    sampler, standard = EpisodeSampler(scenario), scenario.gears[scenario.standard]
    posterior, past = sampler.posterior, sampler.posterior.provenance.get("programme")
    rates = past["catch_rate"].get(standard.selectivity or standard.name, []) if past else []
    return Basis(
        model=posterior.model,
        idealised=posterior.model == "study" and "study" in posterior.provenance,
        first_year=posterior.years[0],
        last_year=posterior.years[-1],
        start_year=sampler.start_year,
        converged=posterior.diagnostics.get("converged") is not False,
        cautions=posterior.provenance.get("cautions", []),
        past_catch_rates={year: rate for year, rate in zip(posterior.years, rates, strict=False) if rate is not None},
        largest_recruitment=posterior.draws["recruits"].mean(axis=0).max(),
        capped=sensitivity.capped_share(scenario),
    )


def _menu(chosen: Recommendation, calendar: Floats) -> Menu:
    """The search's menu, with the plan's own calendar in its place."""
    scheduler, table = chosen.search.scheduler, calendar[None]
    own = Menu(table, scheduler.cost(table), *scheduler.tried(table))
    return Menu(*map(np.concatenate, zip(own, chosen.menu, strict=True))).efficient()


def _frontier(chosen: Recommendation, menu: Menu, cost: float, episodes: int) -> list[Point]:
    """What more or less money buys, whatever the budget."""
    search, free = chosen.search, chosen.search.scenario.replace(budget=None)
    spending = np.multiply((0, 1, *SPENDING), cost or menu.cost[-1] / 4) + 1e-6
    points = []
    for index in np.unique(np.maximum(menu.cost.searchsorted(spending, side="right") - 1, 0)):
        played = play(Policy("schedule", {"sets": menu.sets[index]}, free), free, episodes, search.seed)
        days = free.field_days(menu.sets[index]).sum() if free.crew else None
        kg = played.biomass_kg.mean()
        points.append(Point(family="seasonal", price=None, cost=menu.cost[index], field_days=days, biomass_kg=kg))
    return points


def _play(chosen: Recommendation, episodes: int) -> dict[str, Episodes]:
    search, played = chosen.search, {}
    policies = chosen.policies | {
        "heavy": baselines.uncut(open_periods(search.scenario)[:, None] * limits_of(search.scenario), search.scenario)
    }
    with progress_bar("Scoring", episodes * len(policies), search.progress) as advance:
        for name, policy in policies.items():
            played[name] = play(policy, search.scenario, episodes, search.seed, name=name, advance=advance)
    return played | {"recommended": played[chosen.name]}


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
    search, scenario, aim = chosen.search, chosen.search.scenario, chosen.aim
    played = _play(chosen, episodes)
    own, dated = played["recommended"], "seasonal" if chosen.name == "card" else chosen.name
    watched = scenario.target or (Target(biomass_kg=min(target, 1e9)) if target else None)
    if aim and aim.nearest:
        aim = aim.model_copy(update={"nearest_chance": Chance.of(own, aim.nearest)})
    shown = {name: played[name] for name in ("recommended", "constant", "card", "none", "present", "heavy")} | {
        "calendar": played[dated]
    }
    prospects = {name: Prospect.of(runs, scenario, watched) for name, runs in shown.items()}
    calendar, cost = np.rint(chosen.policies[dated].arrays["sets"]), prospects["recommended"].cost
    menu, gear = _menu(chosen, calendar), sensitivity.main_gear(np.array(prospects["recommended"].sets), scenario)

    # What a target settles is the money, so its doubts ask whether that money is well spent.
    spent = max(cost, scenario.least_budget)
    asked = scenario.replace(price=0, budget=spent) if question == "target" and chosen.name != "card" else scenario
    policy = chosen.policies[chosen.name]
    policy = policy if policy.limited else baselines.fixed(calendar, scenario)
    worlds = sensitivity.stress(
        policy,
        calendar,
        list(sensitivity.other_assumptions(asked, gear, question == "price")),
        target=(aim and aim.nearest) or watched,
        episodes=episodes if policy.kind == "schedule" else min(episodes, 2048),
        tuning_episodes=search.episodes,
        seed=seed,
        progress=progress,
    )
    network = min((played[name].loss for name in ("adaptive", "ppo") if name in played), key=np.mean)
    adapting, carded = (Saving.of(loss, played["constant"].loss) for loss in (network, played["card"].loss))
    scores = score({name: runs for name, runs in played.items() if name != "heavy"}, "constant", watched)
    findings = Findings(
        year=year,
        seed=seed,
        episodes=episodes,
        question=question,
        recommended=chosen.name,
        calendar=calendar.tolist(),
        main_gear=None if gear is None else scenario.gears[gear].name,
        prospects=prospects,
        comparisons={name: Comparison.of(own, played[name]) for name in ("present", "none")},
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
        frontier=_frontier(chosen, menu, prospects["calendar"].cost, episodes),
        options=[Option(cost=cost, sets=sets.tolist()) for cost, sets in zip(menu.cost, menu.sets, strict=True)],
        scores=[{str(name): value for name, value in row.items()} for row in scores.to_dict("records")],
        basis=_basis(scenario),
    )
    return Plan(findings, policy, chosen.policies["card"], chosen.policies["adaptive"]), own
