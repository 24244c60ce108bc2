"""`greencrab summary`: a posterior as a table."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from greencrab_app.cli.console import say, show_table
from greencrab_app.cli.fits import show_verdict
from greencrab_app.cli.options import Out


def summary(
    posterior: Annotated[
        Path | None, Argument(help="A posterior.nc, or a fit's folder. By default, the bundled posterior.")
    ] = None,
    out: Out = Path("out/summary"),
) -> None:
    """Tabulate a posterior: means, 95% intervals and convergence."""
    from fitting.inference.diagnostics import diagnose
    from greencrab_app.workflows.results import results, write_csv
    from greencrab_env.model.posterior import BUNDLED, load_posterior

    fitted = load_posterior(posterior or BUNDLED)
    table, diagnostics = diagnose(fitted)
    with results(out) as folder:
        write_csv(table, folder / "summary.csv")
    show_table(table)
    say(f"Wrote {out}")
    show_verdict(fitted, diagnostics)
