"""How spreadsheets enter and leave a project. No file is replaced or deleted unless the user says so."""

import filecmp
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path, PureWindowsPath
from typing import Any, Literal

from greencrab_app.web.jobs import BackgroundJob
from greencrab_app.web.projects import Arrival, Project, Role, SheetRoles, safe_name
from greencrab_app.web.steps import mapping_file, result, sheet_file
from greencrab_env.support.errors import InputError
from greencrab_env.support.output import staged

MOST_FILES = 100
SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")
Fate = Literal["replace", "keep", "drop"]


def _examine(
    files: list[str], held: list[str], of_the_bay: list[str], mapping: Path | None
) -> tuple[dict[str, Role], dict[str, str], str]:
    """Each sheet's likely role, the held sheet that each new one is a copy of, and any sign of another bay."""
    from fitting.records.readers.sorting import compare_sheet, sort_sheets

    catch, effort = sort_sheets([*held, *files], mapping)
    roles = SheetRoles.model_construct(catch=tuple(catch), effort=tuple(effort)).roles
    new = [sheet for sheet in roles if sheet not in held]
    likeness = {sheet: compare_sheet(sheet, of_the_bay, mapping) for sheet in new}
    copies = {sheet: like.copy_of for sheet, like in likeness.items() if like.copy_of and like.copy_of in held}
    return roles, copies, next((like.other_bay for like in likeness.values() if like.other_bay), "")


def _checked_names(uploads: Sequence[Mapping[str, Any]]) -> list[str]:
    names = [safe_name(PureWindowsPath(upload["name"]).name, "sheet") for upload in uploads]
    if len({name.casefold() for name in names}) < len(names) or len(names) > MOST_FILES:
        raise InputError(f"Add up to {MOST_FILES} files at a time, each with a name of its own.")
    if strange := next((name for name in names if Path(name).suffix.lower() not in SUFFIXES), None):
        raise InputError(f"{strange} is not a kind of file that greencrab reads. Save it as CSV or .xlsx.")
    return names


