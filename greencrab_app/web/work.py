"""What a job's process does: one step's workflow, from the project's folder, as the command would."""

import errno
import os
import pickle
import signal
import threading
import traceback
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import IO, Any

from greencrab_app import workflows
from greencrab_app.runner.runtime import cache_compiled_programs, prepare_jax
from greencrab_app.web import programmes
from greencrab_app.web.projects import Project
from greencrab_app.web.steps import ON_A_COAST, Step, arguments
from greencrab_env.support.errors import InputError
from greencrab_env.support.output import moving_files, staged
from greencrab_env.support.progress import listening

SITES = "sites.csv"
LOG = "error.log"


def as_message(error: Exception, folder: Path) -> InputError:
    """Any failure as a message. The traceback of a fault of ours goes to a file."""
    if isinstance(error, InputError):
        return error
    if isinstance(error, OSError):
        remedy = "The disk is full." if error.errno == errno.ENOSPC else "Is it missing, or open in another program?"
        return InputError(f"Could not use {error.filename or 'one of the project’s files'}. {remedy}")
    with suppress(OSError, InputError), staged(folder) as stage:
        (stage / LOG).write_text("".join(traceback.format_exception(error)), "utf-8", "backslashreplace")
    return InputError(
        "greencrab met a fault of its own. Your earlier results are safe. Please report it, and send an export of this "
        "project, which holds the details."
    )


def _list_sites(project: Project, call: dict[str, Any]) -> int:
    """Write down the sites to choose from, and count them."""
    from fitting.records import list_sites, read_sets
    from greencrab_app.reports.tables import write_csv

    sites = list_sites(read_sets(call["catch"], call["effort"], call["mapping"]).data)
    with staged(project.folder) as stage:
        write_csv(sites, stage / SITES)
    return len(sites)


def perform(step: Step) -> None:
    """Do a step of the project in whose folder this process started, as its command would there."""
    project = Project(Path.cwd())
    call = arguments(project, step)
    cache_compiled_programs()
    if step not in ("records", "plan", "advise", "impact", *ON_A_COAST):
        prepare_jax()
    if step == "records" and (call["site"] or project.details.one_bay):
        with suppress(InputError):  # What is amiss at other sites need not hold up this one.
            _list_sites(project, call)
    elif step == "records" and _list_sites(project, call) > 1:
        return
    with programmes.carried_over(project) if step == "fit" else nullcontext():
        getattr(workflows, ON_A_COAST.get(step, step))(**call)


def _end_when_closed(lifeline: IO[bytes]) -> None:
    """Stop at once, even in the middle of compiling, but never while finished files are being moved into place."""
    with suppress(OSError):
        os.read(lifeline.fileno(), 1)
    with moving_files:
        os._exit(1)


def main() -> None:
    """Make the call that the server sends. Send back each `Progress`, and last (what it returned, its failure)."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    lifeline, news, lock = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb"), threading.Lock()
    for stream in (0, 1):  # So that no library reads or prints on the pipes.
        os.dup2(os.open(os.devnull, os.O_RDWR), stream)

    def send(message: object) -> None:
        with lock, suppress(OSError):
            pickle.dump(message, news)
            news.flush()

    try:
        function, given = pickle.load(lifeline)
        threading.Thread(target=_end_when_closed, args=(lifeline,), daemon=True).start()
        with listening(send):
            send((function(*given), None))
    except Exception as error:
        send((None, as_message(error, Path.cwd())))
