"""Each workflow's call in a project, and whether the result in its folder is still up to date."""

import json
import os
import shlex
import subprocess
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from pathlib import Path, PureWindowsPath
from typing import Any, Literal

from greencrab_app.web.projects import Project, Sheets
from greencrab_env.support.links import checksum

Step = Literal["records", "fit", "plan", "advise", "region"]
"""A workflow, and the folder of its result."""

PROGRAMME = "programme.toml"
POSTERIOR = "fit/posterior.nc"
RESTS_ON: dict[str, Step] = {"plan": "fit", "advise": "plan", "alternatives": "plan"}


def mapping_file(step: Step) -> str:
    """The season's answers are kept apart, so that a new answer does not outdate the fit."""
    return "season/mapping.toml" if step == "advise" else "mapping.toml"


def sheet_file(name: str) -> str:
    """The file of a sheet, which may be named as book.xlsx#Sheet1."""
    return name.partition("#")[0]


def _reading(project: Project, step: Step, sheets: Sheets) -> dict[str, Any]:
    if not sheets.names:
        return {}
    for name in sheets.names:
        project.file(sheet_file(name))
    mapping = mapping_file(step) if project.file(mapping_file(step)).is_file() else None
    site = {"site": list(project.details.sites) or None} if step != "region" else {}
    return {"catch": list(sheets.catch), "effort": list(sheets.effort), "mapping": mapping, **site}


def arguments(project: Project, step: Step) -> dict[str, Any]:
    """The workflow's arguments, with paths from the project's folder."""
    details = project.details
    read = _reading(project, step, details.season if step == "advise" else details.sheets)
    name = details.sites[0][:100] if len(details.sites) == 1 else details.name
    calls: dict[Step, dict[str, Any]] = {
        "records": read,
        "fit": {**read, "name": name},
        "plan": {"scenario": PROGRAMME},
        "advise": {**read, "scenario": PROGRAMME, "policy": "plan"},
        "region": read,
    }
    return {**calls[step], **getattr(details, step, {}), "out": step}


def _inputs(project: Project, call: dict[str, Any]) -> list[str]:
    files = [sheet_file(name) for name in (*call.get("catch", ()), *call.get("effort", ()))]
    files += [call[flag] for flag in ("mapping", "scenario") if call.get(flag)]
    files += [POSTERIOR] * ("scenario" in call and not project.details.scenario)
    return files + ["plan/policy.json"] * ("policy" in call)


@lru_cache(maxsize=256)
def _checksum(path: Path, *state: int) -> str:
    return checksum(path)


def _hash(path: Path) -> str | None:
    if not path.is_file():
        return None
    state = path.stat()
    return _checksum(path, state.st_size, state.st_mtime_ns, state.st_ctime_ns)


@dataclass(frozen=True)
class Result:
    """A finished workflow's folder, whether the app or a command made it."""

    project: Project
    name: str  # the folder's path from the project's
    words: list[str]  # of the command that repeats it
    inputs: dict[str, str]  # the files that it read, and their hashes then

    @property
    def command(self) -> str:
        return subprocess.list2cmdline(self.words) if os.name == "nt" else shlex.join(self.words)

    def _given(self, flag: str) -> list[str]:
        return [value for word, value in pairwise(self.words) if word == f"--{flag}"]

    def _differs(self, flag: str, values: list[str] | None) -> bool:
        """By their last parts, as a command may have been run from another folder."""
        was, now = ({PureWindowsPath(v).name.casefold() for v in side} for side in (self._given(flag), values or ()))
        return was != now

    @property
    def outdated(self) -> str | None:
        """What has changed since it was made, if anything."""
        step: Any = self.name.partition("/")[0]
        call: dict[str, Any] = {"policy": "plan"} if step == "alternatives" else arguments(self.project, step)
        if step in RESTS_ON and (base := result(self.project, RESTS_ON[step])) and base.outdated:
            return base.outdated
        if self._differs("site", call.get("site")):
            return "the choice of site"
        if self._differs("catch", call.get("catch")) or self._differs("effort", call.get("effort")):
            return "the choice of sheets"
        if self._given("mapping") and not call.get("mapping"):
            return _WORDS["mapping.toml"]
        for name in _inputs(self.project, call):
            if _hash(self.project.file(name)) not in self.inputs.values():
                return _WORDS.get(Path(name).name, Path(name).name)
        return None


_WORDS = {
    "mapping.toml": "the way that the sheets are read",
    PROGRAMME: "the programme",
    "posterior.nc": "the population estimate",
    "policy.json": "the plan",
}


def result(project: Project, name: str) -> Result | None:
    try:
        run = json.loads(project.file(f"{name}/run.json").read_bytes())
        return Result(project, name, [str(word) for word in run["command"]], dict(run.get("inputs", {})))
    except (OSError, ValueError, LookupError, TypeError):
        return None
