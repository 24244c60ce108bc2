"""`greencrab region`: a whole coast's status and forecast, and the split of one budget."""

from pathlib import Path
from typing import TYPE_CHECKING

from greencrab_app.cli.console import say, show_table, warn

if TYPE_CHECKING:
    from greencrab_app.reports.region import Region

SHOWN_ROWS = 10


def region(found: "Region", out: Path) -> None:
    """Many sites at once: where the crabs are, where they will be, and where the money should go."""
    from greencrab_app.reports.region import budget_sentences, headlines

    say("\n".join(found.about.notes))
    shown = ["site", "sets", "crabs", "catch_rate", "lower", "upper", "next_rate", "chance_over_threshold"]
    show_table(found.sites[shown].head(SHOWN_ROWS).round(2))
    say("\n".join([*headlines(found), *budget_sentences(found)]))
    for warning in found.about.warnings:
        warn(warning)
    say(f"Wrote {out / 'report.html'}, and the tables beside it")
    if (out / "coast.toml").is_file():
        say(f"To plan the sites as one coast: greencrab plan --scenario {out / 'coast.toml'}")
