"""What a column's cells look like, judged from a sample of them."""

import re
from collections.abc import Callable
from functools import cached_property

import numpy as np
import pandas as pd

from fitting.records.columns.vocabulary import NO, YES
from fitting.records.tables import Table, fold
from fitting.records.tables.dates import ends, month_only, parse_date
from fitting.records.tables.languages import english
from fitting.records.tables.names import TELLING, words
from fitting.records.tables.numbers import parse_number, split_list

MOST = 2000
_UNIT = re.compile(r"(?<=\d) ?(mm|cm|in|h|hrs?|hours?|d|days?|nights?|traps?|pots?|crabs?)$", re.IGNORECASE)
_CLOCK = re.compile(r"\d\d?([:hu]\d\d(:\d\d)?|(?= ?[ap])) ?([ap]\.?m\.?)?", re.IGNORECASE)


def yes_or_no(cell: str) -> bool | None:
    """What a cell answers, with or without a remark after it, as in "Yes - tagged"."""
    said = fold(english(re.split(r" [-–]|[,;:(]", cell)[0]))
    return True if said in YES else False if said in NO else None


def is_date(cell: str) -> bool:
    day = ends(cell)[1]
    if re.fullmatch(r"\d{5}([.,]\d*)?", day) and not "36526" <= day < "55000":  # Excel's days of this century
        return False
    return any(parse_date(day, order) for order in ("day-first", "month-first")) or bool(month_only(day))


class CellSample:
    """Up to `MOST` of the cells under a header that hold something, evenly spread."""

    def __init__(self, table: Table, header: str) -> None:
        self.header, self.name = header, english(header)[:200]
        self.words = set(words(self.name))
        cells = table.cells[header]
        cells = cells[(cells != "") & ~cells.isin(TELLING)]
        self._first = cells.head(200).astype(object)
        self.cells = cells.iloc[:: 1 + len(cells) // MOST].astype(object)

    def share(self, test: Callable[[str], object]) -> float:
        """The share of the cells that pass a test."""
        counts = self.cells.value_counts()
        return sum(int(n) for cell, n in counts.items() if test(str(cell)[:200])) / max(len(self.cells), 1)

    def named(self, pattern: str) -> bool:
        """Whether a word of the header starts like this."""
        return any(re.match(pattern, word) for word in (*self.words, fold(self.name)))

    @cached_property
    def numbers(self) -> pd.Series:
        """The cells as numbers; empty unless most of them are."""
        values = self.cells.map(lambda cell: parse_number(_UNIT.sub("", cell).replace(",", "."), ".", ())).astype(float)
        values = values[np.isfinite(values)]
        return values if len(values) > 0.7 * len(self.cells) else values[:0]

    @property
    def numeric(self) -> bool:
        return len(self.numbers) > 0

    @cached_property
    def lists(self) -> bool:
        """Whether they are numbers, and some cells hold several."""
        if self.share(lambda cell: re.fullmatch(r"\d[\d.,;\scm]*", cell)) <= 0.7:
            return False
        return self.share(lambda cell: len(split_list(cell)) > 1) > 0

    @property
    def whole(self) -> bool:
        """Whether they could count things."""
        return self.numeric and bool(((self.numbers % 1 == 0) & (self.numbers >= 0)).all())

    @cached_property
    def dates(self) -> bool:
        first = self.cells.iloc[:: 1 + len(self.cells) // 50]
        return sum(map(is_date, first)) > 0.7 * len(first)

    @property
    def answers(self) -> bool:
        """Whether they say yes or no."""
        return self.share(lambda cell: yes_or_no(cell) is not None) > 0.9

    @property
    def times(self) -> bool:
        return self.share(_CLOCK.fullmatch) > 0.7

    @property
    def counting(self) -> bool:
        """Whether most go up by one from row to row, or start again at one."""
        numbers = self._first.map(lambda cell: parse_number(cell, ".", ())).astype(float)
        steps = numbers.diff() == 1
        return bool(steps.sum() > 1 and steps.mean() > 0.3 and (steps | (numbers == 1))[1:].mean() > 0.8)

    @property
    def serial(self) -> bool:
        """Whether they number the rows."""
        if not self.cells.is_unique or len(self.cells) < 3:
            return False
        return len(self.cells) >= 20 or (self.whole and bool((self.numbers.diff().dropna() == 1).all()))
