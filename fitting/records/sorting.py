"""Guessing which sheets are catch and which are effort, for a form that then shows its guess."""

import os
from collections.abc import Iterable, Iterator

from fitting.records import vocabulary
from fitting.records.mapping import MappingLike
from fitting.records.sheets import Sheets
from fitting.records.tables.grids import SeveralSheetsError


def _detail(sheets: Sheets, path: str) -> Iterator[tuple[str, int]]:
    """How much each sheet of a file says of the catch: nothing, counts, or single animals."""
    try:
        table = sheets.open(path, vocabulary.BOTH, "")
    except SeveralSheetsError as book:
        for title in book.titles:
            yield from _detail(sheets, f"{path}#{title}")
        return
    animals = any(column in table for column in (*vocabulary.SIZE_COLUMNS, "species"))
    yield path, 2 if animals else int("count" in table or "count_part" in table)


def sort_sheets(paths: Iterable[str | os.PathLike[str]], mapping: MappingLike = None) -> tuple[list[str], list[str]]:
    """The likely catch and the likely effort. Sheets that hold both are in both.

    A workbook with records on several sheets gives `book.xlsx#Sheet` for each.
    """
    sheets = Sheets(mapping)
    detail = dict(pair for path in paths for pair in _detail(sheets, os.fspath(path)))
    least = min(detail.values(), default=0)
    catch = [path for path, level in detail.items() if level > least]
    return catch or list(detail), [path for path, level in detail.items() if level == least]
