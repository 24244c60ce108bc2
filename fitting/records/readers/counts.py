"""From sheets of catch and effort to the counts of many sites, at any time of year."""

import pandas as pd

from fitting.records.columns.values import calendar_days
from fitting.records.datasets import UNKNOWN
from fitting.records.joining.doubts import ask_about_missing_catch
from fitting.records.joining.trapping import TrappingReader
from fitting.records.ledger import Ledger, Reading, Sources, leave_out
from fitting.records.mapping import MappingLike
from fitting.records.readers.removals import require_sets
from fitting.records.readers.sites import named_sites, on_the_globe
from fitting.records.rows.places import SiteNames
from greencrab_env.support.errors import InputError


def _place_by_month(sets: pd.DataFrame, crabs: pd.DataFrame) -> None:
    """Put a crab that matches no set on one of its site, gear and month, or year if either has no month."""
    loose = crabs[(crabs["set"] == UNKNOWN) & (crabs["reason"] == "")]
    if sets["site"].nunique() == 1:
        crabs["site"], loose = sets["site"].iloc[0], loose.assign(site=sets["site"].iloc[0])
    ours, theirs = _dated(loose).reset_index(names="crab"), _dated(sets).reset_index(names="found")
    key = ["site", "gear", "year"]
    pairs = ours[["crab", *key, "month"]].merge(theirs.drop_duplicates([*key, "month"]), on=key)
    pairs = pairs[~((pairs["month_x"] - pairs["month_y"]).abs() > 0)].drop_duplicates("crab")
    crabs.loc[pairs["crab"], "set"] = pairs["found"].to_numpy()


def _dated(rows: pd.DataFrame) -> pd.DataFrame:
    date = calendar_days(rows["end"].fillna(rows["start"]))
    return rows.assign(
        date=date, year=date.dt.year.fillna(rows["year"]).astype(float), month=date.dt.month.astype(float)
    )


def _crabs_by_set(ledger: Ledger, sets: pd.DataFrame, crabs: pd.DataFrame) -> pd.Series:
    _place_by_month(sets, crabs)
    leave_out(crabs, crabs["set_reason"] != "", crabs["set_reason"])
    leave_out(crabs, crabs["set"] == UNKNOWN, "no set of its site and gear in its month")
    crabs = ledger.account(crabs, crabs="count")
    if (sets["site"] != "").all() and (lost := crabs[crabs["site"] == ""]).size:
        raise InputError(
            f"{lost['file'].iloc[0]}, row {lost['row'].iloc[0]}: these crabs could be from several sites. "
            "Give the catch a column of sites, with the names that the effort uses."
        )
    return crabs.groupby("set")["count"].sum().reindex(sets.index, fill_value=0).astype("int64")


def read_sets(
    catch: Sources | None, effort: Sources, mapping: MappingLike = None, *, site: SiteNames = ()
) -> Reading[pd.DataFrame]:
    """Read sheets as `read_records` does, into a row per set or group of like sets, whatever its season or gear.

    The columns are site, location, latitude, longitude, date, year, month, gear, soak_days (of each set), sets and
    crabs (of the whole row).

    Args:
        catch: A CSV, TSV or xlsx file, a DataFrame, or a list of them. With None, the effort needs no dates.
        effort: The same. A sheet that holds both is given twice.
        mapping: As for `read_records`.
        site: The only sites to read, in any letter case. By default, all.
    """
    ledger = Ledger(mapping)
    sets, crabs, nil_sheets = TrappingReader(ledger, site, counts_only=True).read(catch, effort)
    if catch is not None:
        sets["year"], crabs["year"] = _dated(sets)["year"], _dated(crabs)["year"]
        ask_about_missing_catch(ledger, sets, crabs, nil_sheets)
    ledger.note_unmatched()
    require_sets(sets)
    sets = ledger.account(sets, sets="traps")
    table = _dated(on_the_globe(sets))[["latitude", "longitude", "date", "year", "month"]].assign(
        gear=sets["gear"].astype(str),
        soak_days=sets["soak_days"],
        sets=sets["traps"].astype("int64"),
    )
    if table["year"].notna().all():
        table["year"] = table["year"].astype("int64")
    for name in ("location", "site"):
        table.insert(0, name, named_sites(sets[name], sets[name]).astype(str))
    if catch is not None:
        table["crabs"] = _crabs_by_set(ledger, sets, crabs)
    return Reading(table.reset_index(drop=True), ledger.left_out, ledger.all_notes)
