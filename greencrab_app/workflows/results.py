"""What every workflow shares: its listener, its scenario, and an output folder that is written only on success."""

import json
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from inspect import signature
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple, ParamSpec, TypeAlias, TypeVar

from greencrab_env import Scenario, load_scenario
from greencrab_env.scenario import ScenarioLike
from greencrab_env.support.links import checksum
from greencrab_env.support.output import staged, versions
from greencrab_env.support.progress import listening

PathLike: TypeAlias = str | Path
Paths: TypeAlias = PathLike | Sequence[PathLike] | None
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class _Call(NamedTuple):
    command: list[str]
    inputs: dict[str, str]  # the checksum of each file that was named, from before the work began


_CALL: ContextVar[_Call] = ContextVar("call")
MAX_INPUT_BYTES = 500_000_000
_NOT_FILES = ("out", "name", "site")
_IN_A_FOLDER = ("policy.json", "posterior.nc")


def paths(given: Paths) -> list[Path]:
    return [Path(path) for path in ([given] if isinstance(given, str | Path) else given or ())]


def _word(value: object) -> str:
    if isinstance(value, list | tuple):
        return ",".join(map(_word, value))
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return str(value) if not hasattr(value, "__dict__") else f"<{type(value).__name__} given in Python>"


def _inputs(given: Mapping[str, Any]) -> dict[str, str]:
    values = [
        value if isinstance(value, list | tuple) else [value] for name, value in given.items() if name not in _NOT_FILES
    ]
    named = [Path(value) for value in chain(*values) if isinstance(value, str | Path)]
    files = [path / name for path in named for name in ("", *_IN_A_FOLDER)]
    return {file.as_posix(): checksum(file) for file in files if _is_input(file)}


def _is_input(file: Path) -> bool:
    """Not a pipe, which can be read only once, nor a file that the readers will refuse."""
    try:
        return file.is_file() and os.access(file, os.R_OK) and file.stat().st_size <= MAX_INPUT_BYTES
    except (OSError, ValueError):
        return False


def workflow(
    command: str, positional: Sequence[str] = (), commas: Sequence[str] = ()
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Mark the function behind a command. Its parameters are named as the flags are, and one is `progress`.

    Progress then goes to that listener alone, and `run.json` records its inputs and the command that repeats it.
    That takes the `positional` parameters without a flag, and a list with `commas` where others repeat their flag.
    """

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        def words(name: str, value: Any) -> list[str]:
            flag = name.replace("_", "-")
            if name == "progress" or value is None or _word(value) == _word(parameters[name].default):
                return []
            if isinstance(value, bool):
                return [f"--{flag}" if value else f"--no-{flag}"]
            items = value if isinstance(value, list | tuple) and name not in commas else [value]
            return [word for item in items for word in (f"--{flag}", _word(item))[name in positional :]]

        @wraps(function)
        def run(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
            given = signature(function).bind(*args, **kwargs).arguments
            flags = [word for item in given.items() for word in words(*item)]
            token = _CALL.set(_Call(["greencrab", *command.split(), *flags], _inputs(given)))
            try:
                with listening(given.get("progress")):
                    return function(*args, **kwargs)
            finally:
                _CALL.reset(token)

        parameters = signature(function).parameters
        return run

    return decorate


def chosen(scenario: ScenarioLike, budget: float | None) -> Scenario:
    """The scenario that a command's options describe."""
    scenario = load_scenario(scenario)
    return scenario if budget is None else scenario.replace(budget=budget)


@contextmanager
def results(
    out: PathLike, *, scenario: Scenario | None = None, seed: int | None = None, replaces: Sequence[str] = ()
) -> Iterator[Path]:
    """Yield a folder to write into. On success its files and a `run.json` move to `out`.

    Enter it before long work, so that a folder that cannot be written fails at once. An earlier run's
    files that this one `replaces` go, even if it does not write them.
    """
    command, inputs = _CALL.get(_Call([], {}))
    if (
        scenario
        and not scenario.bundled
        and _is_input(file := scenario.posterior_file)
        and file.resolve().parent != Path(out).resolve()
    ):
        here = Path.cwd().resolve()
        inputs = inputs | {(file.relative_to(here) if file.is_relative_to(here) else file).as_posix(): checksum(file)}
    with staged(out) as folder:
        yield folder
        record = {
            "command": command,
            "inputs": inputs,
            "scenario": scenario.to_dict() if scenario else None,
            "seed": seed,
            "versions": versions(),
        }
        (folder / "run.json").write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")
        stale = [Path(out, name) for name in replaces if not (folder / name).exists()]
    for file in stale:
        file.unlink(missing_ok=True)
