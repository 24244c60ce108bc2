from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from greencrab_app import workflows
from greencrab_app.cli.console import say, show_progress, show_table
from greencrab_app.cli.options import Out, ScenarioName, Seed


def forecast(
    protocol: Annotated[
        Literal["carry-over", "published"], Option(help="Follow the equations, or the study's script.")
    ] = "carry-over",
    traps: Annotated[str, Option(metavar="N,N,...", help="Sets a year to try with each gear.")] = "112,560,2800",
    draws: Annotated[int, Option(metavar="N", help="Posterior draws.")] = 1000,
    scenario: ScenarioName = "drayton",
    seed: Seed = 0,
    out: Out = Path("out/forecast"),
) -> None:
    """Forecast long-run abundance and sizes under fixed efforts."""
    from greencrab_env import InputError

    try:
        efforts = [int(count) for count in traps.split(",")]
    except ValueError:
        raise InputError(f"--traps takes whole numbers with commas between, as in 112,560; not {traps!r}.") from None
    found = workflows.forecast(
        protocol=protocol, traps=efforts, draws=draws, scenario=scenario, seed=seed, out=out, progress=show_progress
    )
    say(f"Crabs after winter ({protocol} protocol, {draws:,} draws):")
    show_table(found.equilibrium)
    say(f"Tables and figures are in {out}")
