"""Taking in spreadsheets: the place to drop them, and the list of those that a project has."""

import shutil
from pathlib import Path, PureWindowsPath

from htmltools import Tag, TagAttrs, tags
from shiny.types import FileInfo

from greencrab_app.web import parts
from greencrab_app.web.jobs import BackgroundJob
from greencrab_app.web.projects import Project, SheetRoles, safe_name
from greencrab_app.web.steps import sheet_file
from greencrab_app.web.visits import Form
from greencrab_env.support.errors import InputError
from greencrab_env.support.output import staged

MOST_FILES = 100
SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")
ROLES = {"both": "Traps and crabs", "effort": "The traps that were set", "catch": "The crabs that were caught"}


def drop_zone(title: str, hint: str) -> Tag:
    """The page's script refuses a file past the limits before any of it is sent."""
    from fitting.records.tables.grids import MAX_BYTES

    limits: TagAttrs = {"data-bytes": MAX_BYTES, "data-files": MOST_FILES, "data-live": ""}
    chooser = tags.input(limits, id="upload", type="file", multiple=True, accept=",".join(SUFFIXES), disabled=True)
    return parts.form(
        "upload",
        tags.label(
            chooser, tags.strong(title), tags.span(hint), tags.span("Choose files", class_="button"), class_="drop"
        ),
        tags.div(tags.div(class_="progress-bar"), id="upload_progress", class_="shiny-file-input-progress"),
    )


def added(project: Project, sheets: SheetRoles, folder: str, files: list[FileInfo]) -> SheetRoles:
    """Copy files in, unless one cannot be read. Each replaces any of the same name, and all are sorted afresh."""
    from fitting.records import sort_sheets

    names = [safe_name(PureWindowsPath(file["name"]).name, "sheet") for file in files]
    if len({name.casefold() for name in names}) < len(names) or len(names) > MOST_FILES:
        raise InputError(f"Add up to {MOST_FILES} files at a time, each with a name of its own.")
    if strange := next((name for name in names if Path(name).suffix.lower() not in SUFFIXES), None):
        raise InputError(f"{strange} is not a kind of file that greencrab reads. Save it as CSV or .xlsx.")
    replaced = {f"{folder}/{name}" for name in names}
    kept = [f"../../{name}" for name in sheets.names if sheet_file(name) not in replaced]
    with staged(project.file(folder)) as stage:
        for name, file in zip(names, files, strict=True):
            shutil.copyfile(file["datapath"], stage / name)
        found = BackgroundJob(stage, sort_sheets, [*kept, *names]).wait()
    catch, effort = (tuple(f"{folder}/{name}".removeprefix(f"{folder}/../../") for name in role) for role in found)
    return SheetRoles(catch=catch, effort=effort)


def listing(sheets: SheetRoles) -> Tag | None:
    """Each sheet with what it is taken to hold, which can be changed."""
    rows = []
    for number, name in enumerate(sheets.names):
        role = "effort" if name not in sheets.catch else "both" if name in sheets.effort else "catch"
        shown = name.partition("/")[2] or name
        options = [tags.option(words, value=value, selected=value == role) for value, words in ROLES.items()]
        holds = tags.select(parts.UNBOUND, options, name=f"role-{number}", aria_label=f"What {shown} holds")
        remove = parts.button("Remove", "plain", name="remove", value=name, aria_label=f"Remove {shown}")
        rows.append((shown, holds, remove))
    table = parts.table("Your sheets", ("Sheet", "What it holds", tags.span("Remove", class_="unseen")), rows, "words")
    return parts.form("sheets", table, data_at_once="") if rows else None


def changed(project: Project, sheets: SheetRoles, form: Form) -> SheetRoles:
    """After a change in the list. A file that no sheet uses any more is deleted from the project."""
    roles = {name: form.text(f"role-{at}") for at, name in enumerate(sheets.names) if name != form.text("remove")}
    for file in set(map(sheet_file, sheets.names)) - set(map(sheet_file, roles)):
        project.file(file).unlink(missing_ok=True)
    catch, effort = (tuple(name for name, role in roles.items() if role != other) for other in ("effort", "catch"))
    return SheetRoles(catch=catch, effort=effort)


def lacking(sheets: SheetRoles) -> Tag | None:
    if sheets.whole or not sheets.names:
        return None
    wanted = "the traps that were set, empty ones too" if sheets.catch else "the crabs that were caught"
    return tags.p(f"Now add the sheet of {wanted}. If one sheet holds both, say so in the list.", class_="message")
