"""`greencrab impact`: did our trapping help?"""

from pathlib import Path
from typing import TYPE_CHECKING

from greencrab_app.cli.console import say, show_table, warn

if TYPE_CHECKING:
    from greencrab_app.reports.impact import Impact


def impact(done: "Impact", out: Path) -> None:
    """Did our trapping help? Replay a fit's years without the traps."""
    from greencrab_app.reports.impact import cautions, density, headlines, resting_on_priors

    show_table(done.table.round(2))
    say("\n".join([*headlines(done), *density(done), resting_on_priors(done)]))
    for caution in cautions(done):
        warn(caution)
    say(f"Wrote {out}. Open {out / 'report.html'}")
