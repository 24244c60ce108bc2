"""What a job's process does: one step's workflow, from the project's folder, as the command would."""

import os
import signal
import threading
import time
import traceback
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any

from greencrab_app import workflows
from greencrab_app.runner.runtime import prepare_jax
from greencrab_app.web import programmes
from greencrab_app.web.projects import Project
from greencrab_app.web.steps import Step, arguments
from greencrab_env.support.errors import InputError
from greencrab_env.support.output import PARTIAL, staged
from greencrab_env.support.progress import Listener, Progress

SITES = "sites.csv"
LOG = "error.log"


def explained(error: Exception, folder: Path) -> InputError:
    """Any failure as a message. The traceback of a fault of ours goes to a file."""
    if isinstance(error, InputError):
        return error
    if isinstance(error, OSError):
        return InputError(f"{error.filename or folder}: {error.strerror}. Is it open in another program?")
    with suppress(OSError, InputError), staged(folder) as stage:
        (stage / LOG).write_text("".join(traceback.format_exception(error)), "utf-8", "backslashreplace")
    return InputError(
        f"greencrab met a fault of its own. Your earlier results are safe. Please report it, with {folder / LOG}."
    )


def _list_sites(project: Project, call: dict[str, Any]) -> int:
    """Write down the sites to choose from, and count them."""
    from fitting.records import list_sites, read_sets
    from greencrab_app.reports.tables import write_csv

    sites = list_sites(read_sets(call["catch"], call["effort"], call["mapping"]).data)
    with staged(project.folder) as stage:
        write_csv(sites, stage / SITES)
    return len(sites)


def perform(project: Project, step: Step, progress: Listener | None = None) -> None:
    """The working directory must be the project's folder, so that the recorded command holds wherever that moves."""
    call = arguments(project, step)
    if step == "records" and (call["site"] or project.details.one_bay):
        with suppress(InputError):  # What is amiss at other sites need not hold up this one.
            _list_sites(project, call)
    elif step == "records" and _list_sites(project, call) > 1:
        return
    with programmes.carried_over(project) if step == "fit" else nullcontext():
        getattr(workflows, step)(**call, progress=progress)


def _end_when_cut(lifeline: Any, out: Path) -> None:
    """Stop at once, even in the middle of compiling, but never while finished files are being moved into place."""
    with suppress(EOFError, OSError):
        lifeline.recv()
    while any(out.glob(f"{PARTIAL}*.spare")):
        time.sleep(0.02)
    os._exit(1)


def run(project: Project, step: Step, news: Any, lifeline: Any) -> None:
    """Send each `Progress`, and last an `InputError` or None."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_when_cut, args=(lifeline, project.file(step)), daemon=True).start()
    lock = threading.Lock()

    def send(message: Progress | InputError | None) -> None:
        with lock, suppress(OSError):
            news.send(message)

    try:
        if step in ("fit", "region"):
            prepare_jax()
        os.chdir(project.folder)
        perform(project, step, send)
    except Exception as error:
        send(explained(error, project.folder))
    else:
        send(None)
