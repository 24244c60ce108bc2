"""Sheets of traps set."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from fitting.records import vocabulary
from fitting.records.mapping import IGNORE
from fitting.records.sheets import (
    MAX_ITEMS,
    Sheets,
    Sources,
    dates,
    identity,
    leave_out,
    require_dates,
    seasons,
    soak_days,
)  # fmt: skip
from fitting.records.tables import HAND, Table

MAX_SOAK_DAYS = 60
SLACK_DAYS = 4
"""Where no pull date was recorded, a crab may be dated this long after the one inferred."""
_SAME_SET = ["gear", "site", "trap", "set_id", "start", "end"]


def _read_sheet(sheets: Sheets, table: Table, gears: Iterable[str]) -> pd.DataFrame:
    require_dates(table)
    if not sheets.mapping.default_gear:
        table.require("gear")
    start, end = dates(table)
    traps = table.numbers("traps", 0, MAX_ITEMS, whole=True) if "traps" in table else 1.0
    soak = soak_days(table).fillna(table.numbers("trap_days", 0) / traps).fillna((end - start).replace(0, np.nan))
    rows = sheets.rows(table, traps=traps, soak_days=soak.fillna(1), assumed=soak.isna(), **identity(table))
    nights = np.floor(rows["soak_days"].clip(0, 1000) + 0.5)
    rows["start"], rows["end"] = start.fillna(end - nights), end.fillna(start + nights)
    rows["slack"] = np.where(end.notna() & (start.notna() | ("pull_date" in table)), 0, SLACK_DAYS)
    rows["gear"] = sheets.gears(table, rows["reason"] == "", gears)
    rows["identified"] = (rows["trap"] != "") | (rows["set_id"] != "") | (table.text("record_id") != "")
    rows["fingerprint"] = table.fingerprints
    if any(column in table for column in vocabulary.SIZE_COLUMNS):
        # With sizes in it, the sheet has a row per crab, and a set is written again for each of its crabs.
        table.require("trap", "set_id")
        leave_out(rows, rows.duplicated(_SAME_SET), "the same set as an earlier row")
    if len(table) and not ("traps" in table or "trap_days" in table or rows["identified"].any()):
        sheets.notes.append(f"{table.name} gives no number or id of traps: each row was taken for one trap.")
    return rows


def read_effort(sheets: Sheets, sources: Sources, edges: tuple[int, ...], gears: Iterable[str]) -> pd.DataFrame:
    """A row per row of the sheets: gear, traps, soak_days, the days `start` and `end`, year, period and reason.

    A set belongs to the period in which it was pulled, as that is when its crabs left the water.
    """
    tables = sheets.open(sources, vocabulary.EFFORT, "effort")
    rows = pd.concat([_read_sheet(sheets, table, gears) for table in tables], ignore_index=True)
    rows["year"], rows["period"] = seasons(rows["end"], edges)
    again = rows.duplicated("fingerprint")
    leave_out(rows, again & rows["identified"], "duplicate of an earlier row")
    leave_out(rows, rows["gear"] == IGNORE, "the mapping ignores this gear")
    leave_out(rows, rows["gear"] == HAND, "not a trap: the model has no measure of this effort")
    leave_out(rows, rows["gear"] == "", "no gear")
    leave_out(rows, rows["end"].isna(), "no date")
    leave_out(rows, rows["end"] < rows["start"], "pulled before it was set")
    leave_out(rows, ~(rows["traps"] > 0), "no traps")
    leave_out(rows, rows["soak_days"] == 0, "a soak of no time")
    leave_out(rows, rows["soak_days"] > MAX_SOAK_DAYS, f"a soak of over {MAX_SOAK_DAYS} days")
    rows["real"] = rows["reason"] == ""
    leave_out(rows, ~rows["period"].between(0, len(edges) - 2), "outside the season")

    used = rows["reason"] == ""
    twins = rows[used & (rows["trap"] != "")].duplicated(_SAME_SET)
    sheets.note(used & rows["assumed"], "Effort rows with no soak time, or one within a day, taken as one day: {}.")
    sheets.note(used & again, "Repeated effort rows without a trap id, taken for separate traps: {}.")
    sheets.note(twins, "Effort rows with another's trap and dates, kept as they differ otherwise: {}.")
    if len(sites := set(rows.loc[used, "site"].unique()) - {""}) > 1:
        sheets.notes.append(f"The effort names {len(sites):,} sites, which were taken for one population.")
    return rows
