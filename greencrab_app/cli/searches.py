"""The commands that find and score policies, and `greencrab forecast`."""

from pathlib import Path
from typing import TYPE_CHECKING

from greencrab_app.cli.console import say, show_table

if TYPE_CHECKING:
    import pandas as pd

    from greencrab_app.workflows.searches import Scored
    from policies import Explanation, Policy
    from policies.evaluation.forecasts import Forecast


def forecast(found: "Forecast", protocol: str, draws: int, out: Path) -> None:
    """Forecast long-run abundance and sizes under fixed efforts."""
    say(f"Crabs after winter ({protocol} protocol, {draws:,} draws):")
    show_table(found.equilibrium)
    say(f"Tables and figures are in {out}")


def evaluate(done: "Scored", episodes: int, out: Path) -> None:
    """Score policies beside the baselines, on the same fresh episodes."""
    scores, reference = done.scores, "the best constant"
    if "bay" in scores:
        scores, reference = scores.drop_duplicates("policy"), "an even split"
    say(f"Means per period in {done.scenario.name}, over {episodes:,} episodes; differences from {reference}.")
    show_table(scores.filter(regex="^(policy|loss|biomass_kg|cost|difference|chance_under_target$)"))
    say(f"Every measure is in {out / 'scores.csv'}")


def explain(found: "Explanation", out: Path) -> None:
    """Show how a policy's effort follows the date and the catch, and the field card that imitates it."""
    say(str(found))
    say(f"Its effort is drawn in {out / 'effort.png'}, and the card is in {out / 'card.txt'}")


def frontier(table: "pd.DataFrame", out: Path) -> None:
    """Show what each level of spending buys, for each family of policy."""
    show_table(table)
    say(f"The table and its figure are in {out}")


def optimise(policy: "Policy", out: Path) -> None:
    """Find the best policy of a family."""
    say(policy.describe())
    say(f"To score it on fresh episodes: greencrab evaluate {out}")


def train(agent: "Policy", out: Path) -> None:
    """Train a reinforcement-learning agent (needs the rl extra)."""
    done, seconds, kept = (agent.about[name] for name in ("steps", "seconds", "best_at_step"))
    say(f"Trained for {done:,} steps in {seconds:.0f} s; kept the agent of step {kept:,}.")
    say(f"To score it on fresh episodes: greencrab evaluate {out}")
