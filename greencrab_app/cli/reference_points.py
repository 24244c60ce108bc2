"""`greencrab reference-points`: a catch-rate index, reference points, status and the fishery simulation."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from greencrab_app.cli.console import say, show_table, warn

if TYPE_CHECKING:
    import pandas as pd

    from greencrab_app.workflows.reference_points import Depletion, Shares, Status


def _report(assessment: Any, warnings: Any, out: Path) -> None:
    from greencrab_app.reports.status import headline

    show_table(assessment.points.dropna(axis=1, how="all"))
    say(headline(assessment))
    for warning in warnings:
        warn(warning)
    say(f"Wrote {out / 'status.html'}")


def index(done: "Status", out: Path) -> None:
    """Standardise a survey's catch rates, set reference points on them, and write a status page."""
    say("\n".join(done.notes))
    if done.models is not None:
        show_table(done.models)
    if done.index:
        show_table(done.index.table.astype({"year": str}))
    _report(done.assessment, done.warnings, out)


def status(done: "Status", out: Path) -> None:
    """Reference points and status from a ready-made index; by default the Dungeness report's."""
    say(f"The index: {done.source}.")
    _report(done.assessment, done.warnings, out)


def simulate(table: "pd.DataFrame", out: Path) -> None:
    """Run a male-only fishery to its equilibrium from each female CPUE, with sensitivity analyses."""
    show_table(table.iloc[:, :3])
    say(f"Wrote {out / 'equilibria.csv'}")


def depletion(done: "Depletion", out: Path) -> None:
    """Estimate each year's abundance and each period's exploitation rate by Leslie's method."""
    show_table(done.years)
    show_table(done.exploitation)
    say(f"Wrote {out / 'leslie.csv'} and {out / 'exploitation.csv'}")


def soft_shell(done: "Shares", out: Path) -> None:
    """Estimate the share of crabs that are soft (or female) in each fishing period."""
    show_table(done.table)
    for problem in done.warnings:
        warn(problem)
    say(f"Wrote {out / 'shares.csv'}")
