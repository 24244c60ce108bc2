"""From sheets of catch and effort to the removals that the model fits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from fitting.records.columns.values import calendar_days, size_bins
from fitting.records.datasets import UNKNOWN, Removals
from fitting.records.joining.doubts import ask_about_missing_catch
from fitting.records.joining.linking import of_sets
from fitting.records.joining.trapping import TrappingReader
from fitting.records.ledger import STILL_REMOVED, Ledger, Sources, leave_out, repeated
from fitting.records.mapping import MappingLike, RecordMapping
from fitting.records.questions import OpenQuestions, Question, listed
from fitting.records.readers.seasons import OUT_OF_SEASON, SEASON, Periods, choose_calendar
from fitting.records.readers.set_table import CELL, tabulate_sets
from fitting.records.readers.sites import NO_SITE, far_apart, list_sites, named_sites
from fitting.records.rows.effort import NO_TRAP
from fitting.records.rows.places import SiteNames
from fitting.records.tables import HAND
from greencrab_env.model.calendar import Calendar
from greencrab_env.model.equations import EDGES, Shape
from greencrab_env.support.errors import InputError

STUDY_GEARS: Mapping[str, Shape] = {"fukui": "logistic", "minnow": "bell", "shrimp": "logistic"}
MAX_YEARS = 50
MUCH_OUTSIDE = 0.02
"""The share of sets or crabs outside the default season beyond which a longer one is offered."""


@dataclass(frozen=True, eq=False)
class Records:
    """A site's records. Every row of every file is used, or is in `left_out`."""

    removals: Removals  # a row for each set and each crab, for `fitting.fit_site`
    periods: pd.DataFrame  # year, period, gear, traps, trap_days, crabs, measured
    left_out: pd.DataFrame  # file, row, reason
    columns: pd.DataFrame  # file, header, read_as
    notes: tuple[str, ...]  # whatever was assumed
    account: pd.DataFrame = field(default_factory=pd.DataFrame)  # reason ("used" first), rows, sets, crabs, removed
    totals: pd.DataFrame = field(default_factory=pd.DataFrame)  # site, year, gear, sets, trap_days, crabs, measured
    sites: pd.DataFrame = field(default_factory=pd.DataFrame)  # site, the same four totals, latitude, longitude
    field_days: pd.DataFrame = field(default_factory=pd.DataFrame)  # date, year, period, gear, sets, traps_out
    far_apart: Question | None = None  # what must be settled before the sites are fitted as one
    mapping: RecordMapping = field(default_factory=RecordMapping)  # the answers with which they were read
    longer_season: str | None = None  # the `season` to offer, if the default leaves out over 2% of sets or crabs
    outside_season: tuple[float, float] = (0, 0)  # the shares of the sets and of the crabs that the season leaves out
    uncounted_traps: tuple[str, ...] = ()  # the files of which each row was taken for one trap
    warnings: tuple[str, ...] = ()  # those of the notes that should be looked into
    sets: pd.DataFrame = field(default_factory=pd.DataFrame)
    """A row for each of `removals.sets`: file, row, year, period, gear, gear_name (as recorded), set_date, date,
    soak_days, traps, site, station, latitude, longitude, bait ("none" if unbaited, "" if unrecorded), temperature_c,
    crabs, males, females, egg_bearing and bycatch. What is not known is NaN. The sets of a row that stands for
    several `traps` share its catch evenly."""
    examples: pd.DataFrame = field(default_factory=pd.DataFrame)  # the first of `left_out` by `kind`, with `cells`

    def require_one_bay(self) -> None:
        """Stop with a question if coordinates put the sites too far apart to be taken for one population."""
        if self.far_apart:
            raise OpenQuestions([self.far_apart], self.mapping.entries)


