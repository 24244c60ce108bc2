from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from greencrab_app.cli.console import say, show_table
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
    import policies
    from greencrab_app.workflows.results import results, write_csv
    from greencrab_app.workflows.scenarios import chosen
    from policies.evaluation.episodes import check_episodes
    from policies.evaluation.scoring import check_target
    from policies.search.tuning import Search

    given = {name: policies.load(name) for name in names or ()}
    own = next((policy.scenario for policy in given.values()), None)
    if own and own.observation == "state":
        own = own.replace(observation="catch")
    problem = chosen(scenario or own or "drayton", budget)
    given |= {f"constant {sets}": policies.fixed(sets.split(","), problem) for sets in constant or ()}
    for name, policy in given.items():
        policy.check_fits(problem, name)
    check_episodes(episodes, problem)
    check_target(target)
    with results(out, scenario=problem, seed=seed) as folder:
        compared = Search(problem, seed, progress=True).baselines()
        compared |= {f"./{name}" if name in compared else name: policy for name, policy in given.items()}
        scores = policies.evaluate(
            compared, problem, episodes=episodes, seed=seed, reference="constant", target=target, progress=True
        )
        write_csv(scores, folder / "scores.csv")
    say(f"Means per period in {problem.name}, over {episodes:,} episodes; differences from the best constant.")
    show_table(scores.filter(regex="^(policy|loss|biomass_kg|cost|difference|chance_under_target$)"))
    say(f"Every measure is in {out / 'scores.csv'}")
