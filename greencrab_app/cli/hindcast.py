"""`greencrab hindcast`: how well the models predict catches that they were not fitted to."""

from pathlib import Path
from typing import TYPE_CHECKING

from greencrab_app.cli.console import say, show_table, warn
from greencrab_app.cli.records import show_account

if TYPE_CHECKING:
    from greencrab_app.workflows.hindcasts import Hindcasted


def hindcast(done: "Hindcasted", model: str, out: Path) -> None:
    """Fit the earlier years, predict each later catch, and compare both models with a naive forecaster."""
    show_account(done.readings.left_out, done.readings.notes)
    show_table(done.hindcast.of(model))
    say("")
    show_table(done.hindcast.comparison)
    say(" ".join(done.sentences))
    for warning in done.warnings:
        warn(warning)
    say(f"Wrote {out}")
