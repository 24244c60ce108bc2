"""`greencrab advise`: the next period's traps, from the records since the fit."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from greencrab_app import workflows
from greencrab_app.cli.console import say, show_progress, show_table, warn
from greencrab_app.cli.options import Out, PolicyScenario, Seed
from greencrab_app.cli.records import Catch, Effort, MappingFile, show_account


def _show(advice: Any) -> None:
    first, last = advice.outlook.loc[0, ["first_day", "last_day"]]
    sets = ", ".join(f"{count:,} {gear}" for gear, count in advice.traps.items() if count)
    left = "" if advice.budget_left is None else f" of the {advice.budget_left:,.0f} left this year"
    say(f"\nFrom {first} to {last} (period {advice.period}), set {sets or 'no traps'}.")
    say(f"A set is one trap for one day. These cost {advice.cost:,.0f} units{left}.")
    say("\nEstimates, with 90% intervals:")
    show_table(advice.totals.round(1))
    say("\nCrabs now, by carapace width:")
    present = advice.abundance[advice.abundance["upper"] > 0].drop(columns="mean")
    if len(present):
        show_table(present)
    say("\nThe rest of the season, on average; later sets will follow later catches:")
    show_table(advice.outlook.drop(columns=["last_day", "biomass_kg_lower", "biomass_kg_upper"]).round(1))
    if len(advice.checks):
        held = advice.checks["held"]
        say(f"\nThe catch fell within its predicted 90% interval in {held.sum()} of {len(held)} periods.")
    for note in advice.notes:
        say(f"Note: {note}")


def advise(
    catch: Catch = None,
    effort: Effort = None,
    mapping: MappingFile = None,
    scenario: PolicyScenario = None,
    policy: Annotated[
        str | None,
        Option(
            metavar="NAME|DIR",
            help="A bundled policy, or a folder from plan, optimise or train.",
            show_default="adaptive",
        ),
    ] = None,
    budget: Annotated[
        float | None,
        Option(metavar="UNITS", help="Cost units for the whole year; by default the scenario's, or else the policy's."),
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
        scenario=scenario,
        policy=policy,
        budget=budget,
        date=date.date() if date else None,
        seed=seed,
        out=out,
        progress=show_progress,
    )
    if done.records:
        show_account(done.records.left_out, done.records.notes)
    say(f"Scenario: {done.scenario.name}. Policy: {done.policy}.")
    _show(done.advice)
    for warning in done.warnings:
        warn(warning)
    say(f"Wrote {out}")
