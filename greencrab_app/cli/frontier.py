from pathlib import Path
from typing import Annotated, Any

from typer import Option

from greencrab_app.cli.console import say, show_table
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
    import policies
    from greencrab_app.reports.figures import plans
    from greencrab_app.reports.figures.style import save_png
    from greencrab_app.workflows.results import results, write_csv
    from greencrab_env import load_scenario
    from policies.evaluation.episodes import play

    problem = load_scenario(scenario)
    families: Any = [name.strip() for name in forms.split(",")]
    with results(out, scenario=problem, seed=seed) as folder:
        table = policies.frontier(problem, families, episodes=episodes, seed=seed, progress=True)
        marks = {"none": policies.no_trapping(problem), "historical": policies.historical(problem)}
        played = {name: play(policy, problem, episodes, seed) for name, policy in marks.items()}
        write_csv(table, folder / "frontier.csv")
        save_png(plans.frontier(table, played, problem.calendar.periods), folder / "frontier.png")
    show_table(table)
    say(f"The table and its figure are in {out}")