def tabulate_periods(removals: Removals) -> pd.DataFrame:
    """Sets, trap-days, the crabs that they caught and how many of those were measured, by year, period and gear."""
    table = removals.sets.groupby(CELL)["soak_days"].agg(traps="size", trap_days="sum")
    crabs = (removals.crabs["size_bin"] != UNKNOWN).groupby([removals.crabs[name] for name in CELL])
    table["crabs"] = crabs.size().reindex(table.index, fill_value=0)
    table["measured"] = crabs.sum().reindex(table.index, fill_value=0).astype("int64")
    return table.reset_index()


def _tabulate_sites(sets: pd.DataFrame, crabs: pd.DataFrame) -> pd.DataFrame:
    """A row per row of sets or of crabs, with what each adds to its site's totals."""
    sites = sets["site"].unique()
    crabs = crabs.assign(site=sites[0]) if len(sites) == 1 else crabs
    place = ["site", "year", "gear"]
    counts = crabs.assign(crabs=crabs["count"], measured=crabs["count"] * crabs["size_mm"].notna())
    counts = counts.groupby(place)[["crabs", "measured"]].sum().reset_index()
    rows = pd.concat([sets[[*place, "soak_days", "latitude", "longitude"]].assign(sets=sets["traps"]), counts])
    whole = ["sets", "crabs", "measured"]
    rows[whole] = rows[whole].fillna(0).astype("int64")
    return rows.assign(site=named_sites(rows["site"], sets["site"]), trap_days=rows["sets"] * rows["soak_days"])


def _tabulate_days(sets: pd.DataFrame) -> pd.DataFrame:
    """The traps pulled on each day, and those that were in the water on the night before it."""
    days = sets.groupby(["end", *CELL])["traps"].sum().astype("int64").rename("sets").reset_index()
    days["traps_out"] = 0
    for gear, rows in sets.groupby("gear"):
        ours = days["gear"] == gear
        for sign, day in ((1, np.minimum(rows["start"], rows["end"] - 1)), (-1, rows["end"])):
            so_far = rows["traps"].groupby(day).sum().cumsum()
            before = np.append(0, so_far)[so_far.index.searchsorted(days.loc[ours, "end"])]
            days.loc[ours, "traps_out"] += sign * before.astype("int64")
    return days.assign(end=calendar_days(days["end"]), gear=days["gear"].astype(str)).rename(columns={"end": "date"})


def _choose_gears(
    ledger: Ledger, effort: pd.DataFrame, crabs: pd.DataFrame, fitted: Mapping[str, Shape] | None
) -> dict[str, Shape]:
    """The gears that the model can use. The sets of the others are left out."""
    if fitted is None:
        shapes = {name.casefold(): shape for name, shape in ledger.mapping.shapes.items()}
        caught = crabs.loc[(crabs["reason"] == "") & (crabs["set_reason"] == ""), "gear"]
        further = sorted(set(caught.unique()) - set(STUDY_GEARS))
        fitted = {**STUDY_GEARS, **{gear: shapes.get(gear.casefold(), "logistic") for gear in further}}
        reason = "a further gear that caught no crab, so nothing is known of it"
    else:
        reason = "a gear that the model was not fitted to"
    leave_out(effort, ~effort["gear"].isin(list(fitted)), reason)
    used = set(effort.loc[effort["reason"] == "", "gear"].unique())
    return {gear: shape for gear, shape in fitted.items() if gear in used}


def require_sets(effort: pd.DataFrame) -> None:
    if not (effort["reason"] == "").any():
        reasons = listed(effort["reason"].unique())
        raise InputError(
            "The effort holds no set that the model can use"
            + (f": rows were left out as {reasons}. Check the dates and gears." if reasons else ". Add its rows.")
            + " To read other months, give --season all-year or --hemisphere south." * (OUT_OF_SEASON in reasons)
        )


def _check_years(ledger: Ledger, sets: pd.DataFrame) -> range:
    first, last = sets.iloc[int(sets["year"].argmin())], sets.iloc[int(sets["year"].argmax())]
    years = range(first["year"], last["year"] + 1)
    if len(years) > MAX_YEARS:
        ends = " to ".join(f"{end['year']} ({end['file']}, row {end['row']})" for end in (first, last))
        raise InputError(f"The effort runs from {ends}, beyond the limit of {MAX_YEARS} years. Check both dates.")
    if idle := sorted(set(years) - set(sets["year"].unique())):
        ledger.notes.append(f"No traps were set in {', '.join(map(str, idle))}: taken as years without trapping.")
    return years


