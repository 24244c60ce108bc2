from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from greencrab_app import workflows
from greencrab_app.cli.console import say, show_progress, show_table
from greencrab_app.cli.options import Budget, Episodes, Out, PolicyScenario, Seed, Target


def evaluate(
    names: Annotated[
        list[str] | None,
        Argument(metavar="[POLICY]...", help="Bundled policies (ppo, adaptive, ...) or policy folders."),
    ] = None,
    constant: Annotated[
        list[str] | None, Option(metavar="N,N,...", help="Also score these sets per period, a number for each gear.")
    ] = None,
    scenario: PolicyScenario = None,
    budget: Budget = None,
    target: Target = None,
    episodes: Episodes = 4000,
    seed: Seed = 0,
    out: Out = Path("out/evaluate"),
) -> None:
    """Score policies beside the baselines, on the same fresh episodes."""
    done = workflows.evaluate(
        names,
        constant=[sets.split(",") for sets in constant or ()],
        scenario=scenario,
        budget=budget,
        target=target,
        episodes=episodes,
        seed=seed,
        out=out,
        progress=show_progress,
    )
    say(f"Means per period in {done.scenario.name}, over {episodes:,} episodes; differences from the best constant.")
    show_table(done.scores.filter(regex="^(policy|loss|biomass_kg|cost|difference|chance_under_target$)"))
    say(f"Every measure is in {out / 'scores.csv'}")
