"""A sheet's common columns as values: days, widths, counts, ids and coordinates."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial, reduce
from math import nan

import numpy as np
import pandas as pd

from fitting.records.columns.samples import yes_or_no
from fitting.records.columns.unread import ask_meaning
from fitting.records.columns.vocabulary import DATE_COLUMNS
from fitting.records.tables import Table
from fitting.records.tables.dates import time_of_day
from fitting.records.tables.names import words
from fitting.records.tables.numbers import parse_number, split_list
from greencrab_env.model.equations import EDGES
from greencrab_env.support.arrays import Ints

MAX_ITEMS = 5_000_000
"""The most sets, and the most crabs, over all files."""

_WIDTH_UNITS = {"size_mm": (1, ("mm",)), "size_cm": (10, ("cm",)), "size_inches": (25.4, ("in", '"'))}
_DEGREES = re.compile(
    r"[NSEWO]? ?([-+−]?)(\d+(?:\.\d+)?)(?:[°º d]+(\d+(?:\.\d+)?)(?:['′ m]+(\d+(?:\.\d+)?))?)?\W*[NSEWO]?"
)


def day_numbers(dates: pd.Series) -> pd.Series:
    """Days since 1970, NaN where missing."""
    return (dates - pd.Timestamp(0)).dt.days.astype(float)


def calendar_days(days: pd.Series) -> pd.Series:
    """The dates of day numbers."""
    dates = days.fillna(0).to_numpy("int64").astype("datetime64[D]")
    return pd.Series(dates, days.index).where(days.notna())


def days(table: Table) -> pd.DataFrame:
    """Day numbers of the `start`, a `check` and the `end` of a set, and whether they are `monthly`: a month's middle.

    A plain date is whichever of them the table lacks.
    """
    plain, end, start, check = (day_numbers(table.dates(column)) for column in DATE_COLUMNS)
    if not table.holds("pull_date", "check_date"):
        end = plain
    elif not table.holds("set_date"):
        start = plain
    elif not table.holds("check_date"):
        check = plain.where(plain.between(start, end))
    monthly = pd.Series(False, table.index)
    for column in DATE_COLUMNS:
        monthly |= table.monthly(column)
        if column in table:
            start = start.fillna(day_numbers(table.dates(column, first=True)))
    return pd.DataFrame({"start": start, "check": check, "end": end.fillna(check), "monthly": monthly})


def clocks(table: Table) -> dict[str, pd.Series]:
    """The times of day of the haul (`clock`) and the setting (`set_clock`), of those that the sheet gives."""

    def read(*columns: str, first: bool = False) -> pd.Series:
        times = (
            table.convert(name, partial(time_of_day, first=first), nan, float) for name in columns if name in table
        )
        return reduce(pd.Series.fillna, times, pd.Series(nan, table.index))

    setting = ["date"] * (table.holds("pull_date", "check_date") and not table.holds("set_date"))
    found = {
        "clock": read("pull_time", "check_date", "pull_date", *([] if setting else ["date"])),
        "set_clock": read("set_time", "set_date", *setting).fillna(read("date", first=True)),
    }
    return {name: times for name, times in found.items() if times.notna().any()}


def widths(table: Table, scale: Callable[[str], float | None], wanted: pd.Series) -> pd.Series:
    """Carapace widths in mm, each from the best column that has one. A width of 0 means that none was measured.

    Notes and questions are about the `wanted` rows.
    """
    sizes, sources = pd.Series(nan, table.index), []
    for column, (mm, units) in _WIDTH_UNITS.items():
        for part in table.each(column):
            header = part.headers[column]
            values = part.numbers(column, 0, np.inf if mm == 1 else 1e6, units=units)
            stated = table.chosen(header) or "mm" in words(header)
            if mm == 1 and not stated and values[wanted].count() >= 3 and 0 < values[wanted].max() <= EDGES[-1] / 10:
                ask_meaning(
                    table, header, "these are small for mm. What is their unit?", ["size_cm", "size_inches", "size_mm"]
                )
            factor = scale(header)
            values = values.where(sizes.isna() & (values > 0)) * mm * (factor or 1)
            sizes = sizes.fillna(values)
            if taken := values[wanted].count():
                sources.append(f'{taken:,} from "{header}"' + (f" times {factor:g}" if factor else ""))
    said = " and ".join(sources)
    if "notch" in said.lower() and " times " not in said:
        said += ". Width between the notches is a little less than across the spines, and is used as it is"
        said += " unless a mapping's [scales] gives a factor"
    if len(sources) > 1 or "notch" in said.lower() or " times " in said:
        table.notes.append(f"{table.name}: of the widths, {said}.")
    return sizes


def split_width_lists(table: Table, columns: Sequence[str]) -> list[Table]:
    """Where cells of these columns list several widths, a table of the first of each, one of the second, and so on.

    A row's widths come from the best column that has any. Without a list there are no tables.
    """
    parts = {part.headers[column]: (part, column) for column in columns for part in table.each(column)}
    texts = {header: part.text(column) for header, (part, column) in parts.items()}
    pieces = {header: {cell: split_list(cell) for cell in text.cat.categories} for header, text in texts.items()}
    longest = max((len(found) for cells in pieces.values() for found in cells.values()), default=1)
    if longest == 1:
        return []
    taken = pd.Series(False, table.index)
    for header, (part, column) in parts.items():
        unclear = part.convert(column, lambda cell: bool(re.fullmatch(r"\d{2,},\d{2,}", cell)), False, bool)
        part.refuse(column, unclear, "could be one width or two. Write a decimal point, or a space after the comma.")
        texts[header] = texts[header].astype(object).mask(taken, "")
        taken |= texts[header] != ""

    def nth(header: str, place: int) -> pd.Series:
        found = {cell: each[place] for cell, each in pieces[header].items() if place < len(each)}
        return texts[header].map(lambda cell: found.get(cell, "")).astype("category")

    return [
        replace(
            table,
            cells=table.cells | {header: nth(header, place) for header in parts},
            notes=[] if place else table.notes,
        )
        for place in range(longest)
    ]


def size_bins(sizes: pd.Series) -> Ints:
    """Bins include their lower edge, as in the study: 55 mm is in 55-60. The last also holds 110 mm."""
    return np.searchsorted(EDGES[:-1], sizes.round(6), side="right") - 1


def total(table: Table, column: str, read: Callable[[Table], pd.Series]) -> pd.Series:
    """The sum over a column's headers, NaN where all are missing."""
    parts = [read(part) for part in table.each(column)] or [pd.Series(nan, table.index)]
    return parts[0] if len(parts) == 1 else pd.concat(parts, axis=1).sum(axis=1, min_count=1)


