"""The main job: a scored trapping plan."""

from dataclasses import dataclass
from datetime import date

from greencrab_app.reports import plan as report
from greencrab_app.reports.tables import write_tables
from greencrab_app.workflows.results import PathLike, chosen, results, workflow
from greencrab_env._support.progress import Listener
from greencrab_env.scenario import ScenarioLike
from policies.planning.plan import Plan, make_plan


@dataclass(frozen=True)
class Planned:
    plan: Plan
    year: int
    summary: list[str]
    cautions: list[str]


@workflow("plan")
def plan(
    *,
    scenario: ScenarioLike = "drayton",
    budget: float | None = None,
    target: float | None = None,
    year: int | None = None,
    episodes: int = 4000,
    seed: int = 0,
    out: PathLike = "out/plan",
    progress: Listener | None = None,
) -> Planned:
    """Write a report, a schedule and a field card for `year`, by default the coming season."""
    problem, today = chosen(scenario, budget), date.today()
    year = year or today.year + (today.timetuple().tm_yday >= problem.calendar.edges[-1])
    with results(out, scenario=problem, seed=seed) as folder:
        made = make_plan(problem, target, episodes, seed, progress=True)
        write_tables(folder, schedule=report.schedule(made, year), scores=made.scores)
        for name, page in report.pages(made, year).items():
            (folder / name).write_text(page, encoding="utf-8")
        made.policies["adaptive"].save(folder / "adaptive")
        made.policies[made.recommended].save(folder)
    return Planned(made, year, report.summary(made), report.cautions(made, year))
