"""A project: a plain folder of the files that the commands read and write, and a `project.toml` that lists them."""

import datetime
import re
import shutil
import unicodedata
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import count
from pathlib import Path, PureWindowsPath
from typing import IO, Annotated, Any, Literal

import tomli_w
from pydantic import AfterValidator, Field

from greencrab_env.support.errors import InputError
from greencrab_env.support.output import PARTIAL, staged
from greencrab_env.support.settings import Settings, explained, read_toml

VERSION = 2
"""The second format only adds settings to the first."""
FILE = "project.toml"
REMOVED = ".removed"
"""The folder, among the projects, that keeps those that were removed."""


def _within(path: str) -> str:
    windows = PureWindowsPath(path)  # It knows both kinds of slash.
    if windows.anchor or ".." in windows.parts:
        raise ValueError(f"{path} is outside the project's folder; copy the file in")
    return path


Inside = Annotated[str, AfterValidator(_within)]
Role = Literal["both", "effort", "catch"]


class Arrival(Settings):
    """An uploaded file that waits for an answer."""

    file: Inside
    sheets: dict[Inside, Role]  # the file, or each of its tabs, with its likely role
    earlier: tuple[Inside, ...] = ()  # the project's sheets that it may be meant to replace


class SheetRoles(Settings):
    """Paths from the project's folder. A sheet of both catch and effort is in both lists."""

    catch: tuple[Inside, ...] = ()
    effort: tuple[Inside, ...] = ()
    chosen: tuple[Inside, ...] = ()  # those whose roles the user has set
    removed: dict[Inside, Role] = Field(default_factory=dict)
    waiting: tuple[Arrival, ...] = ()
    other_bay: str = ""  # why the waiting files seem to be from another bay, if they do

    @staticmethod
    def lists(roles: Mapping[str, Role]) -> dict[str, Any]:
        return {part: tuple(name for name in roles if roles[name] in (part, "both")) for part in ("catch", "effort")}

    @property
    def names(self) -> list[str]:
        return sorted({*self.catch, *self.effort})

    @property
    def roles(self) -> dict[str, Role]:
        return {n: "effort" if n not in self.catch else "both" if n in self.effort else "catch" for n in self.names}

    @property
    def whole(self) -> bool:
        return bool(self.catch and self.effort)


class Months(Settings):
    """The season on which records are read and fitted. Empty means the workflows' default."""

    season: str = Field("", max_length=30)
    hemisphere: Literal["", "north", "south"] = ""


class NextDay(Settings):
    """The day that `stations` lays out."""

    traps: int | None = None
    date: datetime.date | None = None
    own: tuple[str, ...] = ()


class Details(Settings):
    """What `project.toml` holds. The last five are further arguments of those workflows."""

    name: str = Field(min_length=1, max_length=100)
    sites: tuple[str, ...] = ()
    one_bay: bool = False
    """Whether, with no `sites` chosen, all that the sheets name are to be pooled."""
    scenario: Literal["drayton-field"] | None = None
    """A bundled fit that stands in for records."""
    months: Months = Months()
    sheets: SheetRoles = SheetRoles()
    season: SheetRoles = SheetRoles()
    fit: dict[Literal["chains", "warmup", "draws", "thin", "target_accept", "seed"], int | float] = Field(
        default_factory=dict
    )
    plan: dict[Literal["year", "episodes", "seed"], int] = Field(default_factory=dict)
    advise: dict[Literal["date", "spent", "seed"], int | float | datetime.date] = Field(default_factory=dict)
    impact: dict[Literal["area", "threshold"], int | float] = Field(default_factory=dict)
    stations: NextDay = NextDay()
    region: dict[Literal["budget", "day_cost", "threshold", "fit", "draws", "seed"], bool | int | float] = Field(
        default_factory=dict
    )
    coast_plan: dict[Literal["year", "episodes", "seed"], int] = Field(default_factory=dict)
    coast_advice: dict[Literal["date", "spent"], int | float | datetime.date] = Field(default_factory=dict)


def safe_name(name: str, otherwise: str) -> str:
    """One part of a path, which means nothing special to any system, to a shell or to our readers."""
    name = re.sub(r"[^\w.-]+", "-", unicodedata.normalize("NFC", name)).strip(".-")
    name = name.encode()[-120:].decode(errors="ignore").lstrip(".-") or otherwise
    return f"_{name}" if re.match(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", name, re.IGNORECASE) else name


def new_folder(parent: Path, name: str, otherwise: str) -> Path:
    """A path in `parent` that is named after `name`, and is not yet taken."""
    stem = safe_name(name.lower().replace(".", " "), otherwise)
    return next(path for n in count(1) if not (path := parent / (stem if n == 1 else f"{stem}-{n}")).exists())


@dataclass(frozen=True)
class Project:
    """It holds nothing in memory, so a change made on the command line shows at the next page."""

    folder: Path

    @property
    def details(self) -> Details:
        settings = read_toml(self.folder / FILE)
        if (version := settings.pop("format_version", VERSION)) not in range(1, VERSION + 1):
            raise InputError(
                f"{self.folder / FILE} has format_version {version}, and this greencrab reads up to {VERSION}. "
                "Upgrade greencrab."
            )
        with explained(self.folder / FILE):
            return Details.model_validate(settings)

    @property
    def title(self) -> str:
        details = self.details
        named = len(details.sites) != 1 or details.sites[0].casefold() in details.name.casefold()
        return details.name if named else f"{details.name}: {details.sites[0]}"

    @property
    def changed(self) -> float:
        return max(path.lstat().st_mtime for path in self.folder.iterdir())

    def save(self, details: Details) -> None:
        text = tomli_w.dumps({"format_version": VERSION, **details.model_dump(exclude_defaults=True)})
        with staged(self.folder) as stage:
            (stage / FILE).write_text(text, "utf-8")

    def change(self, **changes: Any) -> None:
        with explained("The project"):
            self.save(Details.model_validate(dict(self.details) | changes))

    def file(self, name: str) -> Path:
        """A path in the project. Neither `..` nor a link leads out of it."""
        path = (self.folder / name).resolve()
        if not path.is_relative_to(self.folder.resolve()):
            raise InputError(f"{name} is outside the project's folder. Copy the file in.")
        return path

    def contents(self) -> Iterator[Path]:
        """Its files, from its folder, less links and any that are half written."""
        files = (path.relative_to(self.folder) for path in self.folder.rglob("*") if path.is_file())
        return (file for file in files if PARTIAL not in str(file) and not (self.folder / file).is_symlink())

    def export(self, to: IO[bytes]) -> None:
        with zipfile.ZipFile(to, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
            for file in self.contents():
                archive.write(self.folder / file, self.folder.name / file)


def create(home: Path, name: str, **details: Any) -> Project:
    with explained("The project"):
        checked = Details(name=name, **details)
    project = Project(new_folder(home, name, "project"))
    project.save(checked)
    return project


def copy(project: Project) -> Project:
    name = f"{project.details.name[:93]} (copy)"
    twin = Project(new_folder(project.folder.parent, name, "project"))
    with staged(twin.folder) as stage:
        for file in project.contents():
            (stage / file).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(project.folder / file, stage / file)
    twin.change(name=name)
    return twin


def move(project: Project, parent: Path) -> Project:
    parent.mkdir(exist_ok=True)
    free = parent / project.folder.name
    return Project(project.folder.rename(new_folder(parent, free.name, "project") if free.exists() else free))


def projects(home: Path) -> dict[str, Project]:
    """The projects in a folder, by their folders' names."""
    return {path.parent.name: Project(path.parent) for path in home.glob(f"*/{FILE}")}
