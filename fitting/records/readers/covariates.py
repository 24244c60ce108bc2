"""Sheets of something that was measured over time, such as water temperature or an ocean index."""

import pandas as pd

from fitting.records.columns import vocabulary
from fitting.records.columns.samples import CellSample
from fitting.records.questions import Question, listed
from fitting.records.tables import DateOrder, Source, Table, fold, read_table
from greencrab_env import Covariate, InputError

_WHEN = {name: vocabulary.BOTH[name] for name in ("date", "year", "month", "day")}


def _refuse(question: Question) -> None:
    raise InputError(f"{question.file}: {question.text} Keep one column of dates, written like 2024-06-19.")


def _dates(table: Table) -> pd.Series:
    """A month's figure is put on its 15th, and a year's on 1 July."""
    for header in (*table.claims.get("month", ()), *table.claims.get("day", ()), *table.spare):
        if "date" not in table and CellSample(table, header).dates and not CellSample(table, header).numeric:
            table.claims["date"] = [header]
    if "date" in table and table.text("date").str.fullmatch(r"(\d{4})?").all():
        table.claims["year"] = table.claims.pop("date")
    if "date" in table or ("year" in table and "month" in table):
        return table.dates("date")
    if "year" not in table:
        raise InputError(f"{table.name} has no column of dates, months or years. Name it Date, or Year.")
    years = table.numbers("year", 1800, 2099, whole=True)
    return pd.to_datetime(years.map("{:.0f}-07-01".format, na_action="ignore"), format="%Y-%m-%d")


def read_covariate(sheet: Source, column: str | None = None, *, date_order: DateOrder | None = None) -> Covariate:
    """Read a dated series for a catch or recruitment model. Rows with no date or no figure are gaps in it.

    Args:
        sheet: A CSV, TSV or xlsx file, or a DataFrame, with dates, months (or Year and Month) or years.
        column: The header of the figures, which also names the covariate. By default, the only column of numbers.
        date_order: "day-first", "month-first" or "year-first", if no date such as 13/4/2024 shows it.
    """
    table = read_table(sheet, _WHEN | {"figure": ()}, chosen={column or "": "figure"}, order=date_order, ask=_refuse)
    table.claims.pop("figure", None)  # It has served to find the row of headers.
    dates = _dates(table)
    numeric = [header for header in table.spare if CellSample(table, header).numeric]
    found = [header for header in table.spare if fold(header) == fold(column)] if column else numeric
    if not found and not column and len(table.spare) == 1:  # The cell that is no number is named below.
        found = table.spare
    if len(found) != 1:
        lacks = f'no column "{column}"' if column else "several columns of numbers" if found else "no column of numbers"
        raise InputError(
            f"{table.name} has {lacks}. "
            + (f"Name one of {listed(numeric, 30)}; in a command, as FILE::COLUMN." if numeric else "Add one.")
        )
    values = table.reading("figure", found[0]).numbers("figure")
    known = dates.notna() & values.notna()
    return Covariate(found[0], dates[known].to_numpy(), values[known].to_numpy())
