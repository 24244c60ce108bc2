"""The examples that the first screen offers, each copied into a project of the user's own."""

import shutil
import zipfile
from pathlib import Path

from greencrab_app.web.projects import Project, SheetRoles, create
from greencrab_env.support.output import staged

_HERE = Path(__file__).parent
DRAYTON = _HERE / "drayton-harbor.zip"
"""A project with a finished plan, which `scripts/bundle/drayton_project.py` makes."""
_DATA = _HERE / "data" if (_HERE / "data").is_dir() else _HERE.parents[1] / "data"  # A wheel's, or the checkout's.
SITE, RIVER, COAST = "Sample site (simulated)", "Sample river (simulated)", "Sample coast (simulated)"


def copy(project: Project, source: str, folder: str, catch: str, effort: str) -> SheetRoles:
    with staged(project.file(folder)) as stage:
        for name in {catch, effort}:
            shutil.copyfile(_DATA / source / name, stage / name)
    return SheetRoles(catch=(f"{folder}/{catch}",), effort=(f"{folder}/{effort}",))


def drayton(home: Path) -> Project:
    project = create(home, "Drayton Harbor")
    with staged(project.folder) as stage, zipfile.ZipFile(DRAYTON) as archive:
        archive.extractall(stage)
    return project


def site(home: Path) -> Project:
    project = create(home, SITE)
    project.change(sheets=copy(project, "simulated_site", "sheets", "catch.csv", "effort.csv"))
    return project


def season(project: Project) -> SheetRoles:
    """The sample site's next season, up to August."""
    return copy(project, "simulated_site", "season", "catch_2024.csv", "effort_2024.csv")


def river(home: Path) -> Project:
    """Its sets have positions."""
    project = create(home, RIVER)
    project.change(sheets=copy(project, "simulated_stations", "sheets", "catch.csv", "effort.csv"))
    return project


def coast(home: Path) -> Project:
    project = create(home, COAST)
    project.change(
        sheets=copy(project, "simulated_coast", "sheets", "traps.csv", "traps.csv"), region={"budget": 150_000}
    )
    return project