def _mark_unfitted(crabs: pd.DataFrame, sets: pd.DataFrame, last: int) -> None:
    """Give a reason to the crabs that were removed, but by no effort that the likelihood knows."""
    trapped = pd.MultiIndex.from_frame(crabs[CELL]).isin(pd.MultiIndex.from_frame(sets[CELL].drop_duplicates()))
    unusable = crabs["set_reason"] != ""
    leave_out(crabs, crabs["gear"] == HAND, NO_TRAP + STILL_REMOVED)
    leave_out(crabs, unusable, crabs.loc[unusable, "set_reason"] + STILL_REMOVED)
    for where, reason in (
        (~crabs["period"].between(0, last), OUT_OF_SEASON),
        (crabs["gear"] == "", "no gear"),
        (~trapped, "no usable set of its gear in its period"),
        (crabs["size_mm"] > EDGES[-1], f"wider than the model's {EDGES[-1]:g} mm"),
    ):
        leave_out(crabs, where, reason + STILL_REMOVED)


def _single_sets(rows: pd.DataFrame) -> pd.DataFrame:
    """A row for each set, under the label of the row that stands for it."""
    sets = rows[["file", "row", *CELL, "end", "traps", "soak_days"]].sort_values([*CELL, "end"], kind="stable")
    sets = repeated(sets, "traps")
    return sets[[*CELL, "soak_days"]].astype({"gear": str}).assign(date=calendar_days(sets["end"]).array)


def _single_crabs(ledger: Ledger, sets: pd.DataFrame, crabs: pd.DataFrame, last: int) -> pd.DataFrame:
    """A row for each crab. The `last` period takes in the crabs of the winter."""
    crabs = repeated(crabs[["file", "row", "reason", *CELL, "count", "size_mm", "set", "sure"]], "count")
    crabs = crabs.reset_index(drop=True)
    fitted, measured = crabs["reason"] == "", crabs["size_mm"] <= EDGES[-1]
    numbers = pd.Series(np.arange(len(sets)), sets.index)[~sets.index.duplicated()]
    crabs["set"] = np.where(fitted & crabs["sure"], numbers.reindex(crabs["set"], fill_value=UNKNOWN), UNKNOWN)
    crabs["size_bin"] = np.where(measured, size_bins(crabs["size_mm"]), UNKNOWN)
    crabs["gear"] = crabs["gear"].where(fitted, "")
    crabs["period"] = crabs["period"].clip(0, last)
    ledger.note(fitted & (crabs["set"] == UNKNOWN), "Crabs whose own set is not known, counted by gear and period: {}.")
    ledger.note(fitted & ~measured, "Unmeasured crabs, which count without a size: {}.")
    ledger.note(~fitted, "Crabs in left-out rows that still count as removed: {}.")
    return crabs[[*CELL, "set", "size_bin"]].astype({"gear": str})


def _share_outside(rows: pd.DataFrame, column: str, among: pd.Series, last: int) -> float:
    return float(
        rows.loc[among & ~rows["period"].between(0, last), column].sum() / max(rows.loc[among, column].sum(), 1)
    )


