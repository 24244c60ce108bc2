"""What a screen is given, and what it is: something to show, and actions for its forms."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any, TypeAlias
from urllib.parse import quote, urlencode

from htmltools import TagChild
from shiny.types import FileInfo

from greencrab_app.web.jobs import Jobs
from greencrab_app.web.projects import Project
from greencrab_app.web.steps import Step
from greencrab_env.support.errors import InputError


class FieldError(InputError):
    """Bad input, to be shown beside the field of this name."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(message)
        self.field = field


@dataclass(frozen=True)
class Form:
    """What was submitted: each field's values, the pressed button's among them, or the uploaded files."""

    values: Mapping[str, list[str]] = field(default_factory=dict)
    files: list[FileInfo] = field(default_factory=list)

    def all(self, name: str) -> list[str]:
        return [str(value) for value in self.values.get(name, ())]

    def text(self, name: str) -> str:
        return "".join(self.all(name)[:1]).strip()

    def optional(self, name: str) -> float | None:
        return self.number(name) if self.text(name) else None

    def number(self, name: str) -> float:
        try:
            value = float(self.text(name))
        except ValueError:
            value = math.nan
        if not 0 <= value < 1e12:
            raise FieldError(name, "Enter a number, zero or more.")
        return int(value) if value.is_integer() else value

    def day(self, name: str) -> date | None:
        try:
            return date.fromisoformat(self.text(name)) if self.text(name) else None
        except ValueError:
            raise FieldError(name, "Give a date, or leave it empty.") from None


def address(project: Project, screen: str = "") -> str:
    return "/?" + urlencode({"project": project.folder.name} | ({"screen": screen} if screen else {}))


@dataclass(frozen=True)
class Visit:
    """One screen of one project. The first screen's `project` is the folder of projects itself."""

    home: Path
    jobs: Jobs
    project: Project
    screen: str
    item: str = ""  # which of the screen's saved things is open

    def to(self, screen: str, item: str = "") -> str:
        return address(self.project, screen) + (f"&{urlencode({'item': item})}" if item else "")

    def download(self, name: str) -> str:
        return quote(f"/files/{self.project.folder.name}/{name}")


@dataclass(frozen=True)
class Update:
    """An action's answer that replaces the contents of one element and the values of some fields, and no more."""

    element: str
    contents: TagChild
    values: Mapping[str, int]


Action: TypeAlias = Callable[[Visit, Form], str | Update | None]
"""It returns the address to go to, or None to show the same screen afresh."""


@dataclass(frozen=True)
class Screen:
    title: str
    show: Callable[[Visit], TagChild]
    actions: Mapping[str, Action] = field(default_factory=dict)
    step: Step | None = None  # whose job it follows
    prepare: Callable[[Visit], Any] | None = None  # slow work to begin as soon as the screen is open
