"""Tying each crab to its set, so that when one is left out, the other is too."""

import numpy as np
import pandas as pd

from fitting.records.datasets import UNKNOWN
from fitting.records.joining.doubts import ask_about_dates
from fitting.records.joining.matching import BY_ID, NO_MATCH, OWN, complete, match
from fitting.records.joining.overlaps import REPEATED, count_crabs_once
from fitting.records.ledger import Ledger, leave_out
from fitting.records.mapping import IGNORE
from fitting.records.questions import Choice, choices
from fitting.records.rows.amounts import MAX_SOAK_DAYS
from fitting.records.rows.catch import NO_COUNT, NO_CRABS
from fitting.records.rows.details import OF_THE_CATCH
from fitting.records.rows.effort import DUPLICATE, IGNORED_GEAR, LOST
from fitting.records.rows.fates import RELEASED
from fitting.records.rows.places import ELSEWHERE
from fitting.records.tables import HAND
from greencrab_env.support.errors import InputError

UNPLACED = "could be from a site that is not read"
NEVER_CAUGHT_HERE = (*ELSEWHERE, UNPLACED, IGNORED_GEAR, DUPLICATE, REPEATED)
"""The crabs of sets that are left out for any other reason did leave the population."""


def of_sets(sets: pd.DataFrame, crabs: pd.DataFrame, column: str, missing: str | float = np.nan) -> pd.Series:
    """For each crab, a value of its set's."""
    return sets[column].reindex(crabs["set"], fill_value=missing).set_axis(crabs.index)


def _ask_about_unplaced(ledger: Ledger, crabs: pd.DataFrame) -> None:
    text = (
        f"the crabs of row {crabs['row'].iloc[0]} ({crabs['count'].sum():,.0f} in all such rows) could be from a site "
        "that is read or from one that is not. It is best to add a column of sites. Otherwise, should they count?"
    )
    labels = {"leave out": "no: leave them out", "keep": "yes: they are all from the chosen sites"}
    ledger.ask_about(crabs, text, choices(("unplaced_crabs",), labels))


def _find_sets(ledger: Ledger, sets: pd.DataFrame, crabs: pd.DataFrame, default_gear: str) -> pd.DataFrame:
    """Match the crabs of sheets without sets, to the sets in use and to those left out."""
    real = sets[~sets["reason"].isin([DUPLICATE, REPEATED])]
    complete(crabs, real)
    if (sets["reason"] == REPEATED).any():  # A crab may know its set by the id that only the copy has.
        complete(crabs, sets[sets["reason"] == REPEATED], BY_ID)
    gears = set(real.loc[~real["reason"].isin(ELSEWHERE), "gear"].unique()) - {HAND, ""}
    crabs["gear"] = crabs["gear"].replace("", gears.pop() if len(gears) == 1 else default_gear)
    used, away = real["reason"] == "", real["reason"].isin(ELSEWHERE)
    found = match(crabs, real[used])

    def take(closer: pd.Series, other: pd.DataFrame) -> None:
        found.loc[closer.index[closer]] = other[closer]

    if (unusable := real[~used & ~away]).size:
        sound = (unusable["end"] - unusable["start"]).between(0, MAX_SOAK_DAYS)
        other = match(crabs, unusable[sound])
        could_catch = (of_sets(sets, other, "reason") != LOST) | other["sure"]
        take((other["distance"] < found["distance"]) & could_catch, other)
        # A set whose dates are wrong is known by its id alone.
        for key in (["gear", "set_id"], ["gear", "trap"]):
            undated = unusable[~sound & (unusable[key[1]] != "")].drop_duplicates(key).reset_index(names="set")
            loose = crabs.loc[found["distance"] >= OWN, key].reset_index(names="crab").merge(undated[[*key, "set"]])
            found.loc[loose["crab"], "set"] = loose["set"].to_numpy()
    if away.any() and (unplaced := ~crabs["placed"].astype(bool)).any():
        other = match(crabs[unplaced], real[away])
        ours = found.loc[unplaced, "distance"]
        take(other["distance"] < ours, other)
        doubtful = crabs.index.isin(ours.index[other["distance"] == ours]) & (crabs["count"] > 0)
        if doubtful.any() and not ledger.mapping.unplaced_crabs:
            _ask_about_unplaced(ledger, crabs[doubtful])
        leave_out(crabs, doubtful & (ledger.mapping.unplaced_crabs != "keep"), UNPLACED)
    crabs[["set", "sure", "only"]] = found[["set", "sure", "only"]]
    # Where neither sheet names traps, the row of a visit is its crabs' own.
    unnamed = (crabs["trap"] == "") & (of_sets(sets, crabs, "trap") == "")
    crabs["own"] = (found["distance"] < NO_MATCH) & (found["sure"] | unnamed)
    for name in ("site", "location"):
        crabs[name] = crabs[name].where(crabs[name] != "", of_sets(sets, crabs, name, "").mask(found["mixed"], ""))
    if (twice := of_sets(sets, crabs, "counted", False) & (crabs["count"] > 0)).any():
        both = of_sets(sets, crabs, "file")[twice].iloc[0]
        if (twice & (crabs["gear"] != HAND)).any():
            raise InputError(
                f"{crabs.loc[twice, 'file'].iloc[0]} holds crabs of sets whose catch {both} counts already, so they "
                f"would count twice. Give {both} as effort only, or leave the other out."
            )
    return crabs