def read_records(
    catch: Sources,
    effort: Sources,
    mapping: MappingLike = None,
    *,
    gears: Mapping[str, Shape] | None = None,
    edges: Sequence[int] = SEASON,
    site: SiteNames = (),
    season: str | Calendar | None = None,
    hemisphere: str | None = None,
) -> Records:
    """Read a site's catch and effort. A set belongs to the period in which it was pulled.

    Args:
        catch: A CSV, TSV or xlsx file, a DataFrame, or a list of them.
        effort: The same. A sheet that holds both is given twice.
        mapping: A TOML file, or its contents, that answers the questions which `OpenQuestions` would raise.
        gears: For a model that is already fitted, its gears and their shapes. No set need then be in season.
        edges: In place of a `season`, the days of one calendar year on which periods start, and the day after the last.
        site: The only sites to read, in any letter case.
        season: "all-year", the first and last days like "11-01:04-30", or a scenario's calendar. By default, from
            spring to the onset of winter.
        hemisphere: "north" or "south". By default north, unless the latitudes are negative.
    """
    own_edges = tuple(edges) != SEASON
    if own_edges and (season or hemisphere):
        raise InputError("Give edges, or a season and a hemisphere, but not both.")
    if not isinstance(season, Calendar):
        Calendar.of_season(season, hemisphere)  # A slip is refused before the reading.
    ledger = Ledger(mapping)
    rows, crabs, nil_sheets = TrappingReader(ledger, site, gears or ()).read(catch, effort)
    usable = rows["reason"] == ""
    if own_edges:
        periods = Periods.between(edges)
    else:
        periods = Periods(choose_calendar(ledger, rows.loc[usable, "latitude"], season, hemisphere))
    rows["year"], rows["period"] = periods.locate(rows["end"])
    day = of_sets(rows, crabs, "end").where(crabs["set_reason"] == "").fillna(crabs["end"]).fillna(crabs["start"])
    crabs["year"], crabs["period"] = periods.locate(day)
    leave_out(crabs, day.isna(), "no date")
    leave_out(rows, ~rows["period"].between(0, periods.last), OUT_OF_SEASON)
    outside = (
        _share_outside(rows, "traps", usable, periods.last),
        _share_outside(crabs, "count", crabs["reason"] == "", periods.last),
    )
    ask_about_missing_catch(
        ledger, rows, crabs.loc[day.notna(), ["file", "reason", "year", "set", "count"]], nil_sheets
    )
    ledger.note_unmatched()
    shapes = _choose_gears(ledger, rows, crabs, gears)
    off_season = rows[(rows["reason"] == OUT_OF_SEASON) & (gears is None or rows["gear"].isin(list(gears)))]
    if gears is None or off_season.empty:
        require_sets(rows)
    rows = ledger.account(rows, sets="traps")
    years = _check_years(ledger, rows if len(rows) else off_season)
    leave_out(crabs, ~crabs["year"].isin(years), "outside the years of the effort")
    removed = crabs["reason"] == ""
    _mark_unfitted(crabs, rows, periods.last)
    by_site = _tabulate_sites(rows, ledger.account(crabs, crabs="count"))
    each = _single_sets(rows)
    caught = _single_crabs(ledger, each, crabs[removed], periods.last)
    off_season = _single_sets(off_season)[["date", "gear", "soak_days"]].reset_index(drop=True)
    removals = Removals(each.reset_index(drop=True), caught, shapes, periods.calendar, off_season=off_season)

    sites = list_sites(by_site)
    if (named := len(set(sites["site"]) - {NO_SITE})) > 1:
        ledger.notes.append(f"The effort names {named:,} sites, which were taken for one population.")
    totals = by_site.groupby(["site", "year", "gear"])[["sets", "trap_days", "crabs", "measured"]].sum().reset_index()
    return Records(
        removals, tabulate_periods(removals), left_out := ledger.left_out, ledger.columns, ledger.all_notes,
        account=ledger.tally, totals=totals, sites=sites, field_days=_tabulate_days(rows),
        far_apart=None if ledger.mapping.one_population else far_apart(sites, rows), mapping=ledger.mapping,
        sets=tabulate_sets(rows, crabs, each.index), uncounted_traps=tuple(ledger.uncounted_traps),
        warnings=tuple(dict.fromkeys(ledger.warnings)), outside_season=outside, examples=ledger.examples(left_out),
        longer_season="all-year" if max(outside) > MUCH_OUTSIDE and not (season or own_edges) else None,
    )  # fmt: skip
