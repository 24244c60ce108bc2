"""A plan's tables and pages."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from greencrab_app.reports import answers, describe, plan_notes
from greencrab_app.reports.figures import plans as figures
from greencrab_app.reports.pages import render
from greencrab_env import SIZES, Scenario
from greencrab_env.support.arrays import Floats
from policies.evaluation.episodes import Episodes
from policies.evaluation.scoring import LARGE_MM, SMALL_MM
from policies.families import card, words
from policies.planning.findings import Prospect, Saving
from policies.planning.plan import Plan
from policies.planning.what_if import Alternative
from policies.search.loads import daily_load


def schedule(sets: Floats, scenario: Scenario, year: int) -> pd.DataFrame:
    """Sets (period, gear) by date, with their cost and, for a crew, their field days."""
    dates = [(period, *scenario.calendar.dates(year, period)) for period in range(len(sets))]
    parts = [pd.DataFrame(dates, columns=["period", "start", "end"])]
    parts.append(pd.DataFrame(sets.astype(int), columns=[gear.name for gear in scenario.gears]))
    parts.append(pd.DataFrame({"cost": scenario.cost(sets)}))
    if scenario.crew:
        parts.append(pd.DataFrame({"field_days": scenario.field_days(sets).astype(int)}))
    return pd.concat(parts, axis=1)


def episodes(played: Episodes, scenario: Scenario, first_year: int) -> pd.DataFrame:
    """A row for each gear in each period of the sample episodes. Field days and cost are the whole period's."""
    episode, step, gear = np.indices(played.sample_sets.shape).reshape(3, -1)
    year, period = np.divmod(step, scenario.calendar.periods)
    return pd.DataFrame(
        {
            "episode": episode,
            "year": first_year + year,
            "period": period,
            "gear": pd.Categorical.from_codes(gear, pd.Index([gear.name for gear in scenario.gears])),
            "sets": played.sample_sets.ravel().astype(int),
            "field_days": played.sample_days[episode, step].astype(int),
            "cost": played.sample_cost[episode, step],
        }
    )


def comparison(other: Alternative) -> pd.DataFrame:
    """Yearly means. `less_crab` is the share by which the alternative leaves less biomass than that row."""
    rows = []
    for name, prospect in other.prospects.items():
        saving = other.comparisons[name].crab if name in other.comparisons else Saving(share=0, se=0)
        means = prospect.model_dump(include={"cost", "field_days", "biomass_kg", "biomass_se", "catch", "catch_rate"})
        rows.append({"programme": name, **means, "less_crab": saving.share, "less_crab_se": saving.se})
    return pd.DataFrame(rows)


def card_rows(plan: Plan) -> pd.DataFrame:
    """The field card, as it is printed."""
    return card.table(plan.card.arrays, plan.scenario, plan.findings.year).rename_axis("dates").reset_index()


def compared(plan: Plan, others: Sequence[str] = ()) -> dict[str, Prospect]:
    """The recommendation, and those of the past programme, some `others` and no trapping that differ from it."""
    findings = plan.findings
    names = [name for name in (answers.past(plan), *others, "none") if not findings.comparisons[name].same]
    return {name: findings.prospects[name] for name in ("recommended", *names)}


def plan_figures(plan: Plan) -> dict[str, Figure]:
    findings, scenario, shown = plan.findings, plan.scenario, compared(plan)
    start, unit = findings.basis.start_year, answers.catch_rate_unit(scenario)
    return {
        "calendar": figures.calendar(plan),
        "frontier": figures.frontier(findings.frontier, shown, scenario),
        "catch_rates": figures.catch_rates(shown, start, findings.basis.past_catch_rates, unit),
        "trajectories": figures.trajectories(shown, start),
        "sizes": figures.size_structure(shown | {"heavy": findings.prospects["heavy"]}),
    }


def _beat_agent(scores: pd.DataFrame) -> list[str]:
    """The simple policies that clearly beat the PPO agent. A difference's error is at most the sum of these two."""
    if "ppo" not in scores.index:
        return []
    ahead = scores.loss["ppo"] - scores.loss > 2 * (scores.difference_se["ppo"] + scores.difference_se)
    simple = ("constant", "seasonal", "zones", "rule", "card")
    return [describe.LABELS[name].lower() for name in simple if ahead.get(name)]


def pages(plan: Plan) -> dict[str, str]:
    """The HTML pages by file name."""
    findings, scenario = plan.findings, plan.scenario
    springs = {name: np.array(prospect.spring) for name, prospect in findings.prospects.items()}
    values = {
        "plan": plan,
        "findings": findings,
        "scenario": scenario,
        "say": answers,
        "notes": plan_notes,
        "season": words.season(scenario, findings.year),
        "describe": describe,
        "words": words,
        "number": describe.number,
        "percent": describe.percent,
        "card": card_rows(plan).set_index("dates"),
        "rules": card.rules(plan.card.arrays, plan.card.scenario),
        "days": scenario.field_days(plan.calendar),
        "costs": scenario.cost(plan.calendar),
        "load": daily_load(plan.calendar, scenario),
    }
    report = render(
        "report.html",
        **values,
        shown=compared(plan, ["present"] * answers.has_present(plan)),
        names=figures.NAMES,
        figures=plan_figures(plan),
        beat_agent=_beat_agent(plan.scores.set_index("policy")),
        small_mm=SMALL_MM,
        large_mm=LARGE_MM,
        small={name: spring[SIZES < SMALL_MM].sum().round() for name, spring in springs.items()},
        large={name: spring[SIZES > LARGE_MM].sum().round() for name, spring in springs.items()},
    )
    return {"report.html": report, **{name: render(name, **values) for name in ("card.html", "calendar.html")}}