def _unlisted_crabs(ledger: Ledger, sets: pd.DataFrame, crabs: pd.DataFrame) -> pd.DataFrame:
    """The crabs that a sheet of effort counts, and that the catch lacks, as where only some were measured."""
    counted = sets[(sets["stated"] > 0) & (sets["reason"] == "")]
    caught = crabs[(crabs["reason"] == "") & (crabs["set"] != UNKNOWN)]
    own = caught[caught["sure"]].groupby("set")["count"].sum().reindex(counted.index, fill_value=0)
    lacking = (counted["stated"] - own).clip(lower=0)
    # Crabs that match no one set make up the counts of their gear and day.
    day = sets.groupby(["site", "gear", "end"], sort=False, dropna=False).ngroup()
    loose = caught[~caught["sure"]]
    spare = loose["count"].groupby(day[loose["set"]].to_numpy()).sum().reindex(day[counted.index], fill_value=0)
    lacking = (lacking.groupby(day).cumsum() - spare.to_numpy()).clip(0, lacking)
    short = counted[lacking > 0]
    for (_, header), rows in short.groupby(["file", "stated_in"]):
        if ledger.setting("counts", str(header)) != "total":
            many, first = lacking[rows.index].sum(), rows["row"].iloc[0]
            text = f"it counts more crabs than the catch holds: {many:,.0f} more, first in row {first}. Which is right?"
            options = (
                *choices(("counts", str(header)), {"total": "the count: add the others as unmeasured crabs"}),
                Choice("the catch: this counts something else", {"columns": {header: "ignore"}}),
            )
            ledger.ask_about(rows, text, options, str(header))
    more = short.assign(only=True, released=False).assign(
        count=lacking[short.index], size_mm=np.nan, set=short.index, sure=short["traps"] == 1, own=True, placed=True
    )
    return more[crabs.columns.intersection(more.columns).difference(OF_THE_CATCH)]


def link(ledger: Ledger, sets: pd.DataFrame, crabs: pd.DataFrame, default_gear: str) -> pd.DataFrame:
    """The crabs with their `set`. Those of a set that is left out have its reason as `set_reason`."""
    if "global_id" in sets:
        parents = sets["global_id"].isin(set(crabs["set_id"].unique()) - {""})
        sets["set_id"] = sets["set_id"].mask(parents, sets["global_id"])
    again = crabs.duplicated(["file", "fingerprint"])
    leave_out(crabs, again & crabs["identified"], DUPLICATE)
    crabs["own"] = True
    # A reason that a crab only borrowed from its set is dropped, as the set's final one reaches it below.
    linked = crabs["set"] != UNKNOWN
    crabs["reason"] = crabs["reason"].mask(linked & (crabs["reason"] == of_sets(sets, crabs, "reason")), "")
    loose = ~linked & (crabs["reason"] == "")
    ask_about_dates(ledger, crabs, effort=sets, among=loose)
    if (seeking := ~linked & (crabs["reason"] == "") & (crabs["count"] != 0)).any():
        found = _find_sets(ledger, sets, crabs[seeking].copy(), default_gear)
        crabs = pd.concat([crabs[~seeking], found]).sort_index()
    if "bycatch" in crabs and (other := ~linked & ~seeking & (crabs["bycatch"] > 0)).any():
        animals, used = crabs[other].copy(), sets[sets["reason"] == ""]
        complete(animals, used)
        crabs.loc[other, ["set", "only"]] = match(animals, used)[["set", "only"]]
    crabs["sure"] &= of_sets(sets, crabs, "traps") == 1
    leave_out(crabs, again & crabs["tally"] & crabs["sure"], DUPLICATE)
    count_crabs_once(ledger, crabs, sets, loose & (crabs["reason"] == ""))
    unknown = crabs["count"].isna() & (crabs["reason"] == "")
    leave_out(sets, sets.index.isin(crabs.loc[unknown & crabs["own"], "set"]), NO_COUNT)
    if "stated" in sets and sets["stated"].notna().any():
        blank = sets["stated"].isna() & sets["stated_in"].notna() & ~sets.index.isin(crabs["set"])
        # Only a column that is kept up, zeros and all, can say that a count is unknown.
        kept_up = (sets["stated"] == 0).groupby(sets["file"]).transform("any")
        leave_out(sets, blank & kept_up & (blank.groupby(sets["file"]).transform("mean") < 0.3), NO_COUNT)
        crabs = pd.concat([crabs, _unlisted_crabs(ledger, sets, crabs)], ignore_index=True)
        again, unknown = (flag.reindex(crabs.index, fill_value=False) for flag in (again, unknown))

    fate = of_sets(sets, crabs, "reason", "")
    leave_out(crabs, fate.isin(NEVER_CAUGHT_HERE), fate)
    leave_out(crabs, crabs["gear"] == IGNORE, IGNORED_GEAR)
    leave_out(crabs, unknown, NO_COUNT)
    leave_out(crabs, crabs["count"] == 0, NO_CRABS)
    leave_out(crabs, crabs["released"], RELEASED)
    caught = crabs["reason"] == ""
    ledger.note(again & caught, "Repeated catch rows without a crab id, taken for separate crabs: {}.")
    if not caught.any():
        ledger.notes.append("The catch holds no green crab: every trap was taken to be empty.")
    return crabs.assign(set_reason=fate)
