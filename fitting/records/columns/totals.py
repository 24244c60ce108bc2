"""Rows that add up the rows above them, and do not say so where a label would stand."""

import re
from collections.abc import Callable

import pandas as pd

from fitting.records.columns.vocabulary import DATE_COLUMNS
from fitting.records.questions import choices, first_rows
from fitting.records.tables import Table
from fitting.records.tables.numbers import parse_number

_LABELS = ("trap", "gear", "site", *DATE_COLUMNS)
_TOTAL = re.compile(r"(?i)\b(sub-?)?totals?\b|\bsum\b")
_ALL = re.compile(r"(?i)^(all|whole|entire|overall)\b|^1 ?- ?\d{1,3}$")


def unlabelled_totals(table: Table, blanks: Callable[[str], str | None]) -> pd.Series:
    """Where a row's count adds up all above it, those since the last such row or its day's, and it is unlike a record.

    It is so if it lacks a trap, gear, site or date, or a cell speaks of a total. `blanks` says what the user takes an
    empty cell under a header to mean.
    """
    found = pd.Series(False, table.index)
    blank = {table.headers[name]: table.text(name) == "" for name in _LABELS if name in table}
    for header in (*blank, *(header for header in table.spare if len(table.cells[header].cat.categories) < 5000)):
        worded = (_ALL if header in blank else _TOTAL).search
        blank[header] = table.parsed(header, worded, False) | blank.get(header, False)
    blank = {header: where for header, where in blank.items() if 0 < where.sum() <= len(table) / 2}
    counts = [*table.claims.get("count", ()), *table.claims.get("count_part", ())] or table.claims.get("traps", [])
    if not blank or not counts:
        return found
    parts = [table.parsed(header, lambda cell: parse_number(cell, ".", ()), 0.0) for header in counts]
    number = pd.concat(parts, axis=1).sum(axis=1)
    dates, traps = [name for name in DATE_COLUMNS if name in table], table.claims.get("trap", ())
    for header, where in blank.items():
        above = pd.DataFrame({"sum": number, "terms": number > 0}).mul(~where, axis=0).astype(float)
        runs = [above.cumsum(), above.groupby(where.shift(fill_value=False).cumsum()).cumsum()]
        runs += [above.groupby(table.text(name), observed=True).cumsum() for name in dates if header in traps]
        terms = pd.concat([run["terms"].where(run["sum"] == number) for run in runs], axis=1).min(axis=1)
        adds, telling = where & terms.notna(), where & (terms > 1)
        if adds.sum() < 0.7 * where.sum() or not telling.any() or found[adds].all():
            continue
        said = blanks(header)
        last = adds.iloc[-1] and sum(each.iloc[-1] for each in blank.values()) > 1
        if said == "total" or (said != "unknown" and (telling.sum() > 1 or last)):
            found |= adds
        elif not said:
            labels = {"total": "a total of those rows", "unknown": "a record of its own"}
            text = f"the count in {first_rows(adds)} is the sum of the rows above. What is that row?"
            table.ask(header, text, choices(("blanks", header), labels), where=adds)
    return found
