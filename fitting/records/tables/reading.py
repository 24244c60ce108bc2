"""From a grid of raw cells to a table: tidy the text, pass over what is no record, name the columns."""

import os
import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from fitting.records.tables.dates import DateOrder
from fitting.records.tables.grids import file_grid, frame_grid
from fitting.records.tables.names import MISSING, Headers, Vocabulary, fold
from fitting.records.tables.table import Table, mapping_lines
from greencrab_env._support.errors import InputError

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060\u00ad"))
_UNTIDY = re.compile(r"[^ -<>-~]| [ |]|\| |^ ")
_TOTALS = ("total", "totals", "subtotal", "grand total", "sum")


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
    cells = ["" if text.lower() in MISSING else text for text in cells]
    merged, categories = pd.factorize(np.array(cells, object))
    return pd.Series(pd.Categorical.from_codes(merged[codes], pd.Index(categories, object)), raw.index)


def _skipped(body: pd.DataFrame, header: list[str]) -> pd.Series:
    """The reason for each row that is no record."""
    filled = (body != "").sum(axis=1)
    named = [place for place, title in enumerate(header) if title]
    first = body[named[0]]
    totals = [cell for cell in first.cat.categories.tolist() if cell.lower().rstrip(":") in _TOTALS]
    remarks = [cell for cell in first.cat.categories.tolist() if cell.startswith("# ")]
    tests = {
        "blank row": filled == 0,
        "repeats the header": np.logical_and.reduce([body[place] == header[place] for place in named[:2]]),
        "a remark or a total, not a record": first.isin(totals + remarks) | (filled == 1) & (len(named) > 2),
    }
    which = pd.Series(np.select(list(tests.values()), range(len(tests)), -1), body.index)
    return which[which >= 0].map(dict(enumerate(tests))).astype(object)


def _choose_columns(
    name: str, header: list[str], body: pd.DataFrame, headers: Headers, notes: list[str]
) -> dict[str, int]:
    """Each wanted column's place. Of rival headers, one with data wins, then the one with the better name."""
    claims: dict[str, list[tuple[bool, int, int]]] = {}
    for place, title in enumerate(header):
        column, rank = headers.meaning(title)
        if column:
            claims.setdefault(column, []).append((bool((body[place] == "").all()), rank, place))
    for column, rivals in claims.items():
        rivals.sort()
        if len(rivals) > 1 and not rivals[1][0]:
            best, second = (header[place] for *_, place in rivals[:2])
            if rivals[0][1] == rivals[1][1]:
                advice = "" if fold(best) == fold(second) else f", or {mapping_lines('columns', best, column)}"
                raise InputError(f'{name}: "{best}" and "{second}" could both be {column}. Rename one{advice}')
            if not column.endswith("_id"):
                notes.append(f'{name}: {column} was read from "{best}", not from "{second}".')
    return {column: rivals[0][2] for column, rivals in claims.items()}


def read_table(
    source: Source,
    vocabulary: Vocabulary,
    *,
    chosen: Mapping[str, str] | None = None,
    order: DateOrder | None = None,
    frame_name: str = "DataFrame",
) -> Table:
    """Read a CSV, TSV or xlsx file (`book.xlsx#Sheet` for one of several sheets), or a DataFrame.

    `vocabulary` gives each wanted column the headers that stand for it besides its own name, best first. Case,
    spaces and punctuation do not matter, nor does a remark in brackets. Names of date columns must end in
    "date". `chosen` maps further headers to wanted columns, or to "ignore". `order` settles dates like 3/4/2024.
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
    skipped = _skipped(body, header)
    body = body.drop(index=skipped.index)
    places = _choose_columns(name, header, body, headers, notes)
    cells = {column: body[place].cat.remove_unused_categories() for column, place in places.items()}
    return Table(
        name=name,
        cells=pd.DataFrame(cells, body.index),
        headers={column: header[place] for column, place in places.items()},
        unused=tuple(title for place, title in enumerate(header) if title and place not in places.values()),
        fingerprints=pd.util.hash_pandas_object(body, index=False),
        skipped=skipped,
        notes=tuple(notes),
        separator=grid.separator,
        order=order,
    )
