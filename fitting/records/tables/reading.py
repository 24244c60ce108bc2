"""From a grid of raw cells to a table: tidy the text, pass over what is no record, name the columns."""

import os
import re
import unicodedata
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from fitting.records.questions import Question, stop
from fitting.records.tables.dates import DateOrder
from fitting.records.tables.grids import file_grid, frame_grid
from fitting.records.tables.languages import english
from fitting.records.tables.names import CHOSEN, MISSING, TELLING, Headers, Vocabulary, fold
from fitting.records.tables.table import Table
from greencrab_env.support.arrays import Bools
from greencrab_env.support.errors import InputError

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060\u00ad"))
_UNTIDY = re.compile(r"[^ -<>-~]| [ |]|\| |^ ")
_SPELT = dict.fromkeys(MISSING, "") | TELLING
_TOTAL = re.compile(r"((grand|sub|daily|day|site|season|month(ly)?|annual|year|\d{4})[ -]?)?tota+ls?:?|sum:?", re.I)
_TOTAL_OF = re.compile(
    r"(\S+ ){0,4}(sub-?)?totals?(\W.{0,30})?|tot\.|[σ∑]|(average|mean|moyenne|promedio|gemiddelde):?", re.I
)
"""A total in a column of labels, such as "June total" or "Total for 2023"."""
_STATISTIC = re.compile(r"(median|max(imum)?|min(imum)?|cpue|sd):?", re.I)
"""These are totals where a date should stand. Elsewhere, "Min" may be a gear or a site."""
NO_RECORD = "a remark or a total, not a record"
_ALL = re.compile(
    r"(all|both)( (site|station|area|location|gear|trap|type|sexe)s?)?( combined)?"
    r"|combined|tous|toutes|todos|todas|alle",
    re.I,
)
_DATES = ("year", "month", "day", "date", "pull_date", "set_date", "check_date")
_LABELS = ("trap", "string", "gear", "site", "species", "sex", *_DATES)
"""Beside the first, the columns in which a row may call itself a total."""


def _tidy(cell: object) -> str:
    text = str(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_INVISIBLE)
    if text.startswith('="') and text.endswith('"'):  # how exports keep Excel from dropping leading zeros
        text = text[2:-1]
    return " ".join(text.split())


def _tidy_column(raw: pd.Series) -> pd.Series:
    try:
        codes, distinct = pd.factorize(raw)
    except TypeError:  # a DataFrame's cells may be lists
        codes, distinct = pd.factorize(raw.map(str))
    # The last entry serves the code -1, which marks a DataFrame's own missing values.
    cells = [*map(str, distinct.tolist()), ""]
    if _UNTIDY.search("|".join(cells)):  # one search spares a column of a million ids a million calls
        cells = list(map(_tidy, cells))
    cells = [_SPELT.get(text.lower(), text) for text in cells]
    merged, categories = pd.factorize(np.array(cells, object))
    return pd.Series(pd.Categorical.from_codes(merged[codes], pd.Index(categories, dtype=object)), raw.index)


def _where(cells: pd.Series, test: Callable[[str], object]) -> Bools:
    return np.array([bool(test(cell)) for cell in cells.cat.categories.tolist()], bool)[cells.cat.codes]


def _is_total(label: str) -> bool:
    hinted = re.search("(?i)tot|s[ou]m|aver|mean|moy|prom|gemid|[σ∑]", label)  # english() is slow
    return bool(hinted and (_TOTAL.fullmatch(label) or _TOTAL_OF.fullmatch(english(label))))


def _sums(body: pd.DataFrame, columns: Mapping[int, str]) -> Bools:
    """Rows for "all" sites, gears or sexes whose numbers add up those of the rows that are otherwise like them."""
    found = np.zeros(len(body), bool)
    amounts = [place for place, column in columns.items() if column in ("count", "traps", "trap_days")]
    for place, column in columns.items():
        if (
            amounts
            and column in ("site", "gear", "sex", "trap")
            and (whole := _where(body[place], _ALL.fullmatch)).any()
        ):
            alike = [body[at] for at, other in columns.items() if other in _LABELS and other != column]
            numbers = body[amounts].astype(object).apply(pd.to_numeric, errors="coerce").fillna(0)
            parts = numbers.assign(rows=1).mul(~whole, axis=0)
            sums = parts.groupby(alike or np.zeros(len(body)), observed=True).transform("sum")
            found |= whole & ((sums["rows"] > 0) & (sums[amounts] == numbers).all(axis=1)).to_numpy()
    return found


