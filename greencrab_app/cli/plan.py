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
    catch_rate: Annotated[
        float | None, Option(metavar="N", help="Find the cheapest plan that stays under N crabs per 100 standard sets.")
    ] = None,
    probability: Annotated[
        float | None,
        Option(metavar="P", help="Find the cheapest plan that meets the target in this share of seasons, such as 0.8."),
    ] = None,
    price: Annotated[
        float | None, Option(metavar="KG", help="Weigh crabs against cost: the kg for a period that one unit is worth.")
    ] = None,
    year: Annotated[
        int | None,
        Option(min=1900, max=9000, metavar="YYYY", help="The plan's year; by default the coming season."),
    ] = None,
    episodes: Episodes = 4000,
    seed: Seed = 0,
    out: Out = Path("out/plan"),
) -> None:
    """The main job: a scored trapping plan, as a report, a calendar and a field card."""
    done = workflows.plan(
        scenario=scenario,
        budget=budget,
        target=target,
        catch_rate=catch_rate,
        probability=probability,
        price=price,
        year=year,
        episodes=episodes,
        seed=seed,
        out=out,
        progress=show_progress,
    )
    show_table(done.plan.scores[["policy", "loss", "loss_se", "biomass_kg", "cost"]])
    for caution in done.cautions:
        warn(caution)
    say("\n" + "\n\n".join(done.summary))
    say(f"\nOpen {out / 'report.html'}")
