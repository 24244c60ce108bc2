from pathlib import Path
from typing import Annotated, Any

from typer import Option

from greencrab_app import workflows
from greencrab_app.cli.console import say, show_progress, show_table
from greencrab_app.cli.options import Episodes, Out, ScenarioName, Seed


def frontier(
    forms: Annotated[
        str, Option(metavar="NAME,NAME,...", help="The families of policy to trace.")
    ] = "constant,seasonal,rule,zones,adaptive,card",
    scenario: ScenarioName = "drayton",
    episodes: Episodes = 4000,
    seed: Seed = 0,
    out: Out = Path("out/frontier"),
) -> None:
    """Show what each level of spending buys, for each family of policy."""
    families: Any = [name.strip() for name in forms.split(",")]
    table = workflows.frontier(
        forms=families, scenario=scenario, episodes=episodes, seed=seed, out=out, progress=show_progress
    )
    show_table(table)
    say(f"The table and its figure are in {out}")
