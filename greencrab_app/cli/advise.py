"""`greencrab advise`: the next traps, from the records since the fit."""

from pathlib import Path
from typing import TYPE_CHECKING

from greencrab_app.cli.console import say, show_table, warn
from greencrab_app.cli.records import show_account

if TYPE_CHECKING:
    from greencrab_app.workflows.advice import Advised
    from greencrab_app.workflows.coasts import AdvisedCoast


def advise(done: "Advised | AdvisedCoast", out: Path) -> None:
    """Update the population estimate with the records since the fit, and advise the next traps."""
    from greencrab_app.reports.advice import next_visit, periods_left, season_so_far
    from greencrab_app.workflows.coasts import AdvisedCoast

    if isinstance(done, AdvisedCoast):
        show_table(done.advice.bays[["bay", "field_days", "priority", "days_so_far", "crabs_so_far"]].head(20).round(2))
        for warning in done.warnings:
            warn(warning)
        say("\n".join([*(f"Note: {note}" for note in done.notes), *done.summary, f"Open {out / 'advice.html'}"]))
        return
    advice, scenario = done.advice, done.scenario
    if done.records:
        show_account(done.records.left_out, done.records.notes)
    say(f"Scenario: {scenario.name}. Policy: {done.policy}.\n")
    say("\n".join([*next_visit(advice, scenario), "", *season_so_far(advice, scenario)]))
    say("\nThe periods left, on average. Ask again after each visit:")
    show_table(periods_left(advice, scenario))
    for note in advice.notes:
        say(f"Note: {note}")
    for warning in done.warnings:
        warn(warning)
    if advice.refit:
        say("To fit again, give the old sheets and this season's together, and then make a new plan:")
        say("  greencrab fit --catch OLD --catch NEW --effort OLD --effort NEW")
    say(f"Wrote {out}. Open {out / 'advice.html'}")
