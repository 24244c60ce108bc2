"""From sheets of catch and effort to the removals that the model fits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fitting.records.catch import read_catch
from fitting.records.datasets import UNKNOWN, Removals
from fitting.records.effort import read_effort
from fitting.records.mapping import MappingLike
from fitting.records.matching import complete, match
from fitting.records.sheets import SEASON, Sheets, Sources, leave_out, listed, repeated, seasons, size_bins
from fitting.records.tables import HAND
from greencrab_env._support.errors import InputError
from greencrab_env.model.equations import EDGES, Shape

STUDY_GEARS: Mapping[str, Shape] = {"fukui": "logistic", "minnow": "bell", "shrimp": "logistic"}
STILL_REMOVED = "; still removed from the population"
MAX_YEARS = 50
_CELL = ["year", "period", "gear"]


@dataclass(frozen=True, eq=False)
class Records:
    """A site's records. Every row of every file is in `periods` or in `left_out`, and never in both."""

    removals: Removals
    periods: pd.DataFrame  # year, period, gear, traps, trap_days, crabs
    left_out: pd.DataFrame  # file, row, reason
    columns: pd.DataFrame  # file, header, read_as
    notes: tuple[str, ...]  # whatever was assumed


def tabulate_periods(removals: Removals) -> pd.DataFrame:
    """Sets, trap-days and the crabs that they caught, by year, period and gear."""
    table = removals.sets.groupby(_CELL)["soak_days"].agg(traps="size", trap_days="sum")
    table["crabs"] = removals.crabs.groupby(_CELL).size().reindex(table.index, fill_value=0)
    return table.reset_index()


def _place_crabs(crabs: pd.DataFrame, effort: pd.DataFrame, edges: tuple[int, ...]) -> None:
    """Give each crab its year, its period and, where that is sure, the label of its effort row."""
    real = effort[effort["real"]]
    if len(gears := real["gear"].unique()) == 1:
        crabs["gear"] = crabs["gear"].replace("", gears[0])
    complete(crabs, real)
    found, sure = match(crabs, real)
    day = pd.Series(effort["end"].reindex(found).to_numpy()).fillna(crabs["end"]).fillna(crabs["start"])
    crabs["year"], crabs["period"] = seasons(day, edges)
    crabs["effort_row"] = np.where(sure, found, UNKNOWN)
    leave_out(crabs, day.isna(), "no date")


def _choose_gears(
    sheets: Sheets, effort: pd.DataFrame, crabs: pd.DataFrame, fitted: Mapping[str, Shape] | None
) -> dict[str, Shape]:
    """The gears that the model can use. The sets of the others are left out."""
    if fitted is None:
        shapes = {name.casefold(): shape for name, shape in sheets.mapping.shapes.items()}
        further = sorted(set(crabs["gear"].unique()) - set(STUDY_GEARS))
        fitted = {**STUDY_GEARS, **{gear: shapes.get(gear.casefold(), "logistic") for gear in further}}
        reason = "a further gear that caught no crab, so nothing is known of it"
    else:
        reason = "a gear that the model was not fitted to"
    leave_out(effort, ~effort["gear"].isin(list(fitted)), reason)
    used = set(effort.loc[effort["reason"] == "", "gear"].unique())
    return {gear: shape for gear, shape in fitted.items() if gear in used}


def _require_sets(effort: pd.DataFrame) -> None:
    if not (effort["reason"] == "").any():
        reasons = listed(effort["reason"].unique())
        raise InputError(
            "The effort holds no set that the model can use"
            + (f": rows were left out as {reasons}. Check the dates and gears." if reasons else ". Add its rows.")
        )


def _check_years(sheets: Sheets, sets: pd.DataFrame) -> range:
    first, last = sets.loc[sets["year"].idxmin()], sets.loc[sets["year"].idxmax()]
    years = range(first["year"], last["year"] + 1)
    if len(years) > MAX_YEARS:
        ends = " to ".join(f"{end['year']} ({end['file']}, row {end['row']})" for end in (first, last))
        raise InputError(f"The effort runs from {ends}, beyond the limit of {MAX_YEARS} years. Check both dates.")
    if idle := sorted(set(years) - set(sets["year"].unique())):
        sheets.notes.append(f"No traps were set in {', '.join(map(str, idle))}: taken as years without trapping.")
    return years


