"""Questions that only all the sheets together can raise: a wrong year, a missing catch, missing empty traps."""

from datetime import date

import pandas as pd

from fitting.records.columns.values import calendar_days
from fitting.records.ledger import Ledger, leave_out
from fitting.records.questions import choices
from fitting.records.rows.layouts import groups
from greencrab_env.support.errors import InputError

WRONG_DATE, NO_CATCH = "a date that is wrong", "its catch is not known"
FAR_YEARS = 3
"""A year that is so far from every other may be a slip."""
STRAY_SHARE = 0.06
"""So may a few years together, if they hold under this share of the rows."""
MANY_SETS = 8
"""Of so many sets, some are likely to have been empty."""
SURE_TO_CATCH = 8
"""Sets that would catch so many crabs at the others' rate are unlikely to have caught none."""


def _out_of_order(days: pd.Series) -> pd.Series:
    """A sheet's only visit of some year, between rows of another year among which it would fit."""
    visits = days[days != days.shift()]
    year, day = visits.dt.year, visits.dt.day_of_year
    stray = (year.shift(1) == year.shift(-1)) & ~year.duplicated(keep=False)
    stray &= (day - day.shift(1)) * (day - day.shift(-1)) <= 1
    return days.isin(visits[stray])


def ask_about_dates(
    ledger: Ledger, rows: pd.DataFrame, effort: pd.DataFrame | None = None, among: pd.Series | bool = True
) -> None:
    """Ask about dates in the future, and a year that stands alone. For rows of catch, give their `effort`."""
    used = rows.loc[(rows["reason"] == "") & among, ["file", "row", "end", "monthly"]].dropna()
    days = calendar_days(used["end"])
    year = days.dt.year
    latest = pd.Timestamp(date.today()) + pd.Timedelta(days=1)
    doubts = {"lies in the future": days - pd.to_timedelta(15 * used["monthly"], unit="D") > latest}
    if len(years := year.value_counts()) > 1:
        trapped = [] if effort is None else calendar_days(effort["end"].dropna().drop_duplicates()).dt.year.unique()
        known = years.index.append(pd.Index(trapped, years.index.dtype))
        lone = [one for one in years.index[1:] if (abs(known - one) < FAR_YEARS).sum() == 1]
        doubts["is far from every other year"] = year.isin(lone)
        if effort is None:
            rows_by_year = years.sort_index()
            run = (rows_by_year.index.to_series().diff() >= FAR_YEARS).cumsum()
            few = rows_by_year.groupby(run).transform("sum") < STRAY_SHARE * len(year)
            doubts["is far from nearly all the others"] = year.isin(few.index[few].difference(lone))
    if effort is None and len(years) > 1:
        doubts["comes between rows of another year"] = days.groupby(used["file"], group_keys=False).apply(_out_of_order)
    for what, doubtful in doubts.items():
        for number, these in used[doubtful.reindex(used.index)].groupby(year):
            if (said := ledger.setting("dates", str(number))) == "leave out":
                leave_out(rows, rows.index.isin(these.index), WRONG_DATE)
            elif not said:
                first = these.iloc[0]
                slip = f"{days[these.index[0]]:%d %B} {number} ({first['file']}, row {first['row']})"
                text = f"{slip} {what}. If it is a typing error, correct the sheet. Is the date right?"
                labels = {"leave out": f"no: leave out such rows ({len(these):,})", "keep": "yes"}
                ledger.ask_about(these, text, choices(("dates", str(number)), labels))


def _traps_passed_over(sets: pd.DataFrame, other_visits: bool) -> int:
    """How many traps the numbers of each visit's traps leave out. Those of `other_visits` may count too."""
    number = sets["trap"].str.extract(r"(\d{1,9})$")[0].astype(float)
    visits = number.groupby(groups(sets, ["place", "string", "end"]))
    missing = (visits.max() - visits.min() + 1 - visits.nunique()).clip(lower=0).sum()
    if other_visits:  # One such trap may well have been taken in.
        everywhere = sets["trap"].groupby(groups(sets, ["place", "string"])).transform("nunique")
        absent = everywhere.groupby(visits.ngroup()).first() - sets["trap"].groupby(visits.ngroup()).nunique()
        missing = max(missing, absent.sum() - 1)
    return int(missing)


