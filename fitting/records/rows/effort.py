"""The sets of a sheet."""

import re

import numpy as np
import pandas as pd

from fitting.records.columns import vocabulary
from fitting.records.columns.values import coordinates, labels
from fitting.records.ledger import Ledger, leave_out
from fitting.records.mapping import IGNORE
from fitting.records.rows import details
from fitting.records.rows.amounts import MAX_SOAK_DAYS, amounts
from fitting.records.rows.checks import ask_about_same_day, date_checks, date_from_log, number_hauls, time_soaks
from fitting.records.rows.layouts import SAME_SET, first_rows_of_sets, stated_rows
from fitting.records.tables import HAND, Table, fold
from fitting.records.tables.languages import english
from fitting.records.tables.names import words

SLACK_DAYS = 4
"""Where no pull date was recorded, a crab may be dated this long after the one inferred."""
DUPLICATE, IGNORED_GEAR, LOST = "duplicate of an earlier row", "the mapping ignores this gear", "a lost trap"
NO_TRAP = "not a trap"
_YES = ("1", *vocabulary.YES, "lost", "missing")
_SPEAKS_OF_LOSS = re.compile(
    r"(trap|pot)s? (\w+ )?(lost|missing|stolen)|(lost|missing|stolen) (trap|pot)", re.IGNORECASE
)


def _lost(ledger: Ledger, table: Table, owner: pd.Series) -> pd.Series:
    """For each set, whether a cell says that the trap was lost, and it caught nothing."""
    lost = table.convert("lost", lambda cell: fold(english(cell)) in _YES, False, bool, telling=True)
    lost &= ~table.convert("traps", lambda cell: cell != "1", False, bool)  # Of several, it says how many.
    for header in (*table.spare, *table.claims.get("count", ()), *table.claims.get("species", ())):
        named = set(words(header))
        if named & {"bait", "tag", "limb", "limbs", "claw", "claws", "leg", "legs", "logger", "hobo"}:
            continue
        said = "|".join(table.cells[header].cat.categories).lower()
        if re.search("lost|stolen|not|missing|gone|perd|verloren|kwijt", said):
            state = bool(named & {"status", "condition", "state", "outcome"}) and not table.holds("sex")

            def says_so(cell: str, state: bool = state) -> bool:
                return bool(vocabulary.LOST_TRAP.fullmatch(fold(english(cell[:60])))) or (state and cell == "missing")

            lost |= table.parsed(header, says_so, False, telling=True)
            hinted = table.parsed(header, _SPEAKS_OF_LOSS.search, False) & ~lost
            ledger.note(hinted, f'{table.name}: rows that were used, though "{header}" speaks of a lost trap: {{}}.')
    caught = table.convert("count", lambda cell: cell[0] in "123456789", False, bool)
    for trait in (*vocabulary.SIZE_COLUMNS, "sex"):
        caught |= table.text(trait) != ""
    return lost.groupby(owner).any() & ~caught.groupby(owner).any()


def read_sets_of(ledger: Ledger, table: Table, common: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series]:
    """A row per set or group of like sets, and for each row of the sheet the number of its set's row.

    Sets add to the `common` columns: traps, soak (NaN unless stated), coordinates, details, slack, and whether
    they are `identified` by a name, `spanned` by two dates, and `pooled`: of a sheet that says how many traps a row is.
    """
    rows = pd.concat([common, amounts(table, common["end"] - common["start"]), coordinates(table)], axis=1)
    rows = rows.assign(**details.of_sets(table))
    date_from_log(table, rows)
    if "clock" in rows:
        rows["haul"] = number_hauls(rows)
    owner = first_rows_of_sets(ledger, table, rows)
    lost, first = _lost(ledger, table, owner), owner == rows.index
    named = (rows["trap"] != "") | (rows["set_id"] != "") | (table.text("record_id") != "")
    rows["identified"] = named & (stated_rows(ledger, table) != "sets")
    rows["traps"] = rows["traps"].mask(rows["setting"], 0)
    if not first.all():
        shared = rows.columns.intersection(["traps", "soak", "latitude", "longitude", "temperature_c"])
        rows[shared] = rows[shared].groupby(owner).transform("first")
        rows = rows[first].drop(columns="record", errors="ignore")  # The ids are those of the animals.
    if table.holds("parent"):
        parents = rows["set_id"].isin(set(labels(table, "parent")) - {""})
        leave_out(rows, parents, "an event that only groups others")
        rows["traps"] = rows["traps"].mask(parents, 0)
    # Of a row of many traps, a remark does not say how many were lost.
    leave_out(rows, lost & ~(rows["traps"] > 1), LOST)
    date_checks(ledger, table, rows)
    time_soaks(ledger, table, rows)
    ask_about_same_day(table, rows)
    rows["spanned"], rows["pooled"] = rows["end"] > rows["start"], table.holds(*vocabulary.AMOUNT_COLUMNS)
    pulled = rows["end"].notna() & (rows["start"].notna() | table.holds("pull_date", "check_date"))
    rows["slack"] = np.where(pulled, 0, SLACK_DAYS)
    if len(table) and not (named.any() or table.holds(*vocabulary.AMOUNT_COLUMNS)):
        ledger.notes.append(f"{table.name} gives no number or id of traps: each row was taken for one trap.")
        ledger.uncounted_traps.append(table.file)
    return rows.drop(columns=["setting", "check", "set_clock"], errors="ignore"), owner


def judge_sets(ledger: Ledger, rows: pd.DataFrame, dated: bool) -> None:
    """Give every set its `soak_days`, `start` and `end`, and a reason if it is unusable.

    Unless they must be `dated`, the sets may all lack a date, as in a plan.
    """
    soak = rows["soak"].fillna((rows["end"] - rows["start"]).replace(0, np.nan))
    rows["soak_days"] = soak.fillna(1)
    nights = np.floor(rows["soak_days"].clip(0, 1000) + 0.5)
    rows["start"], rows["end"] = rows["start"].fillna(rows["end"] - nights), rows["end"].fillna(rows["start"] + nights)
    again = rows.duplicated(["file", "fingerprint"])
    leave_out(rows, again & rows["identified"], DUPLICATE)
    leave_out(rows, rows["gear"] == IGNORE, IGNORED_GEAR)
    leave_out(rows, rows["gear"] == HAND, NO_TRAP)
    leave_out(rows, rows["gear"] == "", "no gear")
    undated = rows["end"].isna() & rows["year"].isna()
    leave_out(rows, undated & (dated or not undated.all()), "no date")
    leave_out(rows, rows["end"] < rows["start"], "pulled before it was set")
    leave_out(rows, ~(rows["traps"] > 0), "no traps")
    leave_out(rows, rows["soak_days"] == 0, "a soak of no time")
    leave_out(rows, rows["soak_days"] > MAX_SOAK_DAYS, f"a soak of over {MAX_SOAK_DAYS} days")

    used = rows["reason"] == ""
    twins = rows[used & (rows["trap"] != "")].duplicated([name for name in SAME_SET if name in rows])
    ledger.note(used & soak.isna(), "Effort rows whose soak time is not known, each taken as one day: {}.")
    ledger.note(used & again, "Repeated effort rows without a trap id, taken for separate traps: {}.")
    ledger.note(twins, "Effort rows that share a trap and dates but differ otherwise, all kept: {}.")
    ledger.note(used & rows["monthly"], "Effort rows that give only a month, put on its 15th day: {}.")
