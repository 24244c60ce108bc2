"""A table of text, and its columns as numbers and dates. Each distinct cell is parsed only once."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf, nan
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from fitting.records.tables.dates import DateOrder, date_order, month_number, parse_date, without_time
from fitting.records.tables.numbers import decimal_mark, parse_number
from greencrab_env._support.errors import InputError


def mapping_lines(section: str, name: str, value: str) -> str:
    """What to add to a mapping file, for the end of a message."""
    return "add to a mapping file (--mapping FILE):\n" + tomli_w.dumps({section: {name: value}}).rstrip()


@dataclass(frozen=True, eq=False)
class Table:
    """The records of one file. Every Series is indexed by row number, as a spreadsheet shows it.

    A column that the file lacks reads as missing throughout; `"name" in table` tells the two apart.
    """

    name: str
    cells: pd.DataFrame  # the recognised columns, as trimmed categorical text; "" is missing
    headers: Mapping[str, str]  # each recognised column's header in the file
    unused: tuple[str, ...]  # the other headers
    fingerprints: pd.Series  # equal for rows that are equal in every column, used or not
    skipped: pd.Series  # why each row under the header that is no record was passed over
    notes: tuple[str, ...]  # anything assumed
    separator: str = ""
    order: DateOrder | None = None

    def __contains__(self, column: str) -> bool:
        return column in self.headers

    def __len__(self) -> int:
        return len(self.cells)

    def require(self, *columns: str) -> None:
        """Refuse a table that has none of these columns."""
        if not any(column in self for column in columns):
            spare = ", ".join(f'"{header}"' for header in self.unused[:30]) or "none"
            raise InputError(
                f"{self.name} has no column for {' or '.join(columns)}. Columns not recognised: {spare}. "
                f"Rename the right one to {columns[0]}, or {mapping_lines('columns', 'ITS HEADER', columns[0])}"
            )

    def refuse(self, column: str, bad: pd.Series, problem: str) -> None:
        """Raise InputError for the first row where `bad` holds, quoting its cell before `problem`."""
        if bad.any():
            row, others = bad.idxmax(), int(bad.sum()) - 1
            where = f"{self.name}, row {row}" + (f" (and {others:,} more)" if others else "")
            cell = self.text(column)[row][:60]
            raise InputError(f'{where}, column "{self.headers.get(column, column)}": "{cell}" {problem}')

    def text(self, column: str) -> pd.Series:
        """Categorical text, "" where missing."""
        if column in self:
            return self.cells[column]
        return pd.Series(pd.Categorical.from_codes(np.zeros(len(self), int), [""]), self.cells.index)

    def convert(self, column: str, parse: Callable[[str], Any], missing: Any, dtype: Any = object) -> pd.Series:
        """`parse` of every cell that is not missing."""
        text = self.text(column).cat
        values = np.array([parse(cell) if cell else missing for cell in text.categories.tolist()], dtype)
        return pd.Series(values[text.codes], self.cells.index, dtype=values.dtype)

    def numbers(
        self, column: str, low: float = -inf, high: float = inf, whole: bool = False, units: Sequence[str] = ()
    ) -> pd.Series:
        """Floats, NaN where missing. A cell may end in one of `units`; any other text is refused."""
        text = self.text(column)
        decimal = decimal_mark(text.cat.categories.tolist(), self.separator)
        if decimal is None:
            self.refuse(column, text.str.contains(","), "could hold a decimal or a thousands comma. Remove it.")
        values = self.convert(column, lambda cell: parse_number(cell, decimal or ".", units), nan, float)
        self.refuse(column, (text != "") & ~np.isfinite(values), "is not a number. Mend or empty the cell.")
        self.refuse(column, values < low, f"is below {low:,.10g}. Mend or empty the cell.")
        self.refuse(column, values > high, f"is above {high:,.10g}. Mend or empty the cell.")
        if whole:
            self.refuse(column, values % 1 > 0, "is not a whole number. Mend or empty the cell.")
        return values

    @cached_property
    def _days(self) -> dict[str, str]:
        """Every distinct cell of the date columns, and the same without its time."""
        columns = [self.text(column) for column in self.headers if column.endswith("date")]
        return {cell: without_time(cell) for text in columns for cell in text.cat.categories.tolist()}

    @cached_property
    def _order(self) -> DateOrder:
        try:
            return self.order or date_order(dict.fromkeys(self._days.values()))
        except ValueError as error:
            line = mapping_lines("date_order", self.name.replace("\\", "/").rpartition("/")[2], "day-first")
            raise InputError(
                f"{self.name}: {error}. Write dates like 2024-06-19, or say day-first, month-first or "
                f"year-first: {line}"
            ) from None

    def dates(self, column: str) -> pd.Series:
        """Dates, NaT where missing. The day-month order is decided over all columns whose names end in "date".

        The column "date" may instead be spread over columns "year", "month" and "day".
        """
        if column == "date" and column not in self and all(part in self for part in ("year", "month", "day")):
            return self._joined_dates()
        days = {self._days[cell] for cell in self.text(column).cat.categories.tolist() if cell}
        parsed = {day: np.datetime64(parse_date(day, self._order), "s") for day in days}
        values = self.convert(column, lambda cell: parsed[self._days[cell]], None, "datetime64[s]")
        self.refuse(column, (self.text(column) != "") & values.isna(), "is not a date. Write it like 2024-06-19.")
        return values

    def _joined_dates(self) -> pd.Series:
        month = self.convert("month", lambda cell: month_number(cell) or parse_number(cell, ".", ()), nan, float)
        self.refuse("month", (self.text("month") != "") & ~month.isin(range(1, 13)), "is not a month. Mend it.")
        year, day = self.numbers("year", 1950, 2099, whole=True), self.numbers("day", 1, 31, whole=True)
        digits = year * 10_000 + month * 100 + day
        known = {number: parse_date(f"{number:.0f}", "year-first") for number in digits.dropna().unique()}
        values = pd.to_datetime(digits.map(known)).astype("datetime64[s]")
        self.refuse("day", digits.notna() & values.isna(), "is not a day of that month. Mend it.")
        return values