@dataclass(frozen=True)
class Intake:
    """One of a project's two lists of sheets: its records, or this season's. `folder` names both list and folder."""

    project: Project
    folder: Literal["sheets", "season"]

    @property
    def held(self) -> SheetRoles:
        return self.project.details.sheets if self.folder == "sheets" else self.project.details.season

    @property
    def step(self) -> Literal["records", "advise"]:
        return "records" if self.folder == "sheets" else "advise"

    @property
    def waiting_room(self) -> Path:
        return self.project.file(f"{self.folder}/waiting")

    def _save(self, roles: Mapping[str, Role], **changes: Any) -> None:
        self.project.change(**{self.folder: dict(self.held) | SheetRoles.lists(roles) | changes})

    def _present(self, names: Sequence[str]) -> dict[str, str]:
        """The sheets whose files exist, by their whole paths."""
        return {str(self.project.folder / name): name for name in names if self.project.file(sheet_file(name)).exists()}

    def receive(self, uploads: Sequence[Mapping[str, Any]]) -> None:
        """Take files in, unless one cannot be read. If any raises a question, all wait for the answer."""
        project, names, held = self.project, _checked_names(uploads), self._present(self.held.names)
        of_the_bay, answers = held | self._present(project.details.sheets.names), project.file(mapping_file(self.step))
        with staged(self.waiting_room) as stage:
            for name, upload in zip(names, uploads, strict=True):
                shutil.copyfile(upload["datapath"], stage / name)
            given = names, list(held), list(of_the_bay), answers if answers.is_file() else None
            guesses, copies, other_bay = BackgroundJob(stage, _examine, *given).wait()
        waiting = []
        for name in names:
            sheets = {sheet: role for sheet, role in guesses.items() if sheet_file(sheet) == name and sheet not in held}
            namesakes = [old for old in held.values() if Path(sheet_file(old)).name.casefold() == name.casefold()]
            copied = [held[copies[sheet]] for sheet in sheets if sheet in copies]
            unchanged = namesakes and filecmp.cmp(
                project.file(sheet_file(namesakes[0])), self.waiting_room / name, False
            )
            if not (unchanged and len(namesakes) == len(sheets)):
                waiting.append(Arrival(file=name, sheets=sheets, earlier=tuple(dict.fromkeys(namesakes or copied))))
        roles = self.held.roles
        if not (other_bay or any(arrival.earlier for arrival in waiting)):
            roles |= {held[path]: guesses[path] for path in held if path in guesses and self._is_a_guess(held[path])}
        self._save(roles, waiting=waiting, other_bay=other_bay)
        self.admit_if_clear()

    def _is_a_guess(self, name: str) -> bool:
        """A lone sheet is taken for both traps and crabs until its partner comes, unless it was read or set so."""
        read = (done := result(self.project, self.step)) and name in done.options.get("effort", ())
        return self.held.roles.get(name) == "both" and name not in self.held.chosen and not read

    def admit_if_clear(self) -> None:
        if not (self.held.other_bay or any(arrival.earlier for arrival in self.held.waiting)):
            self.admit({})

    def _unused(self, name: str, ending: str) -> str:
        taken = {path.name.casefold() for path in self.project.file(self.folder).iterdir()}
        stem, suffix = Path(name).stem + ending, Path(name).suffix
        names = (f"{stem}{suffix}" if n == 1 else f"{stem}-{n}{suffix}" for n in count(1))
        return f"{self.folder}/{next(name for name in names if name.casefold() not in taken)}"

    def _set_aside(self, name: str, roles: Mapping[str, Role], removed: dict[str, Role]) -> dict[str, Role]:
        """Free a name that only a removed file has, since answers about a file go by its name."""
        for file in set(map(sheet_file, removed)) - set(map(sheet_file, roles)):
            if file.casefold() == f"{self.folder}/{name}".casefold() and self.project.file(file).exists():
                self.project.file(file).rename(self.project.file(aside := self._unused(name, "-earlier")))
                removed = {
                    aside + old.removeprefix(file) if sheet_file(old) == file else old: role
                    for old, role in removed.items()
                }
        return removed

    def admit(self, fates: Mapping[str, Fate]) -> None:
        """Move the waiting files in. By default each is kept beside the others; one that replaces takes their roles."""
        held = self.held
        if self.folder == "sheets" and not held.names:  # A fresh start, perhaps on another bay.
            self.project.change(sites=(), one_bay=False)
        roles, removed, chosen = held.roles, dict(held.removed), set(held.chosen)
        for arrival in held.waiting:
            if (fate := fates.get(arrival.file, "keep")) == "drop":
                continue
            replaced = {old: roles.pop(old) for old in arrival.earlier if fate == "replace" and old in roles}
            removed = self._set_aside(arrival.file, roles, removed | replaced)
            (self.waiting_room / arrival.file).rename(self.project.file(file := self._unused(arrival.file, "")))
            by_tab = {old.partition("#")[2]: role for old, role in replaced.items()}
            for sheet, guess in arrival.sheets.items():
                roles[name := file + sheet.removeprefix(arrival.file)] = by_tab.get(sheet.partition("#")[2], guess)
                chosen |= {name} if chosen & set(replaced) else set()
        self._save(roles, removed=removed, chosen=sorted(chosen & set(roles)), waiting=(), other_bay="")
        shutil.rmtree(self.waiting_room, ignore_errors=True)

    def turn_away(self) -> None:
        self.admit({arrival.file: "drop" for arrival in self.held.waiting})

    def accept_the_bay(self) -> None:
        self._save(self.held.roles, other_bay="")
        self.admit_if_clear()

    def set_roles(self, given: Mapping[str, Role]) -> None:
        roles = {name: given.get(name, role) for name, role in self.held.roles.items()}
        self._save(roles, chosen=sorted(roles))

    def remove(self, name: str) -> None:
        """Its file stays, so that it can be brought back."""
        if name in (roles := self.held.roles):
            removed = self.held.removed | {name: roles.pop(name)}
            self._save(roles, removed=removed)

    def bring_back(self, name: str) -> None:
        if name in (removed := dict(self.held.removed)):
            roles = self.held.roles | {name: removed.pop(name)}
            self._save(roles, removed=removed)

    def delete_removed(self) -> None:
        held = self.held
        self._save(held.roles, removed={})
        for file in set(map(sheet_file, held.removed)) - set(map(sheet_file, held.names)):
            self.project.file(file).unlink(missing_ok=True)