def _mark_unfitted(crabs: pd.DataFrame, sets: pd.DataFrame, periods: int) -> None:
    """Give a reason to the crabs that were removed, but by no effort that the likelihood knows."""
    trapped = pd.MultiIndex.from_frame(crabs[_CELL]).isin(pd.MultiIndex.from_frame(sets[_CELL].drop_duplicates()))
    for where, reason in (
        (crabs["gear"] == HAND, "not caught by a trap"),
        (~crabs["period"].between(0, periods - 1), "outside the season"),
        (crabs["gear"] == "", "no gear"),
        (~trapped, "no usable set of its gear in its period"),
        (crabs["size_mm"] > EDGES[-1], f"wider than the model's {EDGES[-1]:g} mm"),
    ):
        leave_out(crabs, where, reason + STILL_REMOVED)


def read_records(
    catch: Sources,
    effort: Sources,
    mapping: MappingLike = None,
    *,
    gears: Mapping[str, Shape] | None = None,
    edges: Sequence[int] = SEASON,
) -> Records:
    """Read catch and effort, each from a CSV, TSV or xlsx file, a DataFrame, or a list of them.

    `mapping` is a TOML file, or its contents, that settles unknown names. For a model that is already fitted,
    `gears` are its gears and `edges` the days of the year that bound its periods.
    """
    sheets, edges = Sheets(mapping), tuple(edges)
    rows = read_effort(sheets, effort, edges, gears or ())
    crabs = read_catch(sheets, catch, gears or ())
    _place_crabs(crabs, rows, edges)
    shapes = _choose_gears(sheets, rows, crabs, gears)
    _require_sets(rows)
    rows = sheets.account(rows)
    years = _check_years(sheets, rows)

    dated = crabs[crabs["reason"] == ""]
    if len(dated) and not dated["year"].isin(years).any():
        raise InputError(
            f"No crab is from a year of the effort: those of {dated['file'].iloc[0]} begin in {dated['year'].min()}, "
            f"and the effort in {years[0]}. Give the catch of the same seasons, with only its header if it was nil."
        )
    leave_out(crabs, ~crabs["year"].isin(years), "outside the years of the effort")
    gone = crabs["reason"] != ""
    _mark_unfitted(crabs, rows, len(edges) - 1)
    sheets.account(crabs)
    crabs = repeated(crabs[~gone], "count").reset_index(drop=True)
    sets = repeated(rows.sort_values([*_CELL, "end"], kind="stable"), "traps")

    fitted, measured = crabs["reason"] == "", crabs["size_mm"] <= EDGES[-1]
    numbers = pd.Series(np.arange(len(sets)), sets.index)[~sets.index.duplicated()]
    crabs["set"] = np.where(fitted, numbers.reindex(crabs["effort_row"], fill_value=UNKNOWN), UNKNOWN)
    crabs["size_bin"] = np.where(measured, size_bins(crabs["size_mm"]), UNKNOWN)
    crabs["gear"] = crabs["gear"].where(fitted, "")
    crabs["period"] = crabs["period"].clip(0, len(edges) - 2)
    sheets.note(fitted & (crabs["set"] == UNKNOWN), "Crabs that match no one set, and count by gear and period: {}.")
    sheets.note(fitted & ~measured, "Unmeasured crabs, which count without a size: {}.")
    sheets.note(~fitted, "Crabs in rows left out that still leave the population: {}.")

    removals = Removals(
        sets[[*_CELL, "soak_days"]].astype({"gear": str}).reset_index(drop=True),
        crabs[[*_CELL, "set", "size_bin"]].astype({"gear": str}),
        shapes,
    )
    return Records(
        removals, tabulate_periods(removals), sheets.left_out, sheets.columns, tuple(dict.fromkeys(sheets.notes))
    )
