"""Progress of long work: to whoever listens, who may cancel it, or else on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from threading import Lock
from typing import Any, NamedTuple

LOG_SECONDS = 15


class Progress(NamedTuple):
    """How far a task has come."""

    task: str  # what is being done; with a `total` of 0, a remark that should not wait for the result
    done: int = 0  # steps so far
    total: int = 0  # steps in all
    ended: bool = False  # whether this is the task's last report


class Cancelled(Exception):
    """A progress listener raises this to stop the work. Earlier results stay whole."""


Listener = Callable[[Progress], None]
"""It may be called from several threads."""

_LISTENER: ContextVar[Listener | None] = ContextVar("listener", default=None)


class _Terminal:
    """A terminal gets a bar for each task; a log file gets a line now and then."""

    def __init__(self) -> None:
        self._tasks: dict[str, Any] = {}  # each one's bar, or the time of its last line
        self._lock = Lock()

    def __call__(self, progress: Progress) -> None:
        with self._lock:
            if not progress.total:
                print("".join(filter(str.isprintable, progress.task)), file=sys.stderr, flush=True)
            else:
                (self._draw if sys.stderr.isatty() else self._log)(progress)

    def _draw(self, progress: Progress) -> None:
        from rich.markup import escape

        bars = _bars()
        if progress.task not in self._tasks:
            self._tasks[progress.task] = bars.add_task(escape(progress.task), total=progress.total)
            bars.start()
        bars.update(self._tasks[progress.task], completed=progress.done)
        if progress.ended:
            bars.remove_task(self._tasks.pop(progress.task))
            if not self._tasks:
                bars.stop()

    def _log(self, progress: Progress) -> None:
        last = self._tasks.get(progress.task)
        if progress.ended:
            self._tasks.pop(progress.task, None)
        elif last is None or time.monotonic() - last > LOG_SECONDS:
            self._tasks[progress.task] = time.monotonic()
            how_far = "..." if last is None else f": {progress.done / progress.total:.0%}"
            print(progress.task + how_far, file=sys.stderr, flush=True)


@cache
def _bars() -> Any:
    from rich import console, progress

    return progress.Progress(console=console.Console(stderr=True), transient=True, refresh_per_second=2)


terminal: Listener = _Terminal()
"""The listener that shows progress on standard error."""


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Send this block's progress to a listener. With none, it goes to any outer block's, and never to the terminal."""
    token = _LISTENER.set(listener or _LISTENER.get() or (lambda progress: None))
    try:
        yield
    finally:
        _LISTENER.reset(token)


def remark(text: str) -> None:
    """Say something now that cannot wait for the result."""
    (_LISTENER.get() or terminal)(Progress(text))


@contextmanager
def progress_bar(task: str, total: int, show: bool = True) -> Iterator[Callable[[int], None]]:
    """Yield `advance(steps)`, which any thread may call. It raises `Cancelled` if the listener does."""
    if not (show and total):
        yield lambda steps: None
        return
    listener, done, lock = _LISTENER.get() or terminal, 0, Lock()

    def advance(steps: int) -> None:
        nonlocal done
        with lock:
            done = min(done + steps, total)
            listener(Progress(task, done, total))

    try:
        advance(0)
        yield advance
    finally:
        with suppress(Cancelled):
            listener(Progress(task, done, total, ended=True))
