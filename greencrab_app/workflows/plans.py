"""The main job: a scored trapping plan, and a finished one shown again."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Annotated, Any, cast

import pandas as pd

from greencrab_app.reports import answers, coast, plan_notes
from greencrab_app.reports import plan as report
from greencrab_app.reports.figures import plans as figures
from greencrab_app.reports.figures.style import save_png
from greencrab_app.reports.tables import write_tables
from greencrab_app.workflows.coasts import open_coast_plan, plan_a_coast
from greencrab_app.workflows.options import Budget, Episodes, Flag, Out, PathLike, ScenarioName, Seed, TargetKg
from greencrab_app.workflows.results import chosen, results, workflow
from greencrab_env import InputError, Scenario
from greencrab_env.model.calendar import Calendar
from greencrab_env.scenario.coast import is_coast, load_coast
from greencrab_env.support.progress import Listener
from policies.evaluation.scoring import check_target
from policies.planning.coast_plan import FILE, CoastPlan
from policies.planning.plan import Plan, load_plan, make_plan, problem_for


@dataclass(frozen=True)
class Planned:
    plan: Plan
    year: int
    summary: list[str]
    """The report's first screen, as plain lines."""
    cautions: list[str]
    schedule: pd.DataFrame


def _planned(made: Any) -> Planned:
    if isinstance(made, CoastPlan):
        return Planned(cast(Plan, made), made.year, coast.summary(made), coast.cautions(made), made.tables["schedule"])
    year, cautions = made.findings.year, plan_notes.notices(made) + plan_notes.cautions(made)
    return Planned(made, year, answers.summary(made), cautions, report.schedule(made.calendar, made.scenario, year))


def _aimed(scenario: Scenario, kg: float | None, catch_rate: float | None, probability: float | None) -> Scenario:
    """With the target that the options ask to plan for. A biomass alone is only reported on, unless there is one."""
    if kg is not None and catch_rate is not None:
        raise InputError("Give one target: --target in kg, or --catch-rate.")
    if catch_rate is None and probability is None and (kg is None or scenario.target is None):
        return scenario
    if kg is None and catch_rate is None and scenario.target is None:
        raise InputError("--probability is that of a target. Give --catch-rate or --target too.")
    given = {"biomass_kg": kg, "catch_rate": catch_rate, "probability": probability}
    return scenario.replace(target={name: value for name, value in given.items() if value is not None})


def coming_season(calendar: Calendar, today: date) -> int:
    """The season under way, or else the next. One that lasts all year gives way to the next when half is gone."""
    year, period = calendar.locate(today)
    all_year = calendar.edges[-1] - calendar.edges[0] == 365
    return int(year + (period >= calendar.periods / (1 + all_year)))


@workflow("plan")
def plan(
    *,
    scenario: ScenarioName = "drayton",
    budget: Budget = None,
    target: TargetKg = None,
    catch_rate: Annotated[
        float | None, Flag("Find the cheapest plan that stays under N crabs per 100 standard sets.", "N")
    ] = None,
    probability: Annotated[
        float | None, Flag("Find the cheapest plan that meets the target in this share of seasons, such as 0.8.", "P")
    ] = None,
    price: Annotated[
        float | None, Flag("Weigh crabs against cost: the kg for a period that one unit is worth.", "KG")
    ] = None,
    year: Annotated[
        int | None, Flag("The plan's year; by default the coming season.", "YYYY", limits=(1900, 9000))
    ] = None,
    episodes: Episodes = 4000,
    seed: Seed = 0,
    out: Out = "out/plan",
    progress: Listener | None = None,
) -> Planned:
    """Write a report, a calendar and a field card for `year`, by default the coming season.

    The plan is the cheapest that meets a target, if there is one with a `probability`; else the best at a `price`, if
    one is given or the scenario lacks a crew or a budget; else the most that the budget buys. A coast's plan is
    always the last of these.
    """
    if is_coast(scenario):
        if any(asked is not None for asked in (target, catch_rate, probability, price)):
            raise InputError("A coast's plan is the most that its budget buys. Give --budget, and no target or price.")
        bays = chosen(scenario, budget, load_coast)
        year = year or coming_season(bays.bays[0].scenario.calendar, date.today())
        return _planned(plan_a_coast(bays, year, episodes, seed, out))
    check_target(target)
    if price is not None and (catch_rate is not None or probability is not None):
        raise InputError("Ask one question: give --price, or a target with its --probability.")
    problem = _aimed(chosen(scenario, budget), target, catch_rate, probability)
    year = year or coming_season(problem.calendar, date.today())
    problem, question = problem_for(problem, year, price)
    with results(out, scenario=problem, seed=seed) as folder:
        made, played = make_plan(
            problem, question, year=year, target=target, episodes=episodes, seed=seed, progress=True
        )
        done, sample = _planned(made), report.episodes(played, made.scenario, year)
        write_tables(folder, schedule=done.schedule, scores=made.scores, episodes=sample, card=report.card_rows(made))
        for name, page in report.pages(made).items():
            (folder / name).write_text(page, encoding="utf-8")
        save_png(figures.overview(made, report.compared(made)), folder / "overview.png")
        made.save(folder)
    return done


def open_plan(folder: PathLike) -> Planned:
    """What `plan` returned when it wrote a folder. Nothing is computed again.

    Args:
        folder: The `out` of that call.
    """
    return _planned(open_coast_plan(Path(folder)) if Path(folder, FILE).is_file() else load_plan(folder))
