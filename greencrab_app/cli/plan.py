from pathlib import Path
from typing import Annotated

from typer import Option

from greencrab_app import workflows
from greencrab_app.cli.console import say, show_progress, show_table, warn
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
    done = workflows.plan(
        scenario=scenario,
        budget=budget,
        target=target,
        year=year,
        episodes=episodes,
        seed=seed,
        out=out,
        progress=show_progress,
    )
    show_table(done.plan.scores[["policy", "loss", "loss_se", "biomass_kg", "cost"]])
    for caution in done.cautions:
        warn(caution)
    say("\n" + "\n".join(done.summary))
    say(f"\nOpen {out / 'report.html'}")
