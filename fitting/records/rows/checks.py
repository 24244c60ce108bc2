"""Traps that stay in the water: each check or haul is a set, which starts where the one before it ended."""

import numpy as np
import pandas as pd

from fitting.records.columns import vocabulary
from fitting.records.columns.samples import CellSample
from fitting.records.columns.unread import ask_meaning
from fitting.records.ledger import Ledger, leave_out
from fitting.records.questions import Choice
from fitting.records.rows.layouts import COMMON, groups, row_choices, stated_rows
from fitting.records.tables import Table, fold
from fitting.records.tables.languages import english

SETTING = "the setting of a trap, which its next check counts"
LONGEST_WAIT = 21
"""Days between checks, beyond which a trap with no set date is taken to have been out of the water."""
ONE_HAUL = 50 / (24 * 60)
"""Rows of one trap that follow each other within this part of a day are of the same haul."""
_OF_SETTING = "set|deploy|placed|drop|in$"
_TRAP = ["gear", "place", "string", "trap"]


def _previous(traps: pd.Series, days: pd.Series) -> pd.Series:
    """The last earlier day of each row's trap."""
    pairs = pd.DataFrame({"trap": traps, "day": days})
    distinct = pairs.dropna().drop_duplicates().sort_values("day")
    distinct["previous"] = distinct.groupby("trap")["day"].shift()
    return pairs.merge(distinct, how="left")["previous"].set_axis(days.index)


def date_from_log(table: Table, rows: pd.DataFrame) -> None:
    """In a log of settings, checks and pullings, start each set at its trap's last entry."""
    rows["setting"] = table.convert("action", lambda cell: bool(vocabulary.SETTING.fullmatch(fold(cell))), False, bool)
    if rows["setting"].any():
        pulled = table.convert("action", lambda cell: bool(vocabulary.PULLING.fullmatch(fold(cell))), False, bool)
        traps = groups(rows, _TRAP)
        previous = _previous(traps, rows["end"])
        left_in = pd.MultiIndex.from_arrays([traps[~pulled], rows.loc[~pulled, "end"]])
        rows["start"] = rows["start"].fillna(previous.where(pd.MultiIndex.from_arrays([traps, previous]).isin(left_in)))
        leave_out(rows, rows["setting"], SETTING)


def date_checks(ledger: Ledger, table: Table, rows: pd.DataFrame) -> None:
    """Where a trap that was set once has a row for each check, start each at the check before."""
    said, checked = stated_rows(ledger, table), bool(rows["check"].notna().any())
    unset = rows["start"].isna()
    if unset.all() and not (said == "checks" or (checked and not said and rows["soak"].isna().all())):
        return
    named = rows["trap"].where(rows["trap"] != "", rows["set_id"])
    day = rows["check"].fillna(rows["end"])
    traps = groups(rows.assign(trap=named), [*_TRAP, "start"])
    previous = _previous(traps, day)
    previous = previous.mask(unset & (day - previous > LONGEST_WAIT))
    if said != "checks" and unset.all():
        if (day - previous > 1).mean() > 0.4:
            text = "traps were checked every few days, and it does not say when they were set. What is a row?"
            table.ask("", text, row_choices(table, "checks", "sets"))
        return
    previous = previous.mask(unset & (said != "checks"))
    # "Traps checked" says what the rows are. Else some of the traps that were set may have been pulled each day.
    counted = fold(english(table.headers.get("traps", "")))
    if said != "checks" and not (rows["check"] < rows["end"]).any() and (said or "check" not in counted):
        same_number = (rows["traps"] > 1) & (rows["traps"].groupby(traps).transform("nunique") == 1)
        # Nearly as many traps on three days or more look like checks too.
        likely = day.where((day - rows["start"]).between(1, LONGEST_WAIT))
        hauled = rows["traps"].groupby([traps, likely]).transform("sum").groupby(traps)
        daily = (likely.groupby(traps).transform("nunique") > 2) & (
            hauled.transform("min") > 0.7 * hauled.transform("max")
        )
        doubtful = previous.notna() & (named == "") & (checked or not table.holds("pull_date") or same_number | daily)
        if (
            said != "sets"
            and (doubtful & (checked or rows["soak"].isna() | (rows["soak"] > day - previous))).mean() > COMMON
        ):
            text = "traps that were set on one day were checked on several. What is a row?"
            table.ask("", text, row_choices(table, "checks", "sets"), where=doubtful)
        previous = previous.where(named != "")
        if not checked and previous.notna().mean() <= COMMON:
            return
    last = day == day.groupby(traps).transform("max")
    rows["end"] = np.where(last, np.fmax(rows["end"], day), day)
    rows["start"] = previous.fillna(rows["start"])
    # A soak that runs from the setting, or to the pulling, would count other checks again.
    standing = previous.notna().groupby(traps).transform("any")
    rows["soak"] = rows["soak"].mask(standing & (rows["soak"] > rows["end"] - rows["start"] + 0.75))
    ledger.note(previous.notna(), f"{table.name}: checks of a standing trap, counted from the check before: {{}}.")


