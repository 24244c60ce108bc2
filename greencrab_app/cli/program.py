"""The `greencrab` command: its list of subcommands, and the one place where errors become messages."""

import os
import sys
import threading
from io import TextIOWrapper
from typing import Annotated

import typer

from greencrab_app import __version__
from greencrab_app.cli import (
    advise,
    check,
    fit,
    hindcast,
    impact,
    plan,
    records,
    reference_points,
    region,
    searches,
    stations,
    sweep,
)
from greencrab_app.cli.app import open_app
from greencrab_app.cli.commands import add
from greencrab_app.cli.console import warn
from greencrab_app.runner.runtime import cache_compiled_programs, prefer_our_packages, prepare_jax

INTERRUPTED = 130

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
app.command("app")(open_app)
add(app, plan.plan)
add(app, plan.what_if)
add(app, advise.advise)
add(app, searches.forecast)
add(app, searches.evaluate)
add(app, searches.explain)
add(app, searches.frontier)
add(app, searches.optimise)
add(app, searches.train)
add(app, records.records)
add(app, stations.stations)
add(app, fit.fit, prepare_jax)
add(app, fit.summary)
add(app, check.check, prepare_jax)
add(app, impact.impact)
add(app, hindcast.hindcast, prepare_jax)
add(app, region.region, prepare_jax)
add(app, sweep.sweep, sweep.prepare_workers)

stocks = typer.Typer(no_args_is_help=True, help="Judge a crab stock by its catch rates; no sizes needed.")
app.add_typer(stocks, name="reference-points")
add(stocks, reference_points.index, prepare_jax)
add(stocks, reference_points.status)
add(stocks, reference_points.simulate)
add(stocks, reference_points.depletion)
add(stocks, reference_points.soft_shell, prepare_jax)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"greencrab {__version__}")
        raise typer.Exit


@app.callback()
def greencrab(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """How many traps of which kind to set against European green crab, when, and what that buys."""


def main() -> None:
    if isinstance(sys.stdout, TextIOWrapper):  # A name that the terminal cannot encode must not end the run.
        sys.stdout.reconfigure(errors="backslashreplace")
    prefer_our_packages()
    cache_compiled_programs()
    try:
        app()
    except SystemExit as ending:
        if ending.code == INTERRUPTED and any(thread.name.startswith("in_threads") for thread in threading.enumerate()):
            print("\x1b[?25h" * sys.stderr.isatty(), file=sys.stderr, flush=True)  # Its progress bar hid the cursor.
            os._exit(INTERRUPTED)  # All is tidied by now. Python would wait for a thread that is still compiling.
        raise
    except OSError as error:
        warn(error, "Error")
        sys.exit(1)
    except ValueError as error:
        from greencrab_env.support.errors import InputError

        if not isinstance(error, InputError):
            raise
        warn(error, "Error")
        sys.exit(1)
