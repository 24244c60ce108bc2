"""Handing out the tasks that are not yet done."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import replace
from pathlib import Path

from greencrab_app.runner.store import Files, keep, kept
from greencrab_app.runner.tasks import Parcel, Task, Tasks, perform
from greencrab_app.runner.workers import Workers, dask_workers, local_workers
from greencrab_env import InputError
from greencrab_env.support.progress import progress_bar, remark


def result(task: Task, out: Path) -> Files:
    if (files := kept(out / task.folder)) is None:
        raise InputError(f"{out / task.folder} was changed during the run. Run it again.")
    return files


def _start(task: Task, out: Path, workers: Workers) -> Future[Files]:
    if task.problem or task.work is None:
        settled: Future[Files] = Future()
        if task.problem:
            settled.set_exception(InputError(task.problem))
        else:
            settled.set_result(task.data)
        return settled
    inputs = {role: (needed.key, result(needed, out)) for role, needed in task.needs.items()}
    return workers.submit(perform, Parcel(replace(task, needs={}), inputs))


def _run(tasks: list[Task], out: Path, workers: Workers, tick: Callable[[], None]) -> Iterator[tuple[Task, str]]:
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
        tick()  # A listener can cancel while tasks run, and not only when one ends.
        for future in wait(running, 1, FIRST_COMPLETED).done:
            task = running.pop(future)
            if error := future.exception():
                cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
                yield from failed(task, f"The {task.label} failed: {cause}")
                continue
            keep(out / task.folder, task.label, future.result())
            yield task, ""
            for follower in filter(waiting.__contains__, followers[task]):
                waiting[follower].remove(task)
                if not waiting[follower]:
                    ready.append(follower)


def finish(tasks: Tasks, out: Path, workers: int | None = None, scheduler: str | None = None) -> dict[Task, str]:
    """Run the tasks that `out` does not hold yet, here or on a Dask scheduler. Returns the failed ones' reasons."""
    if scheduler is not None and (workers is not None or not scheduler.strip()):
        raise InputError("Give --scheduler an address, and no --workers: a cluster has its own.")
    undone, failures = [task for task in tasks.values() if kept(out / task.folder) is None], dict[Task, str]()
    remark(f"{len(tasks):,} tasks: {len(undone):,} to run, the rest finished earlier.")
    with (
        dask_workers(scheduler) if scheduler else local_workers(workers) as pool,
        progress_bar("Running the tasks", len(undone)) as advance,
    ):
        for task, reason in _run(undone, out, pool, lambda: advance(0)):
            advance(1)
            if reason:
                if reason not in failures.values():
                    remark(f"WARNING: {reason}")
                failures[task] = reason
    return failures
