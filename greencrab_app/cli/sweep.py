"""`greencrab sweep`: a grid of fits, searches and scorings."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from typer import Exit

from greencrab_app.cli.console import say, show_table, warn
from greencrab_app.runner.runtime import prepare_jax

if TYPE_CHECKING:
    from greencrab_app.workflows.sweeps.sweep import Swept

SHOWN_ROWS = 40


def prepare_workers() -> None:
    prepare_jax(small_arrays=False)
    os.environ.setdefault("OMP_NUM_THREADS", "1")  # Workers inherit this, and so do not fight over the cores.


def sweep(done: "Swept", out: Path) -> None:
    """Fit, search and score every point of a grid. A rerun does only what is unfinished or changed."""
    table = done.table
    show_table(table.head(SHOWN_ROWS).filter(regex="^(site|scenario|price|algorithm|seed|loss|loss_se|cost)$"))
    say(f"All {len(table):,} rows, with every measure, are in {out / 'results.csv'}")
    if len(done.left_out):
        say(f"{len(done.left_out):,} rows of the records were left out: see {out / 'left_out.csv'}")
    if doubtful := ", ".join(table.loc[table["converged"].eq(False), "site"].unique()):
        warn(f"The posterior has not converged for: {doubtful}. Fit for longer before relying on those rows.")
    if failed := table["error"].count():
        warn(f"{failed:,} of {len(table):,} rows failed. A rerun tries only those again.", "Error")
        raise Exit(1)
