from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from greencrab_app.cli.console import say, show_table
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
    import policies
    from greencrab_app.reports.figures import forecasts
    from greencrab_app.reports.figures.style import save_png
    from greencrab_app.workflows.results import results, write_csv
    from greencrab_env import InputError, load_scenario

    try:
        efforts = [int(count) for count in traps.split(",")]
    except ValueError:
        raise InputError(f"--traps takes whole numbers with commas between, as in 112,560; not {traps!r}.") from None
    problem = load_scenario(scenario)
    with results(out, scenario=problem, seed=seed) as folder:
        found = policies.forecast(problem, traps=efforts, protocol=protocol, draws=draws, seed=seed, progress=True)
        write_csv(found.equilibrium, folder / "equilibrium.csv")
        write_csv(found.sizes, folder / "sizes.csv")
        save_png(forecasts.size_distributions(found.sizes), folder / "sizes.png")
        save_png(forecasts.size_ratios(found.sizes), folder / "ratios.png")
    say(f"Crabs after winter ({protocol} protocol, {draws:,} draws):")
    show_table(found.equilibrium)
    say(f"Tables and figures are in {out}")
