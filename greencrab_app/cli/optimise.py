from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from greencrab_app import workflows
from greencrab_app.cli.console import say, show_progress
from greencrab_app.cli.options import Budget, Out, ScenarioName, Seed


def optimise(
    form: Annotated[
        Literal["constant", "seasonal", "rule", "zones", "card", "adaptive"], Option(help="The family of policy.")
    ] = "adaptive",
    steps: Annotated[
        int | None, Option(metavar="N", help="Steps of the search; each family has its own default.")
    ] = None,
    scenario: ScenarioName = "drayton",
    budget: Budget = None,
    seed: Seed = 0,
    out: Out = Path("out/optimise"),
) -> None:
    """Find the best policy of a family."""
    policy = workflows.optimise(
        form=form, steps=steps, scenario=scenario, budget=budget, seed=seed, out=out, progress=show_progress
    )
    say(policy.describe())
    say(f"To score it on fresh episodes: greencrab evaluate {out}")
