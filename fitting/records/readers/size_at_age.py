"""Sheets of crabs of known age."""

import pandas as pd

from fitting.records.columns import vocabulary
from fitting.records.datasets import SizeAtAge
from fitting.records.ledger import Ledger, Reading, Sources, leave_out, start_rows
from fitting.records.mapping import MappingLike
from fitting.records.rows.species import leave_out_others
from fitting.records.tables import Table
from greencrab_env.model.equations import EDGES
from greencrab_env.support.errors import InputError

MAX_AGE = 15


def _read_sheet(ledger: Ledger, table: Table) -> pd.DataFrame:
    table.require(*vocabulary.SIZE_COLUMNS)
    table.require("age", "age_months", "age_days")
    age = table.numbers("age", 0, MAX_AGE, units=("years", "year", "yr", "y"))
    age = age.fillna(table.numbers("age_months", 0, 12 * MAX_AGE) / 12)
    age = age.fillna(table.numbers("age_days", 0, 365 * MAX_AGE) / 365)
    year = table.numbers("year", whole=True) if "year" in table else table.dates("date").dt.year
    rows = start_rows(table, age=age, year=year)
    leave_out_others(ledger, table, rows)
    return rows.assign(size_mm=ledger.widths(table, rows))


def read_size_at_age(sources: Sources, mapping: MappingLike = None) -> Reading[SizeAtAge]:
    """Read a row per crab: its width, its age in years and, if known, the year or date of its capture.

    Args:
        sources: A CSV, TSV or xlsx file, a DataFrame, or a list of them.
        mapping: As for `read_records`.
    """
    ledger = Ledger(mapping)
    tables = ledger.open_all(sources, vocabulary.SIZE_AT_AGE, "size-at-age")
    rows = pd.concat([_read_sheet(ledger, table) for table in tables], ignore_index=True)
    ledger.stop_if_asked()
    leave_out(rows, rows["size_mm"].isna(), "no size")
    leave_out(rows, ~(rows["age"] > 0), "no age")
    leave_out(rows, rows["size_mm"] > EDGES[-1], f"wider than the model's {EDGES[-1]:g} mm")
    rows = ledger.account(rows)
    if rows.empty:
        raise InputError("The size-at-age records hold no crab with both a size and an age. Check their columns.")
    ledger.note(rows["year"].isna(), "Crabs of known age but no year, taken for crabs of one year: {}.")
    years = pd.factorize(rows["year"], sort=True, use_na_sentinel=False)[0]
    data = SizeAtAge(rows["size_mm"].to_numpy(), rows["age"].to_numpy(), years)
    return Reading(data, ledger.left_out, ledger.all_notes)
