"""The one reader of catch and effort: any sheets in, and out come sets, and crabs that share their sets' fate."""

import filecmp
from collections.abc import Iterable
from math import inf, nan
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from fitting.records.columns import values, vocabulary
from fitting.records.columns.by_gear import split_by_gear
from fitting.records.columns.samples import CellSample
from fitting.records.columns.unread import ask_about_unread
from fitting.records.datasets import UNKNOWN
from fitting.records.joining.doubts import ask_about_dates, ask_about_empty_traps
from fitting.records.joining.linking import link
from fitting.records.joining.overlaps import count_sets_once, named_as_totals, totals_choices
from fitting.records.ledger import Ledger, Sources, source_list, start_rows
from fitting.records.questions import Question, choices, stop
from fitting.records.rows import details
from fitting.records.rows.catch import counts, read_crabs_of, require_crabs
from fitting.records.rows.effort import judge_sets, read_sets_of
from fitting.records.rows.gears import Gears
from fitting.records.rows.layouts import ask_about_gaps
from fitting.records.rows.places import ELSEWHERE, Places, SiteNames, site_names
from fitting.records.tables import HAND, Source, Table, fold
from fitting.records.tables.names import Vocabulary
from fitting.records.tables.table import quote
from greencrab_env.support.errors import InputError


class SetsAndCrabs(NamedTuple):
    """Both have file, row, reason, site, location, gear, and the day numbers start and end."""

    sets: pd.DataFrame  # also traps, soak_days, latitude, longitude, and the year if the sheet has a column for it
    crabs: pd.DataFrame  # also count, size_mm, set (a label of `sets`, or UNKNOWN), and `match`'s sure and only
    nil_sheets: int  # how many sheets of catch have no rows


def _same(one: Source, other: Source) -> bool:
    if isinstance(one, pd.DataFrame) or isinstance(other, pd.DataFrame):
        return isinstance(one, pd.DataFrame) and isinstance(other, pd.DataFrame) and one.equals(other)
    if Path(one).is_file() and Path(other).is_file():
        return filecmp.cmp(one, other, shallow=False)
    return Path(one).resolve() == Path(other).resolve()


def _with_stated_catch(table: Table, sets: pd.DataFrame, owner: pd.Series) -> pd.DataFrame:
    """A sheet of effort may count each set's crabs too: `stated`, under the header `stated_in`."""
    header = table.headers.get("count") or table.headers.get("count_part")
    if not header or table.holds("species") or not CellSample(table, header).whole:
        return sets
    return sets.assign(stated=counts(table).groupby(owner).max(), stated_in=pd.Series(header, sets.index, object))


def _with_global_ids(table: Table, sets: pd.DataFrame) -> pd.DataFrame:
    """ArcGIS gives every row a GlobalID, so it tells no sets apart. But a catch's ParentGlobalID refers to it."""
    for header in table.cells:
        if fold(header) == "globalid" and not table.chosen(header):
            return sets.assign(global_id=values.labels(table.reading("set_id", header), "set_id"))
    return sets


def _note_miscoded(ledger: Ledger, sets: pd.DataFrame, crabs: pd.DataFrame) -> None:
    """Warn of rows whose site and code disagree, if either is that of a site that is read."""
    if "miscoded" not in sets:
        return
    read = sets.loc[~sets["reason"].isin(ELSEWHERE), "site"].unique()
    for doubt, rows in sets[sets["miscoded"].fillna("") != ""].groupby("miscoded"):
        if rows["site"].isin(read).any() or any(f'"{site}"' in str(doubt) for site in read):
            number = crabs.loc[crabs["set"].isin(rows.index), "count"].sum() if len(crabs) else 0
            caught = f", with {number:,.0f} crabs," if number else ""
            where = f"first in {ledger.short_name(rows['file'].iloc[0])}, row {rows['row'].iloc[0]}"
            ledger.warn(f"{len(rows):,} rows{caught} {doubt} ({where}). The name was used. Check which is right.")


