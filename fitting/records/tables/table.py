"""A table of text, and its columns as numbers and dates. Each distinct cell is parsed only once."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf, nan
from typing import Any

import numpy as np
import pandas as pd

from fitting.records.questions import Choice, Question, choices, first_rows, listed
from fitting.records.tables.dates import MID_MONTH, DateOrder, date_order, ends, month_number, month_only, parse_date
from fitting.records.tables.names import CHOSEN, TELLING
from fitting.records.tables.numbers import decimal_mark, parse_number
from greencrab_env.support.errors import InputError

_THOUSANDS = re.compile(r"[1-9]\d{0,2}\.\d{3}")
_ORDERS: Mapping[DateOrder, str] = {
    "day-first": "3/4/24 is 3 April",
    "month-first": "3/4/24 is 4 March",
    "year-first": "24/3/4 is 4 March",
}


def quote(cells: Mapping[str, pd.Series], row: int) -> str:
    """A row as a question or a report shows it."""
    return f"row {row}: {' | '.join(column.get(row, '') for column in cells.values())}"[:160]


@dataclass(frozen=True, eq=False)
class Table:
    """The records of one file. Every Series is indexed by row number, as a spreadsheet shows it.

    A header is the file's name for its cells, and a column is ours. A column that the file lacks reads as missing
    throughout; `"name" in table` tells the two apart.
    """

    name: str
    index: pd.Index
    cells: dict[str, pd.Series]  # by header, as trimmed categorical text; "" is missing
    claims: dict[str, list[str]]  # the headers that each column is read from, best first
    ranks: dict[str, int]  # by header; lower for a better name
    skipped: pd.Series  # why each row under the header that is no record was passed over
    notes: list[str]  # anything assumed
    asker: Callable[[Question], None]
    separator: str = ""
    order: DateOrder | None = None
    passed_over: set[str] = field(default_factory=set)  # headers that are understood, and not wanted
    asked: set[str] = field(default_factory=set)  # headers about which a question is open
    details: dict[str, list[str]] = field(default_factory=dict)  # the headers of what is kept, and is in no total
    by_gear: dict[str, dict[str, str]] = field(default_factory=dict)  # each gear's own header for a column
    ignored: bool = False  # whether the user wants none of it read

    def __contains__(self, column: str) -> bool:
        return bool(self.claims.get(column))

    def __len__(self) -> int:
        return len(self.index)

    @property
    def file(self) -> str:
        """The name by which a mapping knows it."""
        return self.name.replace("\\", "/").rpartition("/")[2]

    @property
    def headers(self) -> dict[str, str]:
        return {column: headers[0] for column, headers in self.claims.items() if headers}

    @property
    def unused(self) -> tuple[str, ...]:
        used = {header for headers in self.claims.values() for header in headers}
        return tuple(header for header in self.cells if header not in used)

    @property
    def spare(self) -> list[str]:
        """The headers of cells that hold something, and that nobody has explained."""
        return [header for header in self.unused if header not in self.passed_over and self.filled(header)]

    @cached_property
    def fingerprints(self) -> pd.Series:
        """Equal for rows that are equal in every column, used or not."""
        return pd.util.hash_pandas_object(pd.DataFrame(self.cells, self.index), index=False)

    def filled(self, header: str) -> int:
        return int(np.count_nonzero(self.cells[header].array != ""))

    def chosen(self, header: str) -> bool:
        """Whether the user has said what it is."""
        return self.ranks[header] == CHOSEN

    def holds(self, *columns: str) -> bool:
        """Whether any of these columns has a cell that is not missing."""
        return any((self.text(column) != "").any() for column in columns if column in self)

    def reading(self, column: str, header: str) -> "Table":
        """The table with just one column, read from this header."""
        return replace(self, claims={column: [header]})

    def only(self, rows: pd.Series) -> "Table":
        cells = {header: cells[rows].cat.remove_unused_categories() for header, cells in self.cells.items()}
        return replace(self, index=self.index[rows], cells=cells)

    def with_constant(self, column: str, header: str, cell: str) -> "Table":
        """The table with one more column, which is the same in every row."""
        cells = self.cells | {header: pd.Series(cell, self.index, "category")}
        return replace(self, cells=cells, claims=self.claims | {column: [header]}, ranks=self.ranks | {header: CHOSEN})

    def each(self, column: str) -> list["Table"]:
        """A `reading` for each of a column's headers."""
        return [self.reading(column, header) for header in self.claims.get(column, ())]

    def ask(
        self,
        header: str,
        text: str,
        options: Sequence[Choice],
        typed: tuple[str, ...] = (),
        where: pd.Series | None = None,
    ) -> None:
        """Raise a question about a header, or with "" about the file.

        Its samples are the header's cells, or else whole rows: the first, or those `where` the doubt lies.
        """
        if header and where is None:
            cells = self.cells[header]
            samples = [cell[:40] for cell in list(cells[cells != ""].head(1000).unique())[:5]]
        else:
            rows = (self.index if where is None else where.index[where])[:3]
            samples = [quote(self.cells, row) for row in rows]
        self.asked.add(header)
        self.asker(Question(text, self.name, header, tuple(samples), tuple(options), typed))

    def settle(self, several: Collection[str] = (), doubtful: Collection[str] = ()) -> None:
        """Leave each column one header, or all of them for the columns in `several`.

        The user's choice wins, then one that is not mostly empty, then the better name. Equal claims raise a
        question, as do any rivals for a `doubtful` column, which might also be their sum.
        """
        for column, headers in self.claims.items():
            most = max(map(self.filled, headers), default=0)
            merit = {h: (not self.chosen(h), 2 * self.filled(h) <= most, self.ranks[h]) for h in headers}
            headers.sort(key=merit.__getitem__)
            if column in several or len(headers) < 2:
                continue
            best, *others = headers
            del headers[1:]
            self.passed_over.update(others)
            rivals = [h for h in others if self.filled(h) and not np.array_equal(self.cells[h], self.cells[best])]
            compared = 2 if column in doubtful else 3
            if equals := [h for h in rivals if merit[h][:compared] == merit[best][:compared]]:
                tied = [best, *equals]
                entries = {h: dict.fromkeys(tied, "ignore") | {h: column} for h in tied}
                options = [Choice(f'read "{h}"', {"columns": entry}) for h, entry in entries.items()]
                options += [Choice("add them up", {"columns": dict.fromkeys(tied, column)})] * (column in doubtful)
                self.ask("", f'"{best}" and {listed(equals)} could both be {column}. Which is it?', options)
            elif rivals and not column.endswith(("_id", "itude")):
                self.notes.append(f'{self.name}: {column} was read from "{best}", not from {listed(rivals)}.')

    def require(self, *columns: str, otherwise: Sequence[Choice] = (), among: Sequence[str] | None = None) -> None:
        """Ask for the first of these columns if the table has none of them. `among` are the likely headers."""
        if any(column in self for column in columns):
            return
        lacks = f"no column for {' or '.join(name for name in columns if not name.endswith('_date'))}."
        lacks += f" Columns not recognised: {listed(self.unused, 30)}." * bool(self.unused)
        options = [
            Choice(f'read "{header}" as {columns[0]}', {"columns": {header: columns[0]}})
            for header in (self.spare if among is None else among)[:30]
        ]
        if not options and not otherwise:
            raise InputError(f"{self.name} has {lacks} Add one, or rename the right one to {columns[0]}.")
        self.ask("", f"there is {lacks}", [*options, *otherwise])

    def refuse(self, column: str, bad: pd.Series, problem: str) -> None:
        """Raise InputError for the first row where `bad` holds, quoting its cell before `problem`."""
        if bad.any():
            where, cell = f"{self.name}, {first_rows(bad)}", self.text(column)[bad].iloc[0][:60]
            raise InputError(f'{where}, column "{self.headers.get(column, column)}": "{cell}" {problem}')

    def text(self, column: str, telling: bool = False) -> pd.Series:
        """Categorical text, "" where missing. With `telling`, "none" and "missing" stand as they are."""
        if column not in self:
            return pd.Series(pd.Categorical.from_codes(np.zeros(len(self), np.int8), pd.Index([""])), self.index)
        cells = self.cells[self.claims[column][0]]
        if not telling and (told := cells.cat.categories.isin(TELLING)).any():
            cells = cells.astype(object).mask(told[cells.cat.codes], "").astype("category")
        return cells

    def convert(
        self, column: str, parse: Callable[[str], Any], missing: Any, dtype: Any = object, telling: bool = False
    ) -> pd.Series:
        """`parse` of every cell that is not missing."""
        if column not in self:
            return pd.Series(np.full(len(self), missing, dtype), self.index, dtype)
        text = self.text(column, telling).cat
        values = np.array([parse(cell) if cell else missing for cell in text.categories.tolist()], dtype)
        return pd.Series(values[text.codes], self.index, dtype=values.dtype)

    def parsed(self, header: str, parse: Callable[[str], Any], missing: Any, telling: bool = False) -> pd.Series:
        """As `convert`, for the cells under a header. The result has the type of `missing`."""
        return self.reading("cells", header).convert("cells", parse, missing, type(missing), telling)

    def numbers(
        self,
        column: str,
        low: float = -inf,
        high: float = inf,
        whole: bool = False,
        units: Sequence[str] = (),
        words: Mapping[str, float] | None = None,
    ) -> pd.Series:
        """Floats, NaN where missing. A cell may end in one of `units` or be one of `words`; other text is refused."""
        if column not in self:
            return pd.Series(nan, self.index)
        text, known = self.text(column), words or {}
        decimal = decimal_mark(text.cat.categories.tolist(), self.separator)
        if decimal is None:
            self.refuse(column, text.str.contains(","), "could hold a decimal or a thousands comma. Remove it.")
        values = self.convert(column, lambda cell: parse_number(cell, decimal or ".", units), nan, float)
        worded = self.convert(column, lambda cell: cell.lower() in known, True, bool)
        self.refuse(column, ~worded & ~np.isfinite(values), "is not a number. Mend or empty the cell.")
        self.refuse(column, values < low, f"is below {low:,.10g}. Mend or empty the cell.")
        self.refuse(column, values > high, f"is above {high:,.10g}. Mend or empty the cell.")
        if decimal == ".":
            grouped = self.convert(column, lambda cell: bool(_THOUSANDS.fullmatch(cell)), False, bool)
            others = text[~grouped & (values > 0)]
            # Where fractions are allowed, 1.125 beside 2 is one, but a spreadsheet would not write 1.200 there.
            if grouped.any() and len(others) and (whole or not others.str.contains(".", regex=False).any()):
                doubtful = grouped & (whole or text.str.endswith("0"))
                self.refuse(column, doubtful, "could hold a decimal or a thousands point. Remove it.")
        if whole:
            self.refuse(column, values % 1 > 0, "is not a whole number. Mend or empty the cell.")
        return values.fillna(self.convert(column, lambda cell: known.get(cell.lower(), nan), nan, float, True))

    @cached_property
    def _days(self) -> dict[str, tuple[str, str]]:
        """Every distinct cell of the date columns, and its first and last day."""
        columns = [self.text(column) for column in self.headers if column.endswith("date")]
        return {cell: ends(cell) for text in columns for cell in text.cat.categories.tolist()}

    @cached_property
    def _orders(self) -> Sequence[DateOrder]:
        """The order of day and month. While that is an open question, any will do."""
        try:
            return [self.order or date_order(dict.fromkeys(last for _, last in self._days.values()))]
        except ValueError as error:
            self.ask("", f"{error}. How are its dates written?", choices(("date_order", self.file), _ORDERS))
            return list(_ORDERS)

    def dates(self, column: str, first: bool = False) -> pd.Series:
        """Dates, NaT where missing. The day-month order is decided over all columns whose names end in "date".

        An interval gives its last day, unless `first` asks for the first days of intervals alone. A month gives its
        middle. The column "date" may instead be spread over columns "year", "month" and, if known, "day".
        """
        if column == "date" and not first and self._in_parts:
            return self._joined_dates()
        if column not in self:
            return self.convert(column, str, None, "datetime64[s]")

        def parse(day: str) -> np.datetime64:
            found = month_only(day) or next(filter(None, (parse_date(day, order) for order in self._orders)), None)
            return np.datetime64(found, "s")

        end = 0 if first else 1
        days = {self._days[cell][end] for cell in self.text(column).cat.categories.tolist() if cell}
        parsed = {day: parse(day) if day else None for day in days}
        values = self.convert(column, lambda cell: parsed[self._days[cell][end]], None, "datetime64[s]")
        written = self.convert(column, lambda cell: bool(self._days[cell][end]), False, bool)
        self.refuse(column, written & values.isna(), "is not a date. Write it like 2024-06-19, and check its year.")
        return values

    def monthly(self, column: str) -> pd.Series:
        """Where a date gives only its month."""
        if column == "date" and self._in_parts:
            return (self.text("day") == "") & (self.text("month") != "")
        return self.convert(column, lambda cell: len(cell) < 20 and month_only(cell) is not None, False, bool)

    @property
    def _in_parts(self) -> bool:
        """Year and month alone stand for the date only where nothing better does."""
        dated = self.holds(*(column for column in self.claims if column.endswith("date")))
        return "year" in self and "month" in self and not self.holds("date") and ("day" in self or not dated)

    def months(self) -> pd.Series:
        """The column "month" as numbers, NaN for anything but a month."""
        month = self.convert("month", lambda cell: month_number(cell) or parse_number(cell, ".", ()), nan, float)
        return month.where(month.isin(range(1, 13)))

    def _joined_dates(self) -> pd.Series:
        month = self.months()
        self.refuse("month", (self.text("month") != "") & month.isna(), "is not a month. Mend it.")
        year, day = self.numbers("year", 1950, 2099, whole=True), self.numbers("day", 1, 31, whole=True)
        digits = year * 10_000 + month * 100 + day.fillna(MID_MONTH)
        known = {number: parse_date(f"{number:.0f}", "year-first") for number in digits.dropna().unique()}
        values = pd.to_datetime(digits.map(known)).astype("datetime64[s]")
        self.refuse("day", digits.notna() & values.isna(), "is not a day of that month. Mend it.")
        return values
