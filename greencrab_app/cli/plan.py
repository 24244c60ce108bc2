"""`greencrab plan` and `what-if`."""

from pathlib import Path
from typing import TYPE_CHECKING

from greencrab_app.cli.console import say, show_table, warn

if TYPE_CHECKING:
    from greencrab_app.workflows.alternatives import WhatIf
    from greencrab_app.workflows.plans import Planned


def plan(done: "Planned", out: Path) -> None:
    """The main job: a scored trapping plan, as a report, a calendar and a field card."""
    show_table(done.plan.scores[["policy", "loss", "loss_se", "biomass_kg", "cost"]])
    for caution in done.cautions:
        warn(caution)
    say("\n" + "\n\n".join(done.summary))
    say(f"\nOpen {out / 'report.html'}")


def what_if(done: "WhatIf", out: Path) -> None:
    """Score an edited calendar, or another budget, beside a finished plan."""
    say("\n".join(done.summary))
    say(f"The comparison and the calendar are in {out}")
