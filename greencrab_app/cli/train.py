from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from greencrab_app import workflows
from greencrab_app.cli.console import say, show_progress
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
    agent = workflows.train(
        algorithm=algorithm,
        steps=steps,
        reward=reward,
        resume=resume,
        scenario=scenario,
        budget=budget,
        seed=seed,
        out=out,
        progress=show_progress,
    )
    done, seconds, kept = (agent.about[name] for name in ("steps", "seconds", "best_at_step"))
    say(f"Trained for {done:,} steps in {seconds:.0f} s; kept the agent of step {kept:,}.")
    say(f"To score it on fresh episodes: greencrab evaluate {out}")