def _skipped(body: pd.DataFrame, header: list[str], headers: Headers) -> pd.Series:
    """The reason for each row that is no record."""
    filled = (body != "").sum(axis=1)
    named = [place for place, title in enumerate(header) if title]
    remark = _where(body[named[0]], lambda cell: cell.startswith("# ") or _TOTAL.fullmatch(cell))
    lone = (filled == 1).to_numpy() & (len(named) > 2)
    for place in named:
        column = headers.meaning(header[place])[0]
        if column in _LABELS:
            total = _where(body[place], _TOTAL.fullmatch if column == "species" else _is_total)
            remark |= total & ~total[filled > 1].all()
        if column in _DATES:
            remark |= _where(body[place], _STATISTIC.fullmatch)
        if column.startswith("size") and place != named[0] and lone.any():  # a further crab of the trap above
            lone &= ~_where(body[place], lambda cell: cell[:1].isdigit())
    remark |= _sums(body, {place: headers.meaning(header[place])[0] for place in named})
    tests = {
        "blank row": filled == 0,
        "repeats the header": np.logical_and.reduce([body[place] == header[place] for place in named[:2]]),
        NO_RECORD: remark | lone,
    }
    which = pd.Series(np.select(list(tests.values()), range(len(tests)), -1), body.index)
    return which[which >= 0].map(dict(enumerate(tests))).astype(object)


def _named_columns(body: pd.DataFrame, header: list[str]) -> dict[str, pd.Series]:
    """Columns by header. One that repeats another of its name is dropped, and one that differs is numbered."""
    columns: dict[str, pd.Series] = {}
    first: dict[str, pd.Series] = {}
    for place, title in enumerate(header):
        cells = body[place].cat.remove_unused_categories()
        if not title and (cells == "").all():
            continue
        twin = first.setdefault(fold(title), cells)
        if not fold(title):
            columns[f"{title} column {place + 1}".strip()] = cells
        elif twin is cells:
            columns[title] = cells
        elif not np.array_equal(twin, cells):
            columns[f"{title} (column {place + 1})"] = cells
    return columns


def read_table(
    source: Source,
    vocabulary: Vocabulary,
    *,
    chosen: Mapping[str, str] | None = None,
    order: DateOrder | None = None,
    frame_name: str = "DataFrame",
    ask: Callable[[Question], None] = stop,
    review: Callable[[Table], None] = Table.settle,
) -> Table:
    """Read a CSV, TSV or xlsx file (`book.xlsx#Sheet` for one of several sheets), or a DataFrame.

    `vocabulary` gives each wanted column the headers that stand for it besides its own name, best first. Case,
    spaces and punctuation do not matter, nor does a remark in brackets. Names of date columns must end in
    "date". `chosen` maps further headers to wanted columns, or to "ignore". `order` settles dates like 3/4/2024.
    `review` decides among rival headers, and `ask` takes each question that arises.
    """
    headers = Headers(vocabulary, chosen or {})
    notes: list[str] = []
    if isinstance(source, pd.DataFrame):
        name, grid = frame_name, frame_grid(source, frame_name)
    else:
        name, grid = str(Path(source)), file_grid(Path(source), headers, notes)
    header = [_tidy(title) for title in grid.header]
    if not any(header):
        raise InputError(f"{name} has no header. Put the columns' names in its first row.")
    body = pd.DataFrame({place: _tidy_column(grid.body[place]) for place in grid.body})
    skipped = _skipped(body, header, headers)
    body = body.drop(index=skipped.index)
    cells = _named_columns(body, header)
    meanings = {title: headers.meaning(title) for title in cells}
    ranks = {title: rank for title, (_, rank) in meanings.items()}
    table = Table(name, body.index, cells, {}, ranks, skipped, notes, ask, grid.separator, order)
    for title, (column, rank) in meanings.items():
        if column:
            table.claims.setdefault(column, []).append(title)
        elif rank == CHOSEN:
            table.passed_over.add(title)
    review(table)
    return table
