"""When records raise questions, a command leaves a draft mapping where its results would have gone."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import typer

DRAFT = "mapping.draft.toml"


def _drafting(command: Callable[..., None]) -> Callable[..., None]:
    @wraps(command)
    def run(**options: Any) -> None:
        try:
            command(**options)
        except ValueError as error:
            from fitting.records import OpenQuestions
            from greencrab_env import InputError
            from greencrab_env.support.output import staged

            if not isinstance(error, OpenQuestions):
                raise
            out = Path(options.get("out") or ".")
            try:
                with staged(out) as folder:
                    (folder / DRAFT).write_text(error.draft, "utf-8", "backslashreplace")
            except InputError as unwritten:
                raise InputError(f"{error}\n\n{unwritten}") from None
            raise InputError(
                f"{error}\n\nOr choose among the answers in {out / DRAFT}, and give that to --mapping."
            ) from None

    return run


def leave_drafts(app: typer.Typer) -> None:
    """Make every command of a program do so."""
    for command in app.registered_commands:
        command.callback = command.callback and _drafting(command.callback)
    for group in app.registered_groups:
        if group.typer_instance:
            leave_drafts(group.typer_instance)
