"""`greencrab advise`: the next period's traps, from the records since the fit."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from greencrab_app.cli.console import say, show_table, warn
from greencrab_app.cli.options import Out, PolicyScenario, Seed
from greencrab_app.cli.records import Catch, Effort, MappingFile, show_account, write_notes


def _usual_policy(scenario: Any) -> tuple[Any, str]:
    """The policy to follow when none is named, and its name."""
    import policies

    adaptive = policies.load("adaptive")
    remedy = (
        "Make one for this scenario with `greencrab plan` or `greencrab optimise`, and give its folder as --policy."
    )
    if reason := adaptive.misfit(scenario.replace(observation=adaptive.scenario.observation)):
        warn(f"The bundled policy does not fit, as {reason}. The advice is the historical effort. {remedy}")
        return policies.historical(scenario), "the historical effort"
    if any(getattr(scenario, part) != getattr(adaptive.scenario, part) for part in ("posterior", "price", "damage")):
        warn(f"The bundled policy was made for Drayton Harbor at the default price and damage. {remedy}")
    return adaptive, "adaptive"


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
    for warning in advice.warnings:
        warn(warning)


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
    import pandas as pd

    import policies
    from fitting import in_season
    from greencrab_app.workflows.results import results, write_csv
    from greencrab_app.workflows.scenarios import chosen
    from greencrab_env import InputError

    if bool(catch) != bool(effort) or not (catch or date):
        raise InputError("Give both --catch FILE and --effort FILE or, before the first haul, only --date.")
    named = policies.load(policy) if policy else None
    problem = chosen(scenario or (named.scenario if named else "drayton"), budget)
    if named and problem.budget is None:
        problem = chosen(problem, named.scenario.budget)
    records = in_season.read_season(catch, effort, problem, mapping) if catch and effort else None
    followed, which = (named, policy) if named else _usual_policy(problem)
    advice = in_season.advise(
        records.removals if records else None, followed, problem, today=date.date() if date else None, seed=seed
    )
    when = advice.outlook.loc[0, ["period", "first_day", "last_day"]].to_dict()
    traps = pd.DataFrame({**when, "gear": list(advice.traps), "traps": list(advice.traps.values())})
    with results(out, scenario=problem, seed=seed) as folder:
        write_csv(traps, folder / "advice.csv")
        for name in ("totals", "abundance", "outlook", "checks"):
            write_csv(getattr(advice, name), folder / f"{name}.csv")
        if records:
            write_csv(records.left_out, folder / "left_out.csv")
        write_notes((*advice.warnings, *advice.notes, *(records.notes if records else ())), folder)
    if records:
        show_account(records.left_out, records.notes)
    say(f"Scenario: {problem.name}. Policy: {which}.")
    _show(advice)
    say(f"Wrote {out}")