class TrappingReader:
    """Reads sheet after sheet, those with sets first. A `counts_only` reader needs no day and no known gear."""

    def __init__(
        self, ledger: Ledger, site: SiteNames = (), gears: Iterable[str] = (), counts_only: bool = False
    ) -> None:
        self.ledger, self.dated = ledger, not counts_only
        self.places = Places(ledger, site_names(site) or ledger.mapping.keep_sites)
        self.gears = Gears(ledger, gears, any_name=counts_only)
        self.several = False  # whether there are sheets to compare, for which their ids are kept

    def _common(self, table: Table, effort: bool, catch: bool, undated: bool = False) -> pd.DataFrame:
        """The columns that sets and crabs both have, and the questions about the sheet's columns."""
        offered = ask_about_unread(table, effort, catch)
        with self.ledger.going_on():
            if catch and not offered & {"count", "size_mm"}:
                require_crabs(self.ledger, table)
        self.gears.require(table, *(() if effort else ("trap", "set_id")))
        if not undated and not ("year" in table and "month" in table):
            others = [*([] if effort else ["set_id"]), *([] if self.dated else ["year"])]
            among = [header for header in table.spare if CellSample(table, header).dates]
            if self.several and not among and not any(name in table for name in (*vocabulary.DATE_COLUMNS, *others)):
                text = "this sheet has no dates. If it holds sets or crabs, add a column named Date. Does it?"
                leave = choices(("files", table.file), {"ignore": "no, or only their totals: leave it out"})
                stop(Question(text, table.name, "", tuple(quote(table.cells, row) for row in table.index[:3]), leave))
            table.require(*vocabulary.DATE_COLUMNS, *others, among=among)
        rows = start_rows(table, **{name: values.labels(table, name) for name in ("trap", "set_id", "string")})
        rows = pd.concat([rows, values.days(table)], axis=1).assign(fingerprint=table.fingerprints, haul=np.int8(0))
        rows = rows.assign(**(values.clocks(table) if effort else {}))
        if self.several and "record_id" in table:
            rows["record"] = table.text("record_id").astype(object)
        rows["year"] = float("nan") if self.dated else table.numbers("year", 1900, 2099, whole=True)
        if effort or "set_id" not in table:
            dates = [name for name in (*vocabulary.DATE_COLUMNS, "month") if name in table]
            gaps = dates if rows[["start", "end"]].isna().all(axis=1).sum() > 1 else []
            gaps += ["gear"] * (effort and not self.gears.default) + ["site"] * bool(effort and self.ledger.places)
            ask_about_gaps(self.ledger, table, gaps)
        return rows

    def sets_and_crabs(
        self, table: Table, catch: bool, undated: bool = False, any_species: bool = False
    ) -> tuple[pd.DataFrame, pd.DataFrame | None]:
        """A sheet's sets and, if it is the `catch` too, its crabs, whose `set` is their set's row number."""
        rows = self._common(table, True, catch, undated)
        self.places.read_sets(table, rows)
        rows["gear"] = self.gears.read(table, rows["reason"] == "").replace("", self.gears.default)
        sets, owner = read_sets_of(self.ledger, table, rows)
        sets["gear_name"] = self.gears.as_recorded(table, rows["gear"])
        if not catch:
            beside = details.of_catch(table, pd.Series(inf, rows.index), None, owner)
            sets = sets.assign(**{name: each.replace(inf, nan).groupby(owner).max() for name, each in beside.items()})
            self.ledger.account(rows[owner != rows.index].assign(reason="the same set as an earlier row"))
            return _with_stated_catch(table, _with_global_ids(table, sets), owner), None
        # What is known of a set holds for its rows, so that none of those left out raises a question.
        rows["reason"] = sets["reason"].reindex(owner).to_numpy()
        crabs = read_crabs_of(self.ledger, table, rows, owner, any_species)
        crabs["set"], crabs["only"] = owner, True
        crabs["sure"] = crabs["trap"] == sets["trap"].reindex(owner).set_axis(owner.index).reindex(crabs.index)
        return sets, crabs.drop(columns=["check", "clock", "set_clock"], errors="ignore")

    def crabs(self, table: Table) -> pd.DataFrame:
        """The crabs of a sheet that holds no sets."""
        rows = self._common(table, False, True)
        rows["start"], rows["end"] = rows["start"].where(rows["check"].isna()), rows["check"].fillna(rows["end"])
        # Only rows of green crabs raise questions about gears and places, so those stand as written at first.
        rows["gear"], rows["place"] = table.text("gear"), table.text("site")
        crabs = read_crabs_of(self.ledger, table, rows, None)
        wanted = ((crabs["reason"] == "") & (crabs["count"] > 0)).groupby(level=0).any()
        self.places.read_crabs(table, rows, wanted & (self.gears.named(table) != HAND))
        rows["gear"] = self.gears.read(table, wanted & (rows["reason"] == ""))
        found = ["site", "location", "place", "placed", "gear"]
        crabs[found] = rows[found].reindex(crabs.index)
        elsewhere = rows["reason"].reindex(crabs.index)
        crabs["reason"] = elsewhere.where(elsewhere != "", crabs["reason"])
        return crabs.drop(columns="check").assign(set=UNKNOWN, sure=False, only=False)

    def read(self, catch: Sources | None, effort: Sources) -> SetsAndCrabs:
        """Read and link everything, or raise all the questions at once. Without a catch, dates are optional."""
        ledger = self.ledger
        efforts, catches = source_list(effort, "effort"), [] if catch is None else source_list(catch, "catch")
        self.several = max(len(efforts), len(catches)) > 1
        all_sets: list[pd.DataFrame] = []
        all_crabs: list[pd.DataFrame] = []
        finished = nil_sheets = 0
        for number, source in enumerate(efforts, 1):
            both = any(_same(source, other) for other in catches)
            with ledger.going_on(self._whether_totals(source)):
                for table in self._open(
                    source, vocabulary.BOTH if both else vocabulary.EFFORT, f"effort table {number}"
                ):
                    sets, crabs = self.sets_and_crabs(table, both, undated=catch is None and not self.dated)
                    labels = pd.Series(range(len(sets)), sets.index) + sum(map(len, all_sets))
                    all_sets.append(sets.assign(counted=both))
                    if crabs is not None:
                        all_crabs.append(crabs.assign(set=labels[crabs["set"]].to_numpy(), placed=True))
                finished += 1
        with ledger.going_on():
            if finished == len(efforts):
                self.places.check_wanted()
        for number, source in enumerate(catches, 1):
            if not any(_same(source, other) for other in efforts):
                with ledger.going_on(self._whether_totals(source)):
                    for table in self._open(source, vocabulary.CATCH, f"catch table {number}"):
                        all_crabs.append(self.crabs(table))
                        nil_sheets += not len(table)
        ledger.stop_if_asked()
        if not all_sets or (catches and not all_crabs):
            raise InputError(
                "The mapping ignores every sheet of the effort, or of the catch. Take one out of its [files]."
            )
        sets = pd.concat(all_sets, ignore_index=True)
        crabs = pd.concat(all_crabs, ignore_index=True) if all_crabs else pd.DataFrame()
        del all_sets, all_crabs
        judge_sets(ledger, sets, self.dated or catch is not None)
        if catch is not None:  # Without one, the effort may be a plan.
            ask_about_dates(ledger, sets)
        count_sets_once(ledger, sets, crabs)
        ledger.stop_if_asked()
        if catch is not None:
            ask_about_empty_traps(ledger, sets, crabs)
            crabs = link(ledger, sets, crabs, self.gears.default)
            ledger.stop_if_asked()
        _note_miscoded(ledger, sets, crabs)
        return SetsAndCrabs(sets, crabs, nil_sheets)

    def _whether_totals(self, source: Source) -> Question | None:
        """What to ask first about a sheet that is named like a summary of the others, if it cannot be read."""
        if isinstance(source, pd.DataFrame) or not self.several or not named_as_totals(name := Path(source).name):
            return None
        if self.ledger.setting("overlaps", f"{name} and the others") or not Path(str(source).split("#")[0]).exists():
            return None
        return Question(
            "by its name, this sheet only adds up the others. Does it?", str(source), "", (), totals_choices(name)
        )

    def _open(self, source: Source, wanted: Vocabulary, frame_name: str) -> list[Table]:
        table = self.ledger.open(source, wanted, frame_name)
        return [] if table.ignored else split_by_gear(table)
