"""Running independent work on several cores."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar, copy_context
from threading import Event
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from greencrab_env.support.progress import Cancelled

Result = TypeVar("Result")
_GIVEN_UP: ContextVar[tuple[Event, ...]] = ContextVar("given up", default=())
"""One for each `in_threads` that this work is inside, set once its results are no longer wanted."""


def cores() -> int:
    """The cores that this process may use, which on a shared machine are fewer than it has."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_threads(work: Callable[[Any], Result], items: Iterable[Any], most: int = 4) -> list[Result]:
    """`map`, for work in NumPy or JAX, which release the interpreter's lock.

    A failure or Ctrl-C returns at once. Work that is under way ends by itself, or at its own next `in_threads`.
    """
    context = copy_context()  # So that progress reaches the caller's listener.
    context.run(_GIVEN_UP.set, given_up := (*_GIVEN_UP.get(), Event()))

    def unless_given_up(item: Any) -> Result:
        if any(event.is_set() for event in given_up):
            raise Cancelled
        return context.copy().run(work, item)

    pool = ThreadPoolExecutor(min(cores(), most), in_threads.__name__)
    try:
        with threadpool_limits(1, "blas"):  # BLAS's own threads would only spin against ours, which doubles the time.
            return list(pool.map(unless_given_up, items))
    finally:
        given_up[-1].set()
        pool.shutdown(wait=False, cancel_futures=True)
