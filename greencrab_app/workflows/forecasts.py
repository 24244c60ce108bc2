"""Long-run abundance under fixed efforts."""

from collections.abc import Sequence
from typing import Annotated

import policies
from greencrab_app.reports.figures.forecasts import size_distributions, size_ratios
from greencrab_app.reports.figures.style import save_png
from greencrab_app.reports.tables import write_tables
from greencrab_app.workflows.options import Flag, Out, ScenarioName, Seed
from greencrab_app.workflows.results import results, workflow
from greencrab_env import load_scenario
from greencrab_env.support.progress import Listener
from policies.evaluation.forecasts import Forecast, Protocol


@workflow("forecast")
def forecast(
    *,
    protocol: Annotated[Protocol, Flag("Follow the equations, or the study's script.")] = "carry-over",
    traps: Annotated[Sequence[int], Flag("Sets a year to try with each gear.", "N,N,...", commas=True)] = (
        112,
        560,
        2800,
    ),
    draws: Annotated[int, Flag("Posterior draws.", "N")] = 1000,
    scenario: ScenarioName = "drayton",
    seed: Seed = 0,
    out: Out = "out/forecast",
    progress: Listener | None = None,
) -> Forecast:
    """Forecast long-run abundance and sizes with each gear alone, at each number of sets a year."""
    problem = load_scenario(scenario)
    with results(out, scenario=problem, seed=seed) as folder:
        found = policies.forecast(problem, traps=traps, protocol=protocol, draws=draws, seed=seed, progress=True)
        write_tables(folder, equilibrium=found.equilibrium, sizes=found.sizes)
        save_png(size_distributions(found.sizes), folder / "sizes.png")
        save_png(size_ratios(found.sizes), folder / "ratios.png")
    return found