def ask_about_empty_traps(ledger: Ledger, sets: pd.DataFrame, crabs: pd.DataFrame) -> None:
    """Ask about a sheet of catch that stands as the effort too, if it seems to list only the traps that caught."""
    for file, own in sets[sets["counted"] & (sets["reason"] == "")].groupby("file"):
        rows = crabs[crabs["set"].isin(own.index)]
        caught = rows.groupby("set")["count"].sum()
        if own["pooled"].any() or (crabs.loc[crabs["file"] == file].groupby("set")["count"].sum() == 0).any():
            continue
        name, ones = ledger.short_name(str(file)), int((caught == 1).sum())
        if ledger.setting("empty_traps", name, "*"):
            continue
        animals = len(rows) > len(own) or (len(own) > 3 and bool(rows["size_mm"].notna().all()))
        passed_over = _traps_passed_over(own, animals or ones > 1)
        likely = passed_over > 0 if animals else passed_over > 1 and caught.min() <= 2
        # A sheet with a row per crab that says nothing of soaks was not kept as a record of effort.
        likely |= animals and len(own) >= MANY_SETS and own["soak"].isna().all() and not own["spanned"].any()
        if likely or (ones >= max(4, len(own) / 4) and (len(own) >= 12 or (own["trap"] == "").all())):
            text = (
                f"each of its {len(own):,} sets caught a green crab. If it leaves out the empty traps, the catch rate "
                "will be too high: give a sheet of all the traps set as the effort, or add a row for each empty trap. "
                "Were any empty?"
            )
            ledger.ask_about(
                own, text, choices(("empty_traps", name), {"none": "no: it lists every trap that was set"})
            )
        elif animals:
            ledger.notes.append(f"{file} has no row for an empty trap. If any were empty, the effort is short.")


def ask_about_missing_catch(ledger: Ledger, sets: pd.DataFrame, crabs: pd.DataFrame, nil_sheets: int) -> None:
    """Ask about a year, or a sheet of effort, of which no sheet of catch speaks. Both frames have a `year`.

    Each of the `nil_sheets`, which have a header and no rows, says that one of them caught nothing.
    """
    used, green = sets[sets["reason"] == ""], crabs[crabs["reason"] == ""]
    if len(green) and len(used) and not (green["year"].isin(used["year"]) | green["set"].isin(sets.index)).any():
        first, effort = green["year"].min(), used["year"].min()
        raise InputError(
            f"No crab is from a year of the effort: those of {green['file'].iloc[0]} begin in {first:.0f}, and the "
            f"effort in {effort:.0f}. Give the catch of the same seasons, with only its header if it was nil."
        )
    untold = used[~used["counted"] & used.get("stated", used["traps"] * float("nan")).isna()]
    if untold.empty or crabs.empty:
        return
    spans = crabs.groupby("file")["year"].agg(["min", "max"])

    def expected(these: pd.DataFrame) -> bool:
        return bool(green["count"].sum() * these["traps"].sum() >= SURE_TO_CATCH * used["traps"].sum())

    missing = {}
    for year, these in untold[~untold["year"].isin(crabs["year"].unique())].groupby("year"):
        if expected(these) or not ((spans["min"] < year) & (year < spans["max"])).any():
            missing[f"{year:.0f}"] = these
    if used["file"].nunique() > 1:
        with_catch = sets["file"].reindex(crabs["set"].unique()).unique()
        for file, these in untold[~untold["file"].isin(with_catch)].groupby("file"):
            if expected(these) and these["year"].isin(crabs["year"].unique()).all():
                missing[ledger.short_name(str(file))] = these
    for name, these in missing.items():
        if (said := ledger.setting("no_catch", name)) == "leave out":
            leave_out(sets, sets.index.isin(these.index), NO_CATCH)
        elif not said and len(missing) > nil_sheets:
            text = (
                f"no catch is recorded for the {these['traps'].sum():,.0f} sets of {name}. If a sheet of catch is "
                "missing, add it. Otherwise, what did they catch?"
            )
            labels = {"leave out": "it is not known: leave out those sets", "zero": "no green crabs"}
            ledger.ask_about(these, text, choices(("no_catch", name), labels))
    ledger.stop_if_asked()
