"""Handing out the tasks that are not yet done, and gathering the results into one table."""

import json
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from pathlib import Path

import pandas as pd

from greencrab_app.runner.store import Files, keep, kept
from greencrab_app.runner.workers import Workers
from greencrab_app.workflows.sweeps.tasks import Plan, Task
from greencrab_app.workflows.sweeps.work import Job, perform
from greencrab_env import InputError


def _folder(task: Task) -> Path:
    return Path("tasks", task.key)


def _result(task: Task, out: Path) -> Files:
    if (files := kept(out / _folder(task))) is None:
        raise InputError(f"{out / _folder(task)} was changed during the sweep. Run the sweep again.")
    return files


def unfinished(plan: Plan, out: Path) -> list[Task]:
    return [task for task in plan.tasks.values() if kept(out / _folder(task)) is None]


def _start(task: Task, out: Path, workers: Workers) -> Future[Files]:
    if task.problem or task.kind == "copy":
        settled: Future[Files] = Future()
        if task.problem:
            settled.set_exception(InputError(task.problem))
        else:
            settled.set_result(task.data)
        return settled
    inputs = {role: _result(needed, out) for role, needed in task.needs.items()}
    home = str((out / _folder(task.needs["posterior"]) / "posterior.nc").resolve()) if inputs else None
    return workers.submit(perform, Job(task.kind, task.settings, task.data, inputs, home))


def run(tasks: list[Task], out: Path, workers: Workers) -> Iterator[tuple[Task, str]]:
    """Yield each task as it ends, with the reason if it failed. A result is on disk before it is yielded."""
    undone = set(tasks)
    waiting = {task: undone & set(task.needs.values()) for task in tasks}
    followers = defaultdict(list)
    for task, needs in waiting.items():
        for needed in needs:
            followers[needed].append(task)
    # Fits take longest, so they start first.
    ready = deque(sorted((task for task in tasks if not waiting[task]), key=lambda task: task.kind != "fit"))
    running: dict[Future[Files], Task] = {}

    def failed(task: Task, reason: str) -> Iterator[tuple[Task, str]]:
        if waiting.pop(task, None) is not None:
            yield task, reason
            for follower in followers[task]:
                yield from failed(follower, reason)

    while ready or running:
        for _ in range(min(len(ready), workers.room() - len(running))):
            task = ready.popleft()
            running[_start(task, out, workers)] = task
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            task = running.pop(future)
            if error := future.exception():
                cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
                yield from failed(task, f"The {task.label} failed: {cause}")
                continue
            keep(out / _folder(task), task.label, future.result())
            yield task, ""
            for follower in filter(waiting.__contains__, followers[task]):
                waiting[follower].remove(task)
                if not waiting[follower]:
                    ready.append(follower)


def tidy_table(plan: Plan, out: Path, failures: Mapping[Task, str]) -> pd.DataFrame:
    """A row for each point of the grid: its scores and the folders that hold its inputs, or its `error`."""
    rows = []
    for place, task in plan.rows:
        if task in failures:
            rows.append(place | {"error": failures[task]})
        else:
            folders = {role: _folder(needed).as_posix() for role, needed in task.needs.items()}
            rows.append(place | json.loads(_result(task, out)["scores.json"]) | folders)
    table, last = pd.DataFrame(rows), ["converged", "posterior", "policy", "error"]
    return table.reindex(columns=[*table.columns.drop(last, errors="ignore"), *last])
