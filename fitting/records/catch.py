"""Sheets of crabs caught."""

from collections.abc import Iterable

import pandas as pd

from fitting.records import vocabulary
from fitting.records.mapping import IGNORE
from fitting.records.sheets import MAX_ITEMS, Sheets, Sources, dates, identity, leave_out, require_dates
from fitting.records.tables import Table


def _read_sheet(sheets: Sheets, table: Table, gears: Iterable[str]) -> pd.DataFrame:
    require_dates(table, "set_id")
    table.require(*vocabulary.SIZE_COLUMNS, "count")
    if not sheets.mapping.default_gear:
        table.require("gear", "trap", "set_id")
    start, end = dates(table)
    rows = sheets.rows(table, start=start, end=end, size_mm=sheets.sizes(table), **identity(table))
    rows["gear"] = sheets.gears(table, rows["reason"] == "", gears)
    rows["identified"] = table.text("record_id") != ""
    rows["fingerprint"] = table.fingerprints
    rows["count"] = 1.0
    if "count" in table:
        count = table.numbers("count", 0, MAX_ITEMS, whole=True)
        rows["count"] = count.fillna(rows["size_mm"].notna().astype(float))
        leave_out(rows, count.isna() & rows["size_mm"].isna(), "neither a count nor a size")
    elif (named := table.text("species") != "").any():
        leave_out(rows, ~named & rows["size_mm"].isna(), "neither a species nor a size")
    if len(table) and rows["size_mm"].isna().all():
        sheets.notes.append(f"{table.name} gives no sizes.")
    if len(table) and table.unused and not ("count" in table or "species" in table):
        sheets.notes.append(f"{table.name} gives no count or species: each row was taken for one green crab.")
    return rows


def read_catch(sheets: Sheets, sources: Sources, gears: Iterable[str]) -> pd.DataFrame:
    """A row per row of the sheets that holds green crabs: gear, count, size_mm and the days `start` and `end`."""
    tables = sheets.open(sources, vocabulary.CATCH, "catch")
    rows = pd.concat([_read_sheet(sheets, table, gears) for table in tables], ignore_index=True)
    again = rows.duplicated("fingerprint")
    leave_out(rows, rows["count"] == 0, "no crabs")
    leave_out(rows, again & rows["identified"], "duplicate of an earlier row")
    leave_out(rows, rows["gear"] == IGNORE, "the mapping ignores this gear")
    sheets.note(again & (rows["reason"] == ""), "Repeated catch rows without a crab id, taken for separate crabs: {}.")
    if not (rows["reason"] == "").any():
        sheets.notes.append("The catch holds no green crab: every trap was taken to be empty.")
    return sheets.account(rows).reset_index(drop=True)
