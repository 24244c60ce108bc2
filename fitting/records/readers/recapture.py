"""Sheets of a mark-recapture experiment, with a row per capture."""

import numpy as np
import pandas as pd

from fitting.records.columns import vocabulary
from fitting.records.columns.values import coordinates, days, labels, size_bins
from fitting.records.datasets import MarkRecapture
from fitting.records.joining.trapping import TrappingReader
from fitting.records.ledger import Ledger, Reading, Sources, leave_out, start_rows
from fitting.records.mapping import IGNORE, MappingLike
from fitting.records.questions import listed
from fitting.records.readers.seasons import OUT_OF_SEASON, Periods, choose_calendar
from fitting.records.rows.amounts import MAX_SOAK_DAYS, soak_days
from fitting.records.rows.gears import Gears
from fitting.records.rows.places import Places
from fitting.records.rows.species import leave_out_others
from fitting.records.tables import HAND, Table
from greencrab_env.model.calendar import Calendar
from greencrab_env.model.equations import EDGES, SIZES
from greencrab_env.support.arrays import Floats, Ints
from greencrab_env.support.errors import InputError

_ANSWERS = {
    **dict.fromkeys(("1", "1.0", "y", "yes", "true", "t", "x", "r", "recap", "recapture", "recaptured"), 1.0),
    **dict.fromkeys(("0", "0.0", "n", "no", "false", "f", "new"), 0.0),
}


def _read_sheet(ledger: Ledger, table: Table) -> pd.DataFrame:
    if not ("year" in table and "month" in table):
        table.require(*vocabulary.DATE_COLUMNS)
    table.require(*vocabulary.SIZE_COLUMNS)
    table.require("tag", "recapture")
    flag = table.convert("recapture", lambda cell: _ANSWERS.get(cell.lower().replace(",", "."), -1), np.nan, float)
    table.refuse("recapture", flag < 0, "is neither yes nor no. Write 1 for a recapture and 0 for a new crab.")
    dated = days(table)
    nights = dated["end"] - dated["start"]
    soak = soak_days(table, nights).fillna(nights)
    rows = start_rows(
        table,
        day=dated["end"].fillna(dated["start"]),
        soak_days=soak.where((soak > 0) & (soak <= MAX_SOAK_DAYS)),
        flag=flag,
        latitude=coordinates(table)["latitude"],
        has_tags="tag" in table,
        **{name: labels(table, name) for name in ("tag", "trap", "string")},
    )
    Places(ledger).read_sets(table, rows)
    leave_out_others(ledger, table, rows)
    rows["size_mm"] = ledger.widths(table, rows)
    gears = Gears(ledger)
    rows["gear"] = gears.read(table, rows["reason"] == "").replace("", gears.default)
    return rows


def _one(rows: pd.DataFrame, column: str, default: str = "") -> str:
    values = sorted(set(rows[column].astype(str)) - {""})
    if len(values) > 1:
        raise InputError(
            f"{rows['file'].iloc[0]}: a mark-recapture experiment has one {column}, but these records have "
            f"{listed(values)}. Keep the rows of one."
        )
    return values[0] if values else default


def _effort_seen(ledger: Ledger, rows: pd.DataFrame) -> pd.Series:
    """Trap-days by period, from the traps that the captures name."""
    if (rows["trap"] == "").all():
        raise InputError(
            f"{rows['file'].iloc[0]} names no traps, so the experiment's effort is unknown. Add a column trap, "
            "with a row for each empty trap too."
        )
    strings = rows.groupby(["period", "day", "string"]).agg(traps=("trap", "nunique"), soak=("soak_days", "mean"))
    ledger.note(strings["soak"].isna(), "Hauls of the experiment with no usable soak time, taken as one day: {}.")
    if (rows["string"] != "").all():
        strings["traps"] = strings["traps"].max()
        ledger.notes.append(
            f"Empty traps may have no row, so each of the experiment's {len(strings):,} strings was taken to hold "
            f"{strings['traps'].max()} traps, as the fullest did."
        )
    else:
        ledger.notes.append("The experiment's effort is the traps that its rows name: empty traps need rows too.")
    return (strings["traps"] * strings["soak"].fillna(1)).groupby("period").sum()


