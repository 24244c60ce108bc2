"""Guessing which sheets are catch and which are effort, for a form that then shows its guess."""

import os
from collections.abc import Iterable, Iterator

from fitting.records.columns import vocabulary
from fitting.records.ledger import Ledger
from fitting.records.mapping import MappingLike
from fitting.records.tables.grids import SeveralSheetsError


def _detail(ledger: Ledger, path: str) -> Iterator[tuple[str, int]]:
    """How much each sheet of a file says of the catch: nothing, counts, or single animals."""
    try:
        table = ledger.open(path, vocabulary.BOTH, "")
    except SeveralSheetsError as book:
        for title in book.titles:
            yield from _detail(ledger, f"{path}#{title}")
        return
    animals = any(column in table for column in (*vocabulary.SIZE_COLUMNS, "species"))
    yield path, 2 if animals else int("count" in table or "count_part" in table)


def sort_sheets(paths: Iterable[str | os.PathLike[str]], mapping: MappingLike = None) -> tuple[list[str], list[str]]:
    """The likely catch and the likely effort. Ledger that hold both are in both.

    A workbook with records on several sheets gives `book.xlsx#Sheet` for each.
    """
    ledger = Ledger(mapping)
    detail = dict(pair for path in paths for pair in _detail(ledger, os.fspath(path)))
    least = min(detail.values(), default=0)
    catch = [path for path, level in detail.items() if level > least]
    return catch or list(detail), [path for path, level in detail.items() if level == least]
