"""Long work, each piece in a spawned process, so that the page stays live and a reload finds it again."""

import multiprocessing
import shutil
import threading
import time
from contextlib import suppress
from pathlib import Path

from greencrab_app.web import work
from greencrab_app.web.projects import Project
from greencrab_app.web.steps import Step
from greencrab_env.support.errors import InputError
from greencrab_env.support.output import PARTIAL
from greencrab_env.support.progress import Cancelled, Progress

PATIENCE = 3
"""Seconds that a cancelled process has to end itself."""


class Pace:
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


class Job:
    """It starts when made, and ends with the server, however that ends."""

    def __init__(self, project: Project, step: Step) -> None:
        self.pace, self.started = Pace(), time.monotonic()
        self.remarks: list[str] = []
        self.failure: Exception | None = None  # an InputError, which may hold questions, or Cancelled
        self._out = project.file(step)
        spawn = multiprocessing.get_context("spawn")
        (self._news, news), (lifeline, self._lifeline) = spawn.Pipe(duplex=False), spawn.Pipe(duplex=False)
        self._process = spawn.Process(target=work.run, args=(project, step, news, lifeline))
        self._process.start()
        news.close()
        lifeline.close()
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    @property
    def running(self) -> bool:
        return self._listener.is_alive()

    def _listen(self) -> None:
        try:
            while isinstance(news := self._news.recv(), Progress):
                if news.total:
                    self.pace.hear(news, time.monotonic())
                else:
                    self.remarks.append(news.task)
            self.failure = news
        except (EOFError, OSError):
            died = InputError("The work stopped suddenly, perhaps for want of memory. Close other programs and retry.")
            self.failure = Cancelled() if self._lifeline.closed else died
        self._news.close()
        self._lifeline.close()
        self._process.join()
        for scratch in self._out.glob(f"{PARTIAL}*"):
            shutil.rmtree(scratch, ignore_errors=True)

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
        self._jobs: dict[tuple[Path, str], Job] = {}

    def of(self, project: Project, step: str) -> Job | None:
        return self._jobs.get((project.folder, step))

    def forget(self, project: Project, step: Step) -> None:
        if job := self._jobs.pop((project.folder, step), None):
            job.cancel()

    def start(self, project: Project, step: Step) -> None:
        """Why the project's earlier jobs failed is forgotten, as it may no longer hold."""
        self.forget(project, step)
        self._jobs = {key: job for key, job in self._jobs.items() if job.running or key[0] != project.folder}
        self._jobs[project.folder, step] = Job(project, step)

    def cancel_all(self) -> None:
        for job in self._jobs.values():
            job.cancel()
