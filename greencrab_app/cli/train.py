from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from greencrab_app.cli.console import say
from greencrab_app.cli.options import Budget, Out, ScenarioName, Seed


def train(
    algorithm: Annotated[
        Literal["ppo", "sac", "td3", "tqc", "recurrent-ppo"], Option(help="A stable-baselines3 algorithm.")
    ] = "ppo",
    steps: Annotated[int | None, Option(metavar="N", help="Steps in all; each algorithm has its own default.")] = None,
    reward: Annotated[
        Literal["difference", "loss"], Option(help="Learn from the difference reward, or from the plain loss.")
    ] = "difference",
    resume: Annotated[bool, Option("--resume", help="Carry on from the checkpoint in --out.")] = False,
    scenario: ScenarioName = "drayton",
    budget: Budget = None,
    seed: Seed = 0,
    out: Out = Path("out/train"),
) -> None:
    """Train a reinforcement-learning agent (needs the rl extra)."""
    from greencrab_app.workflows.results import results
    from greencrab_app.workflows.scenarios import chosen

    problem = chosen(scenario, budget)
    from policies import rl

    with results(out, scenario=problem, seed=seed):
        agent = rl.train(
            algorithm, problem, steps=steps, seed=seed, reward=reward, folder=out, resume=resume, progress=True
        )
    done, seconds, kept = (agent.about[name] for name in ("steps", "seconds", "best_at_step"))
    say(f"Trained for {done:,} steps in {seconds:.0f} s; kept the agent of step {kept:,}.")
    say(f"To score it on fresh episodes: greencrab evaluate {out}")