def yes_or_number(table: Table, header: str, whole: pd.Series) -> pd.Series:
    """The number in each cell under a header, in which a yes stands for the `whole`. Anything else is NaN."""

    def value(cell: str) -> float:
        said = yes_or_no(cell)
        return parse_number(cell.replace(",", "."), ".", ()) if said is None else np.inf if said else 0

    number = table.parsed(header, value, nan, telling=True)
    return number.mask(number == np.inf, whole).where(number >= 0)


def trap_label(cell: str) -> str:
    """One spelling for a trap's id as it drifts: "F-007", "f 7" and "F7.0" all give "f 7"."""
    parts = re.findall(r"[^\W\d_]+|\d+", re.sub(r"[.,]0+$|^(trap|no\b)", "", cell.casefold()))
    return " ".join(part.lstrip("0") or "0" for part in parts)


def digits(labels: pd.Series) -> pd.Series:
    """Traps' numbers, without the letters that one sheet may put first and another lack."""
    codes, distinct = pd.factorize(labels)
    numbers = np.array([" ".join(re.findall(r"\d+", label)) for label in distinct], object)
    return pd.Series(numbers[codes], labels.index, object)


def labels(table: Table, column: str) -> pd.Series:
    """An id, from all of a column's headers; "" where there is none."""
    parts = [part.convert(column, trap_label, "") for part in table.each(column) or [table]]
    return reduce(lambda first, second: (first + "/" + second).replace("/", ""), parts)


def _degrees(cell: str) -> float:
    cell = re.sub(r"^\(([\d.]+)\)$|^([\d.]+)[-−]$", r"-\1\2", cell.strip().upper().replace(",", "."))  # As in accounts.
    match = _DEGREES.fullmatch(cell)
    if not match:
        return parse_number(cell, ".", ())
    value = sum(float(part or 0) / 60**place for place, part in enumerate(match.groups()[1:]))
    if "O" in cell and value < 8:  # West in French and Spanish, but east in Dutch.
        return nan
    return -value if match[1] in ("-", "−") or set(cell) & set("SWO") else value


def coordinates(table: Table) -> pd.DataFrame:
    """`latitude` and `longitude` in degrees. No total depends on them, so what is neither is missing.

    A pair that is the wrong way round is kept as it is written.
    """
    found = {}
    for place, column in enumerate(("latitude", "longitude")):
        values = table.convert(column, _degrees, nan, float)
        if column not in table:
            half = lambda cell, place=place: _degrees([*re.split(r"[,;] ?| (?=-)", cell), ""][place])  # noqa: E731
            values = table.convert("coordinates", half, nan, float)
        found[column] = values.where((values.abs() <= 180) & (values != 0))
    both = pd.DataFrame(found)
    known = both.notna().all(axis=1)
    if unread := int((~known & ((table.text("latitude") != "") | (table.text("coordinates") != ""))).sum()):
        table.notes.append(f"{table.name}: rows whose coordinates are not degrees, read without them: {unread:,}.")
    return both.where(known)
