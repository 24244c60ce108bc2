"""Progress of long work, on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

LOG_SECONDS = 15


@contextmanager
def progress_bar(task: str, total: int, show: bool = True) -> Iterator[Callable[[int], None]]:
    """Yield `advance(steps)`. A terminal gets a bar; a log file gets a line now and then."""
    if not show:
        yield lambda steps: None
    elif sys.stderr.isatty():
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress

        with Progress(console=Console(stderr=True)) as bar:
            handle = bar.add_task(escape(task), total=total)
            yield lambda steps: bar.advance(handle, steps)
    else:
        done, logged = 0, time.monotonic()

        def advance(steps: int) -> None:
            nonlocal done, logged
            done += steps
            if time.monotonic() - logged > LOG_SECONDS:
                logged = time.monotonic()
                print(f"{task}: {min(done / total, 1):.0%}", file=sys.stderr, flush=True)

        print(f"{task}...", file=sys.stderr, flush=True)
        yield advance
