"""Each workflow's call in a project, and whether the result in its folder is still up to date."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, cast

from greencrab_app.web.projects import Project, SheetRoles
from greencrab_app.workflows.results import as_words, files_named
from greencrab_env.support.links import checksum
from greencrab_env.support.output import recover

Step = Literal["records", "fit", "impact", "plan", "advise", "stations", "region", "coast_plan", "coast_advice"]
"""A workflow, and the folder of its result."""
ON_A_COAST = {"coast_plan": "plan", "coast_advice": "advise"}
"""The steps whose workflows have other names."""

PROGRAMME = "programme.toml"
POSTERIOR = "fit/posterior.nc"
COAST, SITE_TERMS = "region/coast.toml", "site-terms.csv"
RESTS_ON: dict[str, Step] = {"impact": "fit", "plan": "fit", "advise": "plan", "alternatives": "plan"}
RESTS_ON |= {"coast_plan": "region", "coast_advice": "coast_plan"}
FILES = {
    "catch": "a sheet",
    "effort": "a sheet",
    "mapping": "the way that the sheets are read",
    "scenario": "the programme",
    "policy": "the plan",
    "plan": "the plan",
    "sites": "the table of sites",
}
SETTINGS = {
    "site": "the choice of site",
    "season": "the choice of season",
    "hemisphere": "the hemisphere",
    "year": "the plan’s year",
    "date": "the date of the visit",
    "traps": "the number of traps",
    "own": "the number of traps owned",
    "spent": "the money spent",
    "budget": "the budget",
    "day_cost": "the cost of a field day",
    "threshold": "the level to stay below",
    "area": "the area of habitat",
}
"""The options that put a result out of date when they change, each in the words of the screens."""


def mapping_file(step: Step) -> str:
    """The season's answers are kept apart, so that a new answer does not outdate the fit."""
    return "season/mapping.toml" if step == "advise" else "mapping.toml"


def read_as(project: Project, step: Step) -> Step:
    """The step whose answers a step's sheets are read with. These two take in the season's sheets too."""
    return "advise" if step in ("stations", "coast_advice") and project.details.season.whole else step


def sheet_file(name: str) -> str:
    """The file of a sheet, which may be named as book.xlsx#Sheet1."""
    return name.partition("#")[0]


def _reading(project: Project, step: Step, sheets: SheetRoles) -> dict[str, Any]:
    for name in sheets.names:
        project.file(sheet_file(name))
    mapping = mapping_file(step) if sheets.names and project.file(mapping_file(step)).is_file() else None
    site = {"site": list(project.details.sites) if sheets.names else []}
    return {"catch": list(sheets.catch), "effort": list(sheets.effort), "mapping": mapping, **site}


def arguments(project: Project, step: Step) -> dict[str, Any]:
    """The workflow's arguments, with paths from the project's folder."""
    details = project.details
    sheets = details.season if step == "advise" else details.sheets
    if read_as(project, step) != step:
        sheets = SheetRoles(catch=sheets.catch + details.season.catch, effort=sheets.effort + details.season.effort)
    read = _reading(project, read_as(project, step), sheets)
    if step in ("records", "fit"):
        read |= {option: value or None for option, value in details.months}
    name = details.sites[0][:100] if len(details.sites) == 1 else details.name
    every_site = {option: value for option, value in read.items() if option != "site"}
    calls: dict[Step, dict[str, Any]] = {
        "records": read,
        "fit": {**read, "name": name},
        "impact": {
            "fit": details.scenario or "fit",
            **dict.fromkeys(("area", "threshold")),
            "scenario": PROGRAMME if project.file(PROGRAMME).is_file() else None,
        },
        "plan": {"scenario": PROGRAMME},
        "advise": {**read, "scenario": PROGRAMME, "policy": "plan", "date": None, "spent": None},
        "stations": {**read, "name": name},
        "region": {**every_site, "budget": None, "sites": SITE_TERMS if project.file(SITE_TERMS).is_file() else None},
        "coast_plan": {"scenario": COAST},
        "coast_advice": {**every_site, "policy": "coast_plan", "date": None, "spent": None},
    }
    return {**calls[step], **dict(getattr(details, step, {})), "out": step}


@lru_cache(maxsize=256)
def _checksum(path: Path, *state: int) -> str:
    return checksum(path)


def _hash(path: Path) -> str | None:
    if not path.is_file():
        return None
    state = path.stat()
    return _checksum(path, state.st_size, state.st_mtime_ns, state.st_ctime_ns)


def _meaning(words: list[str], checksum_of: Callable[[Path], str | None]) -> set[tuple[str, str]]:
    """An option's values, with each file known by its contents and its tab, since it may have been moved or renamed."""
    contents = [next(filter(None, map(checksum_of, files_named(word))), None) for word in words]
    pairs = zip(words, contents, strict=True)
    return {(held, word.partition("#")[2]) if held else (word.casefold(), "") for word, held in pairs}


@dataclass(frozen=True)
class Result:
    """A finished workflow's folder, whether the app or a command made it."""

    project: Project
    name: str  # the folder's path from the project's
    options: dict[str, list[str]]  # as the workflow was given them
    inputs: dict[str, str]  # the files that it read, and their checksums then

    def changed(self, option: str, value: object) -> bool:
        then, now = self.options.get(option, []), as_words(value)
        if option not in FILES:
            return {word.casefold() for word in then} != {word.casefold() for word in now}
        recorded = _meaning(then, lambda file: self.inputs.get(file.as_posix()))
        return recorded != _meaning(now, lambda file: _hash(self.project.folder / file))

    @property
    def outdated(self) -> str | None:
        """What has changed since it was made, if anything."""
        project, step = self.project, cast(Step, self.name.partition("/")[0])
        call = {"plan": "plan"} if self.name.startswith("alternatives") else arguments(project, step)
        if step in RESTS_ON and (base := result(project, RESTS_ON[step])) and (cause := base.outdated):
            return cause
        if step == "coast_plan":  # A bay may be fitted again under the same name.
            refitted = any(_hash(project.folder / file) != then for file, then in self.inputs.items() if ".nc" in file)
            return "the coast" if refitted or self.changed("scenario", COAST) else None
        fitted = "scenario" in call and not project.details.scenario
        if fitted and _hash(project.file(POSTERIOR)) not in self.inputs.values():
            return "the population estimate"
        causes = (FILES | SETTINGS).items()
        return next((words for name, words in causes if name in call and self.changed(name, call[name])), None)


def _options_in(command: list[str]) -> dict[str, list[str]]:
    """The first release recorded only the command, which leaves out the options that had their default values."""
    given: dict[str, list[str]] = {"plan": command[2:3]} if command[1] == "what-if" else {}
    for word, value in pairwise(command):
        if word.startswith("--"):
            given.setdefault(word[2:].replace("-", "_"), []).append(value.removesuffix(".0"))
    return {"day_cost": ["900"], "threshold": ["10"]} | given


def result(project: Project, name: str) -> Result | None:
    try:
        recover(project.file(name))
        run = json.loads(project.file(f"{name}/run.json").read_bytes())
        options = run["options"] if "options" in run else _options_in(run["command"])
        return Result(project, name, {key: as_words(options[key]) for key in options}, dict(run.get("inputs", {})))
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return None
