"""From a file or DataFrame to a header and a grid of raw cells under it."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Sequence
from copy import copy
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from fitting.records.tables.names import Headers, fold
from greencrab_env.support.errors import InputError
from greencrab_env.support.progress import progress_bar
from greencrab_env.support.text import decode, read_bytes

MAX_ROWS = 2_000_000
MAX_COLUMNS = 1_000
MAX_CELLS = 60_000_000
MAX_BYTES = 500_000_000
TITLE_ROWS = 50
"""The header must be among this many first rows."""


class SeveralSheetsError(InputError):
    """A workbook has records on each of the sheets with these `titles`."""

    def __init__(self, message: str, titles: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.titles = titles


class RawCells(NamedTuple):
    header: list[str]
    body: pd.DataFrame  # columns 0, 1, ...; indexed by row number
    separator: str = ""


def _check_size(name: str, rows: int, columns: int) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise InputError(
            f"{name} is beyond the limits of {MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells. "
            "Delete the rows and columns that are not needed."
        )


def _find_header(rows: Sequence[Sequence[str]], headers: Headers) -> tuple[tuple[int, int], int]:
    """The merit and position of the first row that names most wanted columns, or else has most cells."""
    named = [headers.count(row[:MAX_COLUMNS]) for row in rows]
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    if not rows:
        return (0, 0), 0
    best = named.index(max(named)) if max(named) else filled.index(max(filled))
    return (named[best], filled[best]), best


def _first_rows(text: str, separator: str) -> list[list[str]]:
    start = io.StringIO(text[: csv.field_size_limit()])
    return list(islice(csv.reader(start, delimiter=separator, skipinitialspace=True), TITLE_ROWS))


def _text_grid(text: str, name: str, headers: Headers) -> RawCells:
    _check_size(name, text.count("\n") - 1, 1)
    samples = {separator: _first_rows(text, separator) for separator in ",;\t|"}
    found = {separator: _find_header(rows, headers) for separator, rows in samples.items()}
    separator = max(found, key=lambda separator: found[separator][0])
    position = found[separator][1]
    header = samples[separator][position]
    # One spare column catches rows that are longer than the header.
    width = max(map(len, samples[separator])) + 1
    _check_size(name, text.count("\n") - 1, width - 1)
    try:
        body = pd.read_csv(
            io.BytesIO(text.encode()), sep=separator, names=range(width), dtype=object, na_filter=False,
            skip_blank_lines=False, skipinitialspace=True, index_col=False,
        )  # fmt: skip
    except pd.errors.ParserError as error:
        if long := re.search(r"fields in line (\d+)", str(error)):
            raise _too_long(name, int(long[1]), separator) from None
        opened = re.search(r"starting at row (\d+)", str(error))
        where = f"{name}, row {int(opened[1]) + 1}" if opened else name
        raise InputError(f'{where}: a quotation mark (") is never closed. Mend it.') from None
    body = body.set_axis(body.index + 1).iloc[position + 1 :]
    beyond = (body.iloc[:, len(header) :] != "").any(axis=1)
    if beyond.any():
        raise _too_long(name, beyond.index[int(beyond.argmax())], separator)
    return RawCells(header, body.iloc[:, : len(header)], separator)


def _too_long(name: str, row: int, separator: str) -> InputError:
    return InputError(
        f"{name}, row {row} has more cells than the header. Put quotes around any cell that holds {separator!r}."
    )


def _sheet_rows(sheet: Any, name: str, limit: int | None = None) -> list[list[str]]:
    stated = sheet.max_row or 0
    sheet = copy(sheet)
    sheet.reset_dimensions()  # some programs record a wrong extent, which then serves only the progress bar
    rows, width = [], 0
    with progress_bar("Reading a workbook", stated, show=limit is None and stated > 50_000) as advance:
        for values in islice(sheet.iter_rows(values_only=True), limit):
            row = ["" if value is None else str(value) for value in values]
            while row and not row[-1]:
                row.pop()
            rows.append(row)
            width = max(width, len(row))
            _check_size(name, len(rows), width)
            advance(1)
    while rows and not rows[-1]:
        rows.pop()
    return rows


def _name_a_sheet(name: str, titles: str) -> str:
    return f"{name}: name one of its sheets ({titles}) after the file, as in book.xlsx#Sheet1."


def _workbook_grid(raw: bytes, name: str, wanted: str | None, headers: Headers) -> RawCells:
    import openpyxl

    if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(raw)).infolist()) > 2 * MAX_BYTES:
        raise InputError(f"{name} unpacks to more than {2 * MAX_BYTES:,} bytes. Save the sheet as CSV.")
    sheets = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True).worksheets
    titles = ", ".join(sheet.title for sheet in sheets)
    if wanted is not None:
        sheets = [sheet for sheet in sheets if fold(sheet.title) == fold(wanted)]
    elif len(sheets) > 1:
        sheets = [s for s in sheets if _find_header(_sheet_rows(s, name, TITLE_ROWS), headers)[0][0] > 1]
        if len(sheets) > 1:
            raise SeveralSheetsError(_name_a_sheet(name, titles), [sheet.title for sheet in sheets])
    if len(sheets) != 1:
        raise InputError(_name_a_sheet(name, titles))
    rows = _sheet_rows(sheets[0], name) or [[]]
    position = _find_header(rows[:TITLE_ROWS], headers)[1]
    cells = pd.DataFrame(rows, index=range(1, len(rows) + 1), dtype=object).fillna("")
    return RawCells(cells.iloc[position].tolist(), cells.iloc[position + 1 :])


def file_grid(path: Path, headers: Headers, notes: list[str]) -> RawCells:
    """Read delimited text or a workbook, told apart by content. `book.xlsx#Sheet` names a sheet."""
    name, sheet = str(path), None
    if named := re.fullmatch(r"(.*\.xls[xm])#(.+)", name, re.IGNORECASE):
        path, sheet = Path(named[1]), named[2]
    raw = read_bytes(path, MAX_BYTES)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or password-protected Excel file. Save it as .xlsx or CSV.")
    if not raw.startswith(b"PK\x03\x04"):
        text = decode(raw, name, notes)
        if not text or text.isspace():
            raise InputError(f"{name} is empty. It needs a header row at least.")
        return _text_grid(text, name, headers)
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            return _workbook_grid(raw, name, sheet, headers)
    except InputError:
        raise
    except Exception:  # a damaged workbook fails in the zip, XML or cell reader, each in its own way
        raise InputError(f"{name} is not a whole .xlsx workbook. Save it again as .xlsx or CSV.") from None


def frame_grid(frame: pd.DataFrame, name: str) -> RawCells:
    """Rows count from 2, as they would under a header in a file."""
    _check_size(name, *frame.shape)
    if any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    body = frame.set_axis(range(2, len(frame) + 2)).set_axis(range(frame.shape[1]), axis=1)
    return RawCells([str(header) for header in frame.columns], body)
