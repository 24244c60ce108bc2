"""`greencrab sweep`: a grid of fits, searches and scorings."""

import os
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from greencrab_app.cli.console import say, show_table, warn
from greencrab_app.cli.options import Out
from greencrab_app.runner.runtime import prepare_jax

SHOWN_ROWS = 40


def sweep(
    grid: Annotated[Path, Argument(metavar="GRID", help="TOML: sites, scenarios, prices, algorithms and seeds.")],
    workers: Annotated[int | None, Option(metavar="N", help="Local processes; by default one per core.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler instead.")] = None,
    out: Out = Path("out/sweep"),
) -> None:
    """Fit, search and score every point of a grid. A rerun does only what is unfinished or changed."""
    prepare_jax()
    os.environ.setdefault("OMP_NUM_THREADS", "1")  # Workers inherit this, and so do not fight over the cores.
    from greencrab_app.runner.running import run, tidy_table, unfinished
    from greencrab_app.runner.workers import dask_workers, local_workers
    from greencrab_app.workflows.results import results, write_csv
    from greencrab_app.workflows.sweeps.grid import LEARNERS, read_grid
    from greencrab_app.workflows.sweeps.tasks import make_plan
    from greencrab_env._support.errors import InputError, require_extra
    from greencrab_env._support.progress import progress_bar

    if scheduler is not None and (workers is not None or not scheduler.strip()):
        raise InputError("Give --scheduler an address, and no --workers: a cluster has its own.")
    settings = read_grid(grid)
    if not scheduler and set(settings.algorithms) & set(LEARNERS):
        require_extra("rl", "stable_baselines3", "sb3_contrib", "tensorboard")
    plan = make_plan(settings, grid)
    tasks, failures = unfinished(plan, out), {}
    say("\n".join([*plan.notes, f"{len(plan.tasks):,} tasks: {len(tasks):,} to run, the rest finished earlier."]))
    with results(out, seed=settings.scoring_seed) as folder:
        (folder / "grid.toml").write_bytes(grid.read_bytes())
        with (
            dask_workers(scheduler) if scheduler else local_workers(workers) as pool,
            progress_bar("Sweeping", len(tasks), bool(tasks)) as advance,
        ):
            reported = set()
            for task, reason in run(tasks, out, pool):
                advance(1)
                if reason:
                    failures[task] = reason
                    if reason not in reported:
                        warn(reason)
                        reported.add(reason)
        table = tidy_table(plan, out, failures)
        write_csv(table, folder / "results.csv")
        write_csv(plan.left_out, folder / "left_out.csv")

    show_table(table.head(SHOWN_ROWS).filter(regex="^(site|scenario|price|algorithm|seed|loss|loss_se|cost)$"))
    say(f"All {len(table):,} rows, with every measure, are in {out / 'results.csv'}")
    if len(plan.left_out):
        say(f"{len(plan.left_out):,} rows of the records were left out: see {out / 'left_out.csv'}")
    if doubtful := ", ".join(table.loc[table["converged"].eq(False), "site"].unique()):
        warn(f"The posterior has not converged for: {doubtful}. Fit for longer before relying on those rows.")
    if failures:
        warn(f"{table['error'].count():,} of {len(table):,} rows failed. A rerun tries only those again.", "Error")
        raise Exit(1)
