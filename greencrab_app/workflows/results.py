"""What every workflow shares: its listener, its scenario, and an output folder that is written only on success."""

import json
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from inspect import signature
from pathlib import Path
from typing import Any, ParamSpec, TypeAlias, TypeVar

from greencrab_env import Scenario, load_scenario
from greencrab_env._support.output import staged, versions
from greencrab_env._support.progress import listening
from greencrab_env.scenario import ScenarioLike

PathLike: TypeAlias = str | Path
Paths: TypeAlias = PathLike | Sequence[PathLike] | None
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_COMMAND: ContextVar[list[str]] = ContextVar("command")


def paths(given: Paths) -> list[Path]:
    return [Path(path) for path in ([given] if isinstance(given, str | Path) else given or ())]


def _word(value: object) -> str:
    if isinstance(value, list | tuple):
        return ",".join(map(_word, value))
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return str(value) if not hasattr(value, "__dict__") else f"<{type(value).__name__} given in Python>"


def workflow(
    command: str, positional: Sequence[str] = (), commas: Sequence[str] = ()
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Mark the function behind a command. Its parameters are named as the flags are, and one is `progress`.

    Progress then goes to that listener alone, and `run.json` records the command that repeats the call. The command
    takes the `positional` parameters without a flag, and a list with `commas` where others repeat their flag.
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
            token = _COMMAND.set(["greencrab", *command.split(), *(w for item in given.items() for w in words(*item))])
            try:
                with listening(given.get("progress")):
                    return function(*args, **kwargs)
            finally:
                _COMMAND.reset(token)

        parameters = signature(function).parameters
        return run

    return decorate


def chosen(scenario: ScenarioLike, budget: float | None) -> Scenario:
    """The scenario that a command's options describe."""
    scenario = load_scenario(scenario)
    return scenario if budget is None else scenario.replace(budget=budget)


@contextmanager
def results(out: PathLike, *, scenario: Scenario | None = None, seed: int | None = None) -> Iterator[Path]:
    """Yield a folder to write into. On success its files and a `run.json` move to `out`.

    Enter it before long work, so that a folder that cannot be written fails at once.
    """
    with staged(out) as folder:
        yield folder
        record = {
            "command": _COMMAND.get([]),
            "scenario": scenario.to_dict() if scenario else None,
            "seed": seed,
            "versions": versions(),
        }
        (folder / "run.json").write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")
