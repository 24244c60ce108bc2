"""`greencrab advise`: the next period's traps, from the records since the fit."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from greencrab_app import workflows
from greencrab_app.cli.console import say, show_progress, show_table, warn
from greencrab_app.cli.options import Out, PolicyScenario, Seed, Site
from greencrab_app.cli.records import Catch, Effort, MappingFile, show_account

if TYPE_CHECKING:
    from greencrab_app.workflows.advice import Advised


def _show(done: "Advised") -> None:
    from greencrab_app.reports.advice import next_visit, periods_left, season_so_far

    advice, scenario = done.advice, done.scenario
    if done.records:
        show_account(done.records.left_out, done.records.notes)
    say(f"Scenario: {scenario.name}. Policy: {done.policy}.\n")
    say("\n".join([*next_visit(advice, scenario), "", *season_so_far(advice, scenario)]))
    say("\nThe periods left, on average. Ask again after each:")
    show_table(periods_left(advice, scenario))
    for note in advice.notes:
        say(f"Note: {note}")
    for warning in done.warnings:
        warn(warning)


def advise(
    catch: Catch = None,
    effort: Effort = None,
    mapping: MappingFile = None,
    site: Site = None,
    scenario: PolicyScenario = None,
    policy: Annotated[
        str | None,
        Option(
            metavar="NAME|DIR",
            help="A bundled policy, or a folder from plan, optimise or train.",
            show_default="adaptive; with a crew, card-field",
        ),
    ] = None,
    budget: Annotated[
        float | None,
        Option(metavar="AMOUNT", help="Money or cost units for the whole year; by default the scenario's or policy's."),
    ] = None,
    date: Annotated[
        datetime | None,
        Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="Today, if later than the last record's period."),
    ] = None,
    seed: Seed = 0,
    out: Out = Path("out/advise"),
) -> None:
    """Update the population estimate with the records since the fit, and advise the next period's traps."""
    done = workflows.advise(
        catch=catch,
        effort=effort,
        mapping=mapping,
        site=site,
        scenario=scenario,
        policy=policy,
        budget=budget,
        date=date.date() if date else None,
        seed=seed,
        out=out,
        progress=show_progress,
    )
    _show(done)
    say(f"Wrote {out}. Open {out / 'advice.html'}")
