"""Long work, each piece in a process of its own, so that the page stays live and a reload finds it again."""

import os
import pickle
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from subprocess import PIPE, Popen
from typing import IO, Any, cast

from greencrab_app.web import work
from greencrab_app.web.projects import Project
from greencrab_app.web.steps import Step
from greencrab_env.support.errors import InputError
from greencrab_env.support.output import recover
from greencrab_env.support.progress import Cancelled, Progress

PATIENCE = 3
"""Seconds that a cancelled process has to end itself."""
DIED = "The work stopped suddenly, perhaps for want of memory. Close other programs and try again."


class TimeLeft:
    """The time that a task has left, from its speed since its first step, which waits for compiling."""

    def __init__(self) -> None:
        self.progress = Progress("Getting ready")
        self._first: tuple[float, int] | None = None
        self._end: float | None = None

    def hear(self, progress: Progress, now: float) -> None:
        if progress.task != self.progress.task or progress.done < self.progress.done:
            self._first = self._end = None
        self.progress = progress
        if progress.done and not self._first:
            self._first = now, progress.done
        elif self._first and progress.done > self._first[1] and now - self._first[0] >= 1:
            since, done = self._first
            self._end = now + (now - since) * (progress.total - progress.done) / (progress.done - done)

    def seconds_left(self, now: float) -> float | None:
        return None if self._end is None else max(self._end - now, 0)


class BackgroundJob:
    """A call in a process that starts in `folder`, so that its results and messages name files from there.

    It starts when made, and ends with the server, however that ends.
    """

    def __init__(self, folder: Path, function: Callable[..., Any], *arguments: Any) -> None:
        self.folder, self.time_left, self.started = folder, TimeLeft(), time.monotonic()
        self.remarks: list[str] = []
        self.failure: Exception | None = None  # an InputError, which may hold questions, or Cancelled
        self._returned: Any = None
        # With -P, no module is looked for in the folder, which may have come from someone else.
        command = [sys.executable, "-P", "-c", f"import {work.__name__} as work; work.main()"]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        self._process: Any = Popen(command, cwd=folder, env=environment, stdin=PIPE, stdout=PIPE)
        self._lifeline = cast(IO[bytes], self._process.stdin)  # The process ends when this closes.
        pickle.dump((function, arguments), self._lifeline)
        self._lifeline.flush()
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    @property
    def running(self) -> bool:
        return self._listener.is_alive()

    def _listen(self) -> None:
        with self._process:
            try:
                while isinstance(news := pickle.load(self._process.stdout), Progress):
                    if news.total:
                        self.time_left.hear(news, time.monotonic())
                    else:
                        self.remarks.append(news.task)
                self._returned, self.failure = news
            except (EOFError, OSError, pickle.UnpicklingError):
                self.failure = Cancelled() if self._lifeline.closed else InputError(DIED)
        for folder in (self.folder, *self.folder.glob("*/")):
            recover(folder)

    def wait(self) -> Any:
        """What the call returned. Its failure is raised."""
        self._listener.join()
        if self.failure:
            raise self.failure
        return self._returned

    def cancel(self) -> None:
        with suppress(OSError):
            self._lifeline.close()
        self._listener.join(PATIENCE)
        if self.running:
            self._process.kill()
            self._listener.join(PATIENCE)


class Jobs:
    """The latest job of each step of each project."""

    def __init__(self) -> None:
        self._jobs: dict[tuple[Path, str], BackgroundJob] = {}

    def of(self, project: Project, step: str) -> BackgroundJob | None:
        return self._jobs.get((project.folder, step))

    def forget(self, project: Project, step: Step) -> None:
        if job := self._jobs.pop((project.folder, step), None):
            job.cancel()

    def forget_all(self, project: Project) -> None:
        for key in [key for key in self._jobs if key[0] == project.folder]:
            self._jobs.pop(key).cancel()

    def start(self, project: Project, step: Step) -> None:
        """Why the project's earlier jobs failed is forgotten, as it may no longer hold."""
        self.forget(project, step)
        self._jobs = {key: job for key, job in self._jobs.items() if job.running or key[0] != project.folder}
        self._jobs[project.folder, step] = BackgroundJob(project.folder, work.perform, step)

    def cancel_all(self) -> None:
        for job in self._jobs.values():
            job.cancel()
