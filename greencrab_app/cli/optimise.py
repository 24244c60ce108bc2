from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from greencrab_app.cli.console import say
from greencrab_app.cli.options import Budget, Out, ScenarioName, Seed


def optimise(
    form: Annotated[
        Literal["constant", "seasonal", "rule", "zones", "card", "adaptive"], Option(help="The family of policy.")
    ] = "adaptive",
    steps: Annotated[int | None, Option(metavar="N", help="Gradient steps; each form has its own default.")] = None,
    scenario: ScenarioName = "drayton",
    budget: Budget = None,
    seed: Seed = 0,
    out: Out = Path("out/optimise"),
) -> None:
    """Find the best policy of a family by gradient search."""
    import policies
    from greencrab_app.workflows.results import results
    from greencrab_app.workflows.scenarios import chosen

    problem = chosen(scenario, budget)
    with results(out, scenario=problem, seed=seed):
        policy = policies.optimise(form, problem, steps=steps, seed=seed, progress=True)
        policy.save(out)
    say(policy.describe())
    say(f"To score it on fresh episodes: greencrab evaluate {out}")
