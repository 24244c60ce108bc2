"""Cutting a coast's sheets down to one site's rows, for a project of that site's own."""

import csv
import shutil
from pathlib import Path
from typing import TYPE_CHECKING

from greencrab_app.web.projects import Project, SheetRoles
from greencrab_app.web.steps import mapping_file, sheet_file
from greencrab_env.support.errors import InputError

if TYPE_CHECKING:
    from fitting.records.tables.grids import RawCells


def _write(tabs: "dict[str, RawCells]", path: Path) -> None:
    """Each cell as the text that it was, in a file of the same kind."""
    import openpyxl

    path.parent.mkdir(parents=True, exist_ok=True)
    if separator := next(iter(tabs.values())).separator:
        with path.open("w", encoding="utf-8-sig", newline="") as file:
            csv.writer(file, delimiter=separator).writerows([tabs[""].header, *tabs[""].body.to_numpy()])
        return
    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    for title, cells in tabs.items():
        tab = book.create_sheet(title or None)
        for row in (cells.header, *cells.body.to_numpy().tolist()):
            tab.append(row)
        for cell in (cell for row in tab.iter_rows() for cell in row):
            cell.data_type = "s"  # Text that starts with = must not become a formula.
    book.save(path)


def cut(site: str, target: Path) -> SheetRoles:
    """Write the site's rows of the project in whose folder this process started, under the same names in `target`.

    If rows lean on those of other sites, so that the site's totals would change, the sheets are copied whole.
    """
    from fitting.records import OpenQuestions, read_sets
    from fitting.records.columns.vocabulary import BOTH
    from fitting.records.rows.places import ELSEWHERE
    from fitting.records.tables.grids import file_grid
    from fitting.records.tables.names import Headers

    sheets, answers = Project(Path.cwd()).details.sheets, Path(mapping_file("records"))
    mapping = answers if answers.is_file() else None
    whole = read_sets(sheets.catch, sheets.effort, mapping, site=site)
    others = whole.left_out[whole.left_out["reason"].isin(ELSEWHERE)]
    files: dict[str, dict[str, RawCells]] = {}
    roles = {}
    for name, role in sheets.roles.items():
        cells = file_grid(Path(name), Headers(BOTH, {}), [])
        if len(body := cells.body.drop(others.loc[others["file"] == str(Path(name)), "row"])):
            files.setdefault(sheet_file(name), {})[name.partition("#")[2]] = cells._replace(body=body)
            roles[name] = role
    for file, tabs in files.items():
        _write(tabs, target / file)
    kept = SheetRoles(**SheetRoles.lists(roles), chosen=tuple(roles))
    try:
        part = read_sets([target / n for n in kept.catch], [target / n for n in kept.effort], mapping, site=site)
        same = part.data.equals(whole.data)
    except InputError as error:
        same = isinstance(error, OpenQuestions)  # Fewer rows may not show how dates are written. The user is asked.
    if same:
        return kept
    for file in set(map(sheet_file, sheets.names)):
        (target / file).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, target / file)
    return SheetRoles(**SheetRoles.lists(sheets.roles), chosen=tuple(sheets.names))
