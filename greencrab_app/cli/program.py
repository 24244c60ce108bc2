"""The `greencrab` command: its list of subcommands, and the one place where errors become messages."""

import sys
from importlib import import_module
from io import TextIOWrapper
from typing import Annotated

import typer

from greencrab_app import __version__
from greencrab_app.cli.console import warn
from greencrab_app.cli.drafts import leave_drafts
from greencrab_app.runner.runtime import cache_compiled_programs, prefer_our_packages

COMMANDS = (
    "app", "plan", "what_if", "advise", "forecast", "evaluate", "frontier", "optimise", "train",
    "records", "fit", "summary", "check", "hindcast", "region", "reference_points", "sweep",
)  # fmt: skip

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for name in COMMANDS:
    command = getattr(import_module(f"greencrab_app.cli.{name}"), name)
    if isinstance(command, typer.Typer):
        app.add_typer(command, name=name.replace("_", "-"))
    else:
        app.command()(command)
leave_drafts(app)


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
    except OSError as error:
        warn(error, "Error")
        sys.exit(1)
    except ValueError as error:
        from greencrab_env.support.errors import InputError

        if not isinstance(error, InputError):
            raise
        warn(error, "Error")
        sys.exit(1)
