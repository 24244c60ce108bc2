"""Running a grid, and gathering its results into one table."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import pandas as pd

from greencrab_app.reports.tables import write_tables
from greencrab_app.runner.running import finish, result
from greencrab_app.runner.tasks import Task
from greencrab_app.workflows.options import Flag, Out, PathLike
from greencrab_app.workflows.results import results, workflow
from greencrab_app.workflows.sweeps.grid import LEARNERS, read_grid
from greencrab_app.workflows.sweeps.tasks import Sweep, list_tasks
from greencrab_env.support.errors import require_extra
from greencrab_env.support.progress import Listener, remark


@dataclass(frozen=True)
class Swept:
    table: pd.DataFrame  # a row for each point of the grid; `error` says why one failed
    left_out: pd.DataFrame


def _table(listed: Sweep, out: Path, failures: Mapping[Task, str]) -> pd.DataFrame:
    """A row for each point of the grid: its scores and the folders that hold its inputs, or its `error`."""
    rows = []
    for place, task in listed.rows:
        if task in failures:
            rows.append(place | {"error": failures[task]})
        else:
            folders = {role: needed.folder.as_posix() for role, needed in task.needs.items()}
            folders |= {"policy": task.folder.as_posix()} if task.kind == "own" else {}
            rows.append(place | json.loads(result(task, out)["scores.json"]) | folders)
    table, last = pd.DataFrame(rows), ["converged", "posterior", "policy", "error", "overridden"]
    return table.reindex(columns=[*table.columns.drop(last, errors="ignore"), *last])


@workflow("sweep")
def sweep(
    grid: Annotated[PathLike, Flag("TOML: sites, scenarios, prices, algorithms and seeds.", "GRID")],
    *,
    workers: Annotated[int | None, Flag("Local processes; by default one per core.", "N")] = None,
    scheduler: Annotated[str | None, Flag("Run on this Dask scheduler instead.", "ADDRESS")] = None,
    out: Out = "out/sweep",
    progress: Listener | None = None,
) -> Swept:
    """Fit, search and score every point of a grid. A rerun does only what is unfinished or changed."""
    grid, out = Path(grid), Path(out)
    settings = read_grid(grid)
    if not scheduler and set(settings.algorithms) & set(LEARNERS):
        require_extra("rl", "stable_baselines3", "sb3_contrib", "tensorboard")
    listed = list_tasks(settings, grid, out)
    for note in listed.notes:
        remark(note)
    with results(out, seed=settings.scoring_seed) as folder:
        (folder / "grid.toml").write_bytes(grid.read_bytes())
        table = _table(listed, out, finish(listed.tasks, out, workers, scheduler))
        write_tables(folder, results=table, left_out=listed.left_out)
    return Swept(table, listed.left_out)