def _effort_given(ledger: Ledger, effort: Sources, periods: Periods, year: int, gear: str) -> pd.Series:
    rows = TrappingReader(ledger).read(None, effort).sets
    rows["year"], rows["period"] = periods.locate(rows["end"])
    leave_out(rows, ~rows["period"].between(0, periods.last), OUT_OF_SEASON)
    leave_out(rows, (rows["year"] != year) | (rows["gear"] != gear), "not the experiment's year and gear")
    rows = ledger.account(rows)
    return (rows["traps"] * rows["soak_days"]).groupby(rows["period"]).sum()


def _by_event(rows: pd.DataFrame, events: Ints) -> Floats:
    counts = np.zeros((len(events), len(SIZES)))
    np.add.at(counts, (np.searchsorted(events, rows["period"]), size_bins(rows["size_mm"])), 1)
    return counts


def read_mark_recapture(
    sources: Sources,
    mapping: MappingLike = None,
    effort: Sources | None = None,
    *,
    season: str | Calendar | None = None,
    hemisphere: str | None = None,
) -> Reading[MarkRecapture]:
    """Read a row per capture: date, width, and a tag or whether it is a recapture. Each period is one event.

    Args:
        sources: A CSV, TSV or xlsx file, a DataFrame, or a list of them.
        mapping: As for `read_records`.
        effort: The experiment's own sheets of effort. By default, the effort is that of the traps which the rows name.
        season: As for `read_records`.
        hemisphere: As for `read_records`.
    """
    ledger = Ledger(mapping)
    tables = ledger.open_all(sources, vocabulary.MARK_RECAPTURE, "mark-recapture")
    rows = pd.concat([_read_sheet(ledger, table) for table in tables]).sort_values("day", kind="stable")
    ledger.stop_if_asked()
    rows = rows.reset_index(drop=True)
    periods = Periods(choose_calendar(ledger, rows["latitude"], season, hemisphere))
    rows["year"], rows["period"] = periods.locate(rows["day"])
    in_season = rows["day"].notna() & rows["period"].between(0, periods.last)
    trapped = ~rows["gear"].isin([HAND, IGNORE])
    leave_out(rows, rows["day"].isna(), "no date")
    leave_out(rows, ~in_season, OUT_OF_SEASON)
    leave_out(rows, ~trapped, "not caught by the experiment's traps")
    hauls = rows[in_season & trapped]
    if hauls["period"].nunique() < 2:
        raise InputError("A mark-recapture experiment needs captures in two periods or more. Check its dates.")
    year, gear = int(_one(hauls, "year")), _one(hauls, "gear", "fukui")
    if (hauls["gear"] == "").all():
        ledger.notes.append("The experiment names no gear: taken for fukui. A mapping's default_gear changes that.")
    trap_days = _effort_seen(ledger, hauls) if effort is None else _effort_given(ledger, effort, periods, year, gear)
    events = np.union1d(hauls["period"], trap_days.index[trap_days.index > hauls["period"].min()])
    if len(idle := np.setdiff1d(events[1:], trap_days.index)):
        raise InputError(f"The experiment has captures in period {idle[0]}, but no effort. Add those sets.")

    tagged = (rows["tag"] != "") & (rows["reason"] == "")
    again = rows["flag"].fillna((tagged & rows["tag"].where(tagged).duplicated()).astype(float)) == 1
    leave_out(rows, rows["has_tags"] & (rows["tag"] == "") & ~again, "neither marked nor a recapture")
    twice = tagged & rows.duplicated(["tag", "period", "reason"])
    fresh = (~again).groupby([rows["tag"], rows["period"]]).transform("any")
    leave_out(rows, twice & fresh, "this tag was given in the same period")
    ledger.note(twice & ~fresh, "Recaptures of a crab already recaptured in that period, counted as in the study: {}.")
    leave_out(rows, again & (rows["period"] == events[0]), "recaptured in the first period")
    leave_out(rows, ~again & (rows["period"] == events[-1]), "first caught in the last period")
    leave_out(rows, ~(rows["size_mm"] <= EDGES[-1]), f"no size, or one over {EDGES[-1]:g} mm")
    used = ledger.account(rows.assign(again=again))
    if used["again"].all():
        raise InputError("The mark-recapture records hold no marked and measured crab. Check their columns.")
    data = MarkRecapture(
        times=periods.calendar.times[events],
        marked=_by_event(used[~used["again"]], events)[:-1],
        recaptured=_by_event(used[used["again"]], events)[1:],
        trap_days=trap_days[events[1:]].to_numpy(),
        gear=gear,
    )
    return Reading(data, ledger.left_out, ledger.all_notes)
