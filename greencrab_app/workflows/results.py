"""What every workflow shares: its listener, its scenario, and an output folder that is written only on success."""

import json
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from inspect import Parameter, getdoc, signature
from pathlib import Path
from typing import Any, NamedTuple, ParamSpec, TypeVar

from greencrab_app.workflows import sharing
from greencrab_app.workflows.options import Flag, PathLike, Paths, flags
from greencrab_env import Coast, InputError, Scenario, load_scenario
from greencrab_env.scenario import ScenarioLike
from greencrab_env.scenario.coast import scenarios_in
from greencrab_env.support.links import checksum
from greencrab_env.support.output import OBSOLETE, recover, set_aside, staged, versions
from greencrab_env.support.progress import listening

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class _Call(NamedTuple):
    command: list[str]
    options: dict[str, list[str]]  # every option's values, given or by default
    inputs: dict[str, str]  # the checksum of each file that was named, from before the work began


_CALL: ContextVar[_Call] = ContextVar("call")
MAX_INPUT_BYTES = 500_000_000
_NOT_FILES = ("out", "name", "site")


def paths(given: Paths) -> list[Path]:
    return [Path(path) for path in ([given] if isinstance(given, str | Path) else given or ())]


def _word(value: object) -> str:
    if isinstance(value, list | tuple):
        return ",".join(map(_word, value))
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    return str(value) if not hasattr(value, "__dict__") else f"<{type(value).__name__} given in Python>"


def as_words(value: object) -> list[str]:
    """An option's values as `run.json` records them."""
    return [_word(item) for item in (value if isinstance(value, list | tuple) else [value]) if item is not None]


def files_named(word: str) -> list[Path]:
    """The files that an option's value may mean: itself, the workbook of `book.xlsx#tab`, or a folder's main file."""
    word = word.partition("::")[0]  # A covariate's column.
    return [Path(word), Path(word.partition("#")[0]), Path(word, "policy.json"), Path(word, "posterior.nc")]


def _is_input(file: Path) -> bool:
    """Not a pipe, which can be read only once, nor a file that the readers will refuse."""
    try:
        return file.is_file() and os.access(file, os.R_OK) and file.stat().st_size <= MAX_INPUT_BYTES
    except (OSError, ValueError):
        return False


def _typed(parameter: Parameter, values: list[str], flag: Flag | None) -> list[str]:
    """An option as it is typed in a command."""
    name = parameter.name.replace("_", "-")
    if values == as_words(parameter.default):
        return []
    if isinstance(parameter.default, bool):
        return [f"--no-{name}" if parameter.default else f"--{name}"]
    if flag and flag.commas and parameter.default:  # With no default, the flag takes one such list each time.
        values = [",".join(values)]
    return [word for value in values for word in (f"--{name}", value)[parameter.kind is not Parameter.KEYWORD_ONLY :]]


def workflow(command: str) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Mark the function behind a command. Its options are declared as `options.py` says, and it takes `progress`.

    Progress then goes to that listener alone, and `run.json` records its options, the checksums of its inputs and the
    command that repeats it.
    """

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        parameters, declared = signature(function).parameters, flags(function)

        @wraps(function)
        def run(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
            (bound := signature(function).bind(*args, **kwargs)).apply_defaults()
            options = {name: as_words(value) for name, value in bound.arguments.items() if name != "progress"}
            typed = [word for name in options for word in _typed(parameters[name], options[name], declared.get(name))]
            named = [word for name in declared if name not in _NOT_FILES for word in options[name]]
            for folder in {path for word in named for path in (Path(word), Path(word).parent)}:
                recover(folder)
            files = dict.fromkeys(file for word in named for file in files_named(word))
            inputs = {file.as_posix(): checksum(file) for file in files if _is_input(file)}
            for out in map(Path, options["out"]):
                recover(out)
                if refusal := sharing.clash(out, command, sharing.MAIN_FILES.get(command, ()), inputs):
                    raise InputError(f"{refusal} Give another folder as --out.")
            token = _CALL.set(_Call(["greencrab", *command.split(), *typed], options, inputs))
            try:
                with listening(bound.arguments["progress"]):
                    return function(*args, **kwargs)
            finally:
                _CALL.reset(token)

        about, _, python_only = (getdoc(function) or "").partition("\n\nArgs:")
        described = "".join(f"\n    {name}: {flag.help}" for name, flag in declared.items()) + python_only
        run.__doc__ = f"{about}\n\nArgs:{described}\n    progress: Called with a `Progress` as the work goes on."
        return run

    return decorate


def chosen(scenario: ScenarioLike, budget: float | None, load: Callable[[Any], Any] = load_scenario) -> Any:
    """The scenario that a command's options describe. With `load_problem` it may be a coast."""
    return load(scenario) if budget is None else load(scenario).replace(budget=budget)


@contextmanager
def results(
    out: PathLike, *, scenario: Scenario | Coast | None = None, seed: int | None = None, replaces: Sequence[str] = ()
) -> Iterator[Path]:
    """Yield a folder to write into. On success its files and a `run.json` move to `out`.

    Enter it before long work, so that a folder that cannot be written fails at once. The files of the
    command's earlier run go, even if this one does not write them. For a run that listed none, `replaces` names them.
    """
    command, options, inputs = _CALL.get(_Call(["greencrab", ""], {}, {}))
    here = Path.cwd().resolve()
    for file in {bay.posterior_file for bay in scenarios_in(scenario) if not bay.bundled} if scenario else ():
        if _is_input(file) and file.resolve().parent != Path(out).resolve():
            name = (file.relative_to(here) if file.is_relative_to(here) else file).as_posix()
            inputs = inputs | {name: checksum(file)}
    with staged(out, clear_first=True) as folder:
        yield folder
        files = sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())
        refusal = sharing.clash(Path(out), command[1], files, inputs)
        record: dict[str, Any] = {
            "command": command,
            "options": options,
            "inputs": inputs,
            "files": sorted({*files, *sharing.MAIN_FILES.get(command[1], ())}),
            "scenario": scenario.to_dict() if scenario else None,
            "seed": seed,
            "versions": versions(),
        }
        name = "run.json" if refusal else sharing.record_name(Path(out), command[1])
        (folder / name).write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")
        if refusal:
            raise InputError(f"{refusal} So the new results are in {set_aside(folder)}. Move that folder elsewhere.")
        earlier = {*replaces, *sharing.own_files(Path(out), command)} - {*record["files"], name}
        read = {Path(file).resolve() for file in inputs}
        stale = [file for file in earlier if Path(out, file).resolve() not in read]
        (folder / OBSOLETE).write_text("\n".join(stale), encoding="utf-8")
