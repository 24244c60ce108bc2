"""Where tasks run: in processes spawned here, or on a Dask cluster."""

import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from greencrab_env.support.cores import cores
from greencrab_env.support.errors import InputError, check_count, require_extra
from greencrab_env.support.progress import remark

MAX_WORKERS = 256
CONNECT_SECONDS = 10
BACKLOG = 32
"""Tasks that wait at a Dask scheduler, beyond those running, so that an adaptive cluster sees cause to grow."""


class Workers(NamedTuple):
    submit: Callable[[Callable[[Any], Any], Any], Future[Any]]
    room: Callable[[], int]  # how many tasks to have under way; each holds its inputs in memory


def _serve_until_cut(lifeline: Any) -> None:
    """Start a worker that dies with its client, however the client ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def local_workers(count: int | None) -> Iterator[Workers]:
    """Spawned processes, by default one per core. They are never forked, which JAX does not survive."""
    if count is None:
        count = min(cores(), MAX_WORKERS)
    check_count("The number of workers", count, 1, MAX_WORKERS)
    spawn = multiprocessing.get_context("spawn")
    lifeline, held = spawn.Pipe(duplex=False)
    own = threading.local()

    # A death breaks a whole pool, so each worker is a pool of its own, minded by a thread.
    def run(function: Callable[[Any], Any], job: Any) -> Any:
        for _ in range(2):
            if held.closed:
                break
            if getattr(own, "pool", None) is None:
                own.pool = ProcessPoolExecutor(1, spawn, _serve_until_cut, (lifeline,))
            try:
                return own.pool.submit(function, job).result()
            except BrokenProcessPool:
                own.pool = None
        raise InputError("Its process died twice, perhaps for want of memory. Try fewer --workers.")

    threads = ThreadPoolExecutor(count)
    try:
        yield Workers(lambda function, job: threads.submit(run, function, job), lambda: count)
    finally:
        held.close()
        threads.shutdown(cancel_futures=True)
        lifeline.close()


@contextmanager
def dask_workers(address: str) -> Iterator[Workers]:
    """The workers of a running scheduler, which gives the tasks of a dead worker to another."""
    require_extra("cluster", "distributed")
    from distributed import Client
    from distributed.client import ClosedClientError
    from distributed.comm import CommClosedError

    # Dask logs a traceback for each fault that the sweep reports in a line.
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False, direct_to_workers=False)
    except (OSError, ValueError, TypeError, OverflowError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, and give its "
            "address, like tcp://127.0.0.1:8786."
        ) from None

    def threads() -> int:
        return client.scheduler_info().get("total_threads", 0)

    with client:
        if not threads():
            remark("The scheduler has no workers yet. The work waits for one.")
        try:
            yield Workers(client.get_executor(pure=False).submit, lambda: threads() + BACKLOG)
        except (CancelledError, ClosedClientError, CommClosedError):
            raise InputError("The scheduler is gone. Finished tasks are kept: run it again to resume.") from None