def number_hauls(rows: pd.DataFrame) -> pd.Series:
    """Which of its trap's hauls of that day each row is, from 0."""
    day = groups(rows, [*_TRAP, "end"])
    clock = rows["clock"].sort_values()
    return (clock.groupby(day).diff() > ONE_HAUL).groupby(day).cumsum().reindex(rows.index)


def ask_about_same_day(table: Table, rows: pd.DataFrame) -> None:
    """Ask if most traps were set and pulled on one day, and nothing says for how long."""
    unknown = (rows["start"] == rows["end"]) & rows["soak"].isna() & ~rows["monthly"] & (rows["reason"] == "")
    if unknown.mean() > 0.5 and (header := table.headers.get("set_date")) and not table.chosen(header):
        text = (
            "traps were pulled on the day that they were set. If they fished for only part of it, add a column "
            "named Soak hours. May each count as a whole day?"
        )
        table.ask(header, text, [Choice("yes: a day each", {"columns": {header: "set_date"}})], where=unknown)


def time_soaks(ledger: Ledger, table: Table, rows: pd.DataFrame) -> None:
    """Take from the clock the soaks that dates cannot tell: within a day or night, or between one day's hauls."""
    if "clock" not in rows:
        return
    nights, unstated = rows["end"] - rows["start"], rows["soak"].isna()
    hours = rows["clock"] - rows.get("set_clock", np.nan)
    if "set_time" in table and nights.isna().all() and unstated.all() and (hours > 0).mean() > 0.5:
        header = table.headers["set_time"]
        if table.chosen(header) or (hours.min() >= 3 / 24 and CellSample(table, header).named(_OF_SETTING)):
            nights = (hours <= 0).astype(float)
            table.notes.append(f'{table.name}: "{header}" was taken for a time on the day of the haul.')
        else:
            ask_meaning(table, header, "the sheet has one date. What is this time?", ["set_time", "ignore"])
    exact = (nights + hours).where(lambda days: days > 0)
    soak = exact.where((nights == 0) | (exact.round(6) <= 0.5))
    day = groups(rows, [*_TRAP, "end"])
    again, said = rows["haul"].groupby(day).transform("max") > 0, stated_rows(ledger, table)
    if again.any():
        since = rows["clock"].sort_values().groupby(day).diff().reindex(rows.index).where(rows["haul"] > 0)
        alike = (rows["traps"] > 1) & (rows["traps"].groupby(day).transform("nunique") == 1)
        doubtful = alike & (rows["trap"] == "") & (since > 1 / 3) & unstated & exact.isna()
        if not said and doubtful.mean() > COMMON:
            text = "the same number of traps was hauled twice in a day. What is a row?"
            table.ask("", text, row_choices(table, "checks", "sets"), where=doubtful)
        again &= (rows["trap"] != "") | (said == "checks")
        first = exact.fillna(nights.where(nights > 0)).fillna(1 - since.groupby(day).transform("sum"))
        soak = soak.mask(again, pd.concat([since, exact], axis=1).min(axis=1).where(rows["haul"] > 0, first))
    rows["soak"] = rows["soak"].fillna(soak)
