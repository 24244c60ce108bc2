"""Guessing which sheets are catch and which are effort, for a form that then shows its guess."""

from collections.abc import Sequence
from typing import TypeVar

from fitting.records import vocabulary
from fitting.records.mapping import MappingLike
from fitting.records.sheets import Sheets
from fitting.records.tables import Source

Sheet = TypeVar("Sheet", bound=Source)


def sort_sheets(sources: Sequence[Sheet], mapping: MappingLike = None) -> tuple[list[Sheet], list[Sheet]]:
    """The likely catch and the likely effort. Sheets that hold both are in both."""
    sheets, detail = Sheets(mapping), []
    for number, source in enumerate(sources, 1):
        table = sheets.open(source, vocabulary.BOTH, f"table {number}")
        animals = any(column in table for column in (*vocabulary.SIZE_COLUMNS, "species"))
        detail.append(2 if animals else int("count" in table or "count_part" in table))
    if len(set(detail)) < 2:
        return list(sources), list(sources)
    catch = [source for source, level in zip(sources, detail, strict=True) if level > min(detail)]
    return catch, [source for source, level in zip(sources, detail, strict=True) if level == min(detail)]
