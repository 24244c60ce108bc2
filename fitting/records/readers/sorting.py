"""A first look at sheets, before any question is answered: which hold the catch, and whether a new one belongs."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

import pandas as pd

from fitting.records.columns import vocabulary
from fitting.records.columns.samples import CellSample
from fitting.records.joining.comparing import Sheet, compare, same_but_for_dates
from fitting.records.joining.overlaps import set_entries
from fitting.records.joining.trapping import TrappingReader
from fitting.records.ledger import Ledger
from fitting.records.mapping import MappingLike
from fitting.records.questions import listed
from fitting.records.readers.sites import FAR_KM, kilometres, on_the_globe
from fitting.records.rows.effort import judge_sets
from fitting.records.tables import Table, fold
from fitting.records.tables.grids import SeveralSheetsError
from greencrab_env.support.arrays import Floats
from greencrab_env.support.errors import InputError


def _catch_detail(table: Table) -> int:
    """How much a sheet says of the catch: nothing, counts, or single animals."""
    if any(column in table for column in (*vocabulary.SIZE_COLUMNS, "species")):
        return 2
    return int("count" in table or "count_part" in table or any("count" in own for own in table.by_gear.values()))


def _sheets_in(ledger: Ledger, path: str) -> Iterator[tuple[str, int | None]]:
    """Each sheet's `_catch_detail`, or None for one without dates, such as a list of sites."""
    try:
        table = ledger.open(path, vocabulary.BOTH, "")
    except SeveralSheetsError as book:
        for title in book.titles:
            yield from _sheets_in(ledger, f"{path}#{title}")
        return
    dated = any(column in table for column in (*vocabulary.DATE_COLUMNS, "year", "set_id"))
    dated |= any(fold(header) == "parentglobalid" or CellSample(table, header).dates for header in table.spare)
    yield path, _catch_detail(table) if dated else None


def sort_sheets(paths: Iterable[str | os.PathLike[str]], mapping: MappingLike = None) -> tuple[list[str], list[str]]:
    """The likely catch and the likely effort. A sheet that holds both is in both.

    A workbook with records on several sheets gives `book.xlsx#Sheet` for each.

    Args:
        paths: CSV, TSV or xlsx files.
        mapping: As for `read_records`.
    """
    ledger = Ledger(mapping)
    detail = dict(pair for path in paths for pair in _sheets_in(ledger, os.fspath(path)))
    levels = {level for level in detail.values() if level is not None}
    least = min(levels, default=0)
    catch = [path for path, level in detail.items() if level != least or len(levels) < 2]
    return catch, [path for path, level in detail.items() if level in (least, None)]


class Likeness(NamedTuple):
    copy_of: str | None  # the earlier sheet most of whose rows the new one holds again
    other_bay: str | None  # a sentence, if it seems to be of another bay than theirs


class _Preview(NamedTuple):
    table: Table
    hauls: Sheet | None = None  # if they can be read
    middle: Floats | None = None  # their latitude and longitude

    def copies(self, earlier: "_Preview") -> bool:
        """Whether it holds half of an earlier sheet's hauls or, if either cannot be read, of its rows."""
        if not (self.hauls and earlier.hauls):
            return bool(earlier.table.fingerprints.isin(self.table.fingerprints).mean() >= 0.5)
        alike = _catch_detail(self.table) == _catch_detail(earlier.table)
        overlap = compare(earlier.hauls, self.hauls) if alike else None
        again = overlap and overlap.hauls[0].isin(overlap.equal.index[overlap.equal]).mean() >= 0.5
        return bool(again) or same_but_for_dates(earlier.hauls, self.hauls)


def _preview(reader: TrappingReader, path: str) -> _Preview | None:
    """A sheet, as far as it can be read."""
    found = None
    with suppress(InputError):
        found = _Preview(table := reader.ledger.open(path, vocabulary.BOTH, ""))
        sets, crabs = reader.sets_and_crabs(table, catch=_catch_detail(table) > 0)
        judge_sets(reader.ledger, sets, dated=False)
        if len(entries := set_entries(sets, pd.DataFrame() if crabs is None else crabs)):
            middle = on_the_globe(sets)[["latitude", "longitude"]].median().to_numpy()
            return _Preview(table, Sheet(path, entries), middle)
    return found


def compare_sheet(
    new: str | os.PathLike[str], earlier: Iterable[str | os.PathLike[str]], mapping: MappingLike = None
) -> Likeness:
    """How a sheet stands to those that a project has already."""
    reader = TrappingReader(Ledger(mapping), counts_only=True)
    others = {os.fspath(path): found for path in earlier if (found := _preview(reader, os.fspath(path)))}
    if not others or not (found := _preview(reader, os.fspath(new))):
        return Likeness(None, None)
    copy_of, sheet = next((path for path, other in others.items() if found.copies(other)), None), found.hauls
    if copy_of or not sheet or found.middle is None:
        return Likeness(copy_of, None)
    places = [other.middle[None] for other in others.values() if other.middle is not None]
    distances = pd.Series([kilometres(there, found.middle)[0] for there in places], dtype=float)
    if distances.min() > FAR_KM:
        return Likeness(None, f"Its traps lie {distances.min():,.0f} km from those of the other sheets.")
    named = [other.hauls for other in others.values() if other.hauls and other.hauls.gives("site")]
    if distances.isna().all() and named and all(sheet.apart(other) for other in named):
        ours, theirs = (listed(sorted(set().union(*(s.places["site"] for s in each))), 3) for each in ([sheet], named))
        return Likeness(None, f"It names {ours}, while the other sheets name {theirs}.")
    return Likeness(None, None)
