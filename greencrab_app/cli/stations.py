"""`greencrab stations`: where to put the traps, and with what."""

from pathlib import Path
from typing import TYPE_CHECKING

from greencrab_app.cli.console import say, show_table, warn
from greencrab_app.cli.records import show_account

if TYPE_CHECKING:
    from greencrab_app.reports.stations.result import StationAdvice


def stations(advice: "StationAdvice", out: Path) -> None:
    """Rank your stations, compare gears, baits and soaks, and lay out a day's traps."""
    from greencrab_app.reports.stations import sentences

    show_account(advice.left_out, advice.notes)
    if len(advice.stations):
        show_table(advice.stations.drop(columns=["latitude", "longitude"]).head(10))
        say("")
    show_table(advice.effects.drop(columns="against"))
    say(" ".join(sentences.summary(advice)))
    for warning in sentences.warnings(advice):
        warn(warning)
    say(f"Wrote {out}: open report.html, print layout.html, and load layout.gpx on a handheld.")
