"""Progress of long work, on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from threading import Lock
from typing import Any

LOG_SECONDS = 15
_LOCK = Lock()


@cache
def _bars() -> Any:
    """One display, which work in several threads can share."""
    from rich.console import Console
    from rich.progress import Progress

    return Progress(console=Console(stderr=True), transient=True, refresh_per_second=2)


@contextmanager
def progress_bar(task: str, total: int, show: bool = True) -> Iterator[Callable[[int], None]]:
    """Yield `advance(steps)`. A terminal gets a bar; a log file gets a line now and then."""
    if not show:
        yield lambda steps: None
    elif sys.stderr.isatty():
        from rich.markup import escape

        with _LOCK:
            bars = _bars()
            handle = bars.add_task(escape(task), total=total)
            bars.start()
        try:
            yield lambda steps: bars.advance(handle, steps)
        finally:
            with _LOCK:
                bars.remove_task(handle)
                if not bars.tasks:
                    bars.stop()
    else:
        done, logged = 0, time.monotonic()

        def advance(steps: int) -> None:
            nonlocal done, logged
            done += steps
            if time.monotonic() - logged > LOG_SECONDS:
                logged = time.monotonic()
                print(f"{task}: {min(done / total, 1):.0%}", file=sys.stderr, flush=True)

        print(f"{task}...\n", end="", file=sys.stderr, flush=True)
        yield advance
