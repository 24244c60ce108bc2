from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from greencrab_app import workflows
from greencrab_app.cli.console import say, show_progress
from greencrab_app.cli.options import Out


def what_if(
    plan: Annotated[Path, Argument(help="A folder written by `greencrab plan`.")],
    schedule: Annotated[Path | None, Option(metavar="FILE", help="An edited copy of its schedule.csv.")] = None,
    budget: Annotated[float | None, Option(metavar="AMOUNT", help="Another budget for a year.")] = None,
    episodes: Annotated[int | None, Option(metavar="N", help="By default the plan's own, up to 4,000.")] = None,
    out: Out = Path("out/what-if"),
) -> None:
    """Score an edited calendar, or another budget, beside a finished plan."""
    done = workflows.what_if(plan, schedule=schedule, budget=budget, episodes=episodes, out=out, progress=show_progress)
    say("\n".join(done.summary))
    say(f"The comparison and the calendar are in {out}")
