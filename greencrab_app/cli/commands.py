"""Making a command from a workflow's signature and a function that prints its result."""

from collections.abc import Callable, Sequence
from datetime import date, datetime
from inspect import Parameter, Signature, signature
from pathlib import Path
from types import NoneType, UnionType
from typing import TYPE_CHECKING, Annotated, Any, Union, get_args, get_origin

import typer
from typer.core import TyperCommand

from greencrab_app import workflows
from greencrab_app.cli.console import show_progress
from greencrab_app.cli.drafts import leaving_a_draft

if TYPE_CHECKING:
    from greencrab_app.workflows.options import Flag


def _kind(annotation: Any) -> tuple[Any, int]:
    """What one value is, such as `int` or `Path`, and how many sequences deep the values lie."""
    members = get_args(annotation) if get_origin(annotation) in (Union, UnionType) else (annotation,)
    if several := next((member for member in members if get_origin(member) is Sequence), None):
        kind, depth = _kind(get_args(several)[0])
        return kind, depth + 1
    return next(kind for kind in (Path, str, *members) if kind in members and kind is not NoneType), 0


def _for_typer(parameter: Parameter, flag: "Flag") -> Parameter:
    kind, depth = _kind(get_args(parameter.annotation)[0])
    kind = str if flag.verbatim or flag.commas else datetime if kind is date else kind
    default = flag.default or (None if parameter.default == () else parameter.default)
    if isinstance(default, tuple) and flag.commas:
        default = ",".join(map(str, default))
    elif isinstance(default, float) and default.is_integer():
        default = int(default)
    low, high = flag.limits or (None, None)
    about: dict[str, Any] = {"help": flag.help, "metavar": flag.metavar, "rich_help_panel": flag.panel}
    about |= {"min": low, "max": high, "formats": ["%Y-%m-%d"]}
    if parameter.kind is not Parameter.KEYWORD_ONLY:
        declared = typer.Argument(**about)
    elif default is True:
        declared = typer.Option(**about)
    else:
        declared = typer.Option("--" + parameter.name.replace("_", "-"), **about)
    annotation = Annotated[list[kind] if depth > flag.commas else kind, declared]  # type: ignore[valid-type]
    return parameter.replace(annotation=annotation, default=default, kind=Parameter.KEYWORD_ONLY)


def _for_workflow(value: Any, parameter: Parameter, flag: "Flag") -> Any:
    from greencrab_env import InputError

    if value is None or value == []:
        return parameter.default
    if not flag.commas:
        return value.date() if isinstance(value, datetime) else value
    if isinstance(value, list):
        return [_for_workflow(item, parameter, flag) for item in value]
    read = int if _kind(get_args(parameter.annotation)[0])[0] is int else str.strip
    try:
        return [read(word) for word in value.split(",")]
    except ValueError:
        name = parameter.name.replace("_", "-")
        raise InputError(f"--{name} takes whole numbers with commas between, as in 112,560; not {value!r}.") from None


def _build(show: Callable[..., None]) -> Any:
    from greencrab_app.workflows.options import flags

    workflow = getattr(workflows, show.__name__)
    parameters, options = signature(workflow).parameters, flags(workflow)

    def run(**typed: Any) -> None:
        given = {name: _for_workflow(value, parameters[name], options[name]) for name, value in typed.items()}
        with leaving_a_draft(given["out"]):
            done = workflow(**given, progress=show_progress)
        show(done, **{name: given[name] for name in list(signature(show).parameters)[1:]})

    declared = [_for_typer(parameters[name], flag) for name, flag in options.items()]
    run.__signature__ = Signature(declared)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in declared}
    alone = typer.Typer(add_completion=False)
    alone.command()(run)
    return typer.main.get_command(alone)


def add(group: typer.Typer, show: Callable[..., None], prepare: Callable[[], None] = lambda: None) -> None:
    """Add the command for the workflow that `show` is named after.

    `show` takes the workflow's result, then any options by name, and its docstring is the command's help. The workflow
    is imported, after `prepare`, only when its command is used, so that `greencrab --help` stays quick.
    """

    class Deferred(TyperCommand):
        def __init__(self, *args: Any, **settings: Any) -> None:
            super().__init__(*args, **settings)
            del self.params, self.callback

        def __getattr__(self, name: str) -> Any:
            if name in ("params", "callback"):
                prepare()
                built = _build(show)
                self.params, self.callback = built.params, built.callback
            return object.__getattribute__(self, name)

    group.command(show.__name__.replace("_", "-"), cls=Deferred, help=show.__doc__)(lambda: None)
