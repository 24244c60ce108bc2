"""Running independent work on several cores."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

Result = TypeVar("Result")


def cores() -> int:
    """The cores that this process may use, which on a shared machine are fewer than it has."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_threads(work: Callable[[Any], Result], items: Iterable[Any], most: int = 4) -> list[Result]:
    """`map`, for work in NumPy or JAX, which release the interpreter's lock."""
    # BLAS's own threads would only spin against ours, which doubles the time.
    with threadpool_limits(1, "blas"), ThreadPoolExecutor(min(cores(), most)) as pool:
        context = copy_context()  # So that progress reaches the caller's listener.
        return list(pool.map(lambda item: context.copy().run(work, item), items))
