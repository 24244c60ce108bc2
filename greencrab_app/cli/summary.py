"""`greencrab summary`: a posterior as a table."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from greencrab_app import workflows
from greencrab_app.cli.console import say, show_progress, show_table
from greencrab_app.cli.fits import show_verdict
from greencrab_app.cli.options import Out


def summary(
    posterior: Annotated[
        Path | None, Argument(help="A posterior.nc, a fit's folder, or drayton-field. By default, drayton.")
    ] = None,
    out: Out = Path("out/summary"),
) -> None:
    """Report on a fit: its findings, means, 95% intervals and convergence."""
    done = workflows.summary(posterior, out=out, progress=show_progress)
    show_table(done.summary)
    say(f"Wrote {out}; open report.html.")
    show_verdict(done.posterior, done.diagnostics, done.findings)
