from datetime import date
from pathlib import Path
from typing import Annotated

from typer import Option

from greencrab_app.cli.console import say, show_table, warn
from greencrab_app.cli.options import Budget, Episodes, Out, ScenarioName, Seed, Target


def plan(
    scenario: ScenarioName = "drayton",
    budget: Budget = None,
    target: Target = None,
    year: Annotated[
        int | None,
        Option(min=1900, max=9000, metavar="YYYY", help="The schedule's year; by default the coming season."),
    ] = None,
    episodes: Episodes = 4000,
    seed: Seed = 0,
    out: Out = Path("out/plan"),
) -> None:
    """The main job: a scored trapping plan, as a report, a schedule and a field card."""
    from greencrab_app.reports import plan as report
    from greencrab_app.workflows.results import results, write_csv
    from greencrab_app.workflows.scenarios import chosen
    from policies.planning.plan import make_plan

    problem, today = chosen(scenario, budget), date.today()
    year = year or today.year + (today.timetuple().tm_yday >= problem.calendar.edges[-1])
    with results(out, scenario=problem, seed=seed) as folder:
        made = make_plan(problem, target, episodes, seed, progress=True)
        write_csv(report.schedule(made, year), folder / "schedule.csv")
        write_csv(made.scores, folder / "scores.csv")
        for name, page in report.pages(made, year).items():
            (folder / name).write_text(page, encoding="utf-8")
        made.policies["adaptive"].save(out / "adaptive")
        made.policies[made.recommended].save(out)
    show_table(made.scores[["policy", "loss", "loss_se", "biomass_kg", "cost"]])
    for caution in report.cautions(made, year):
        warn(caution)
    say("\n" + "\n".join(report.summary(made)))
    say(f"\nOpen {out / 'report.html'}")
