"""Sheets of crabs of known age."""

import pandas as pd

from fitting.records import vocabulary
from fitting.records.datasets import SizeAtAge
from fitting.records.mapping import MappingLike
from fitting.records.sheets import Reading, Sheets, Sources, leave_out, start_rows
from fitting.records.species import leave_out_others
from fitting.records.tables import Table
from greencrab_env.model.equations import EDGES
from greencrab_env.support.errors import InputError

MAX_AGE = 15


def _read_sheet(sheets: Sheets, table: Table) -> pd.DataFrame:
    table.require(*vocabulary.SIZE_COLUMNS)
    table.require("age", "age_months", "age_days")
    age = table.numbers("age", 0, MAX_AGE, units=("years", "year", "yr", "y"))
    age = age.fillna(table.numbers("age_months", 0, 12 * MAX_AGE) / 12)
    age = age.fillna(table.numbers("age_days", 0, 365 * MAX_AGE) / 365)
    year = table.numbers("year", whole=True) if "year" in table else table.dates("date").dt.year
    rows = start_rows(table, age=age, year=year)
    leave_out_others(sheets, table, rows)
    return rows.assign(size_mm=sheets.widths(table, rows))


def read_size_at_age(sources: Sources, mapping: MappingLike = None) -> Reading[SizeAtAge]:
    """Read a row per crab: its width, its age in years and, if known, the year or date of its capture."""
    sheets = Sheets(mapping)
    tables = sheets.open_all(sources, vocabulary.SIZE_AT_AGE, "size-at-age")
    rows = pd.concat([_read_sheet(sheets, table) for table in tables], ignore_index=True)
    sheets.stop_if_asked()
    leave_out(rows, rows["size_mm"].isna(), "no size")
    leave_out(rows, ~(rows["age"] > 0), "no age")
    leave_out(rows, rows["size_mm"] > EDGES[-1], f"wider than the model's {EDGES[-1]:g} mm")
    rows = sheets.account(rows)
    if rows.empty:
        raise InputError("The size-at-age records hold no crab with both a size and an age. Check their columns.")
    sheets.note(rows["year"].isna(), "Crabs of known age but no year, taken for crabs of one year: {}.")
    years = pd.factorize(rows["year"], sort=True, use_na_sentinel=False)[0]
    data = SizeAtAge(rows["size_mm"].to_numpy(), rows["age"].to_numpy(), years)
    return Reading(data, sheets.left_out, sheets.all_notes)
