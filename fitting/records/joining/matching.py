"""Finding the trap set that each crab came from."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from fitting.records.columns.values import calendar_days, digits
from fitting.records.datasets import UNKNOWN
from fitting.records.tables.dates import MID_MONTH

_KEYS = (
    ("set_id", "trap"), ("set_id",), ("location", "string", "trap"), ("string", "trap"), ("location", "trap"),
    ("site", "trap"), ("trap",), ("site", "digits"), ("digits",), ("location", "string"), ("location",), ("site",), (),
)  # fmt: skip
"""What a crab and its set must share beside their gear, from the surest to the loosest."""
OWN = 3 * _KEYS.index(("location", "string"))
"""A match that is closer than this is by the set's or the trap's id."""
NO_MATCH = 3 * len(_KEYS)
_CLUES = (
    ("gear", ["set_id"]), ("gear", ["set_id", "trap"]), ("gear", ["trap"]), ("gear", ["site", "trap"]),
    ("gear", ["trap", "end"]), ("gear", ["site", "trap", "end"]), ("end", ["set_id"]), ("year", ["set_id"]),
)  # fmt: skip
"""What a crab may lack, and the columns from which it may follow."""
BY_ID = tuple((column, ["set_id"]) for column in ("gear", "end", "year", "site", "location", "string", "trap"))


def complete(crabs: pd.DataFrame, sets: pd.DataFrame, clues: Iterable[tuple[str, list[str]]] = _CLUES) -> None:
    """Fill in a crab's missing gear and dates where its set's id, or its trap's, allows only one answer."""
    for column, key in clues:
        missing = crabs[[column, "start"]].isna().all(axis=1) if column in ("end", "year") else crabs[column] == ""
        if missing.any() and (named := (sets[key] != "").all(axis=1) & (sets[column] != "")).any():
            only = sets.loc[named, [*key, column]].drop_duplicates().drop_duplicates(key, keep=False)
            found = crabs.loc[missing, key].merge(only, how="left")[column].set_axis(crabs.index[missing]).dropna()
            crabs.loc[found.index, column] = found


def _prepared(rows: pd.DataFrame, months: pd.Series) -> pd.DataFrame:
    """With the traps' `digits`. In the `months` for which either sheet gives no day, every day is the middle one."""
    rows = rows.assign(digits=digits(rows["trap"]))
    if len(months):
        day = rows["end"].fillna(rows["start"])
        middle = day - calendar_days(day).dt.day + MID_MONTH
        rows[["start", "end"]] = rows[["start", "end"]].mask(middle.isin(months), middle, axis=0)
    return rows


def _candidates(crabs: pd.DataFrame, sets: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Pairs that share a key: set on the same day, else in the water on the day of capture, else just before.

    `miss` is 0 for the very day, 1 for a day in the water and 2 for one after it.
    """
    for day, direction in (("start", "nearest"), ("end", "forward"), ("end", "backward")):
        dated = crabs.loc[crabs[day].notna(), ["key", "at", day]].rename(columns={day: "day", "at": "from"})
        if len(dated):
            twin = sets.duplicated(["key", day], keep=False)
            mixed = sets[twin].groupby(["key", day])["at"].transform("nunique").reindex(sets.index) > 1
            options = sets.assign(day=sets[day], twin=twin, mixed=mixed)
            pairs = pd.merge_asof(
                dated.reset_index(names="crab").sort_values("day", kind="stable"),
                options.reset_index(names="set").sort_values("day", kind="stable"),
                on="day", by="key", direction=direction,  # type: ignore[arg-type]
            )  # fmt: skip
            last = pairs["start"] if day == "start" else pairs["end"] + pairs["slack"]
            same_site = (pairs["from"] == pairs["at"]) | (pairs["from"] == 0) | (pairs["at"] == 0)
            pairs = pairs[pairs["day"].between(pairs["start"], last) & same_site]
            crabs = crabs.drop(pairs["crab"])
            yield pairs.assign(miss=(pairs["day"] != pairs[day]) * (1 + (direction == "backward")))


def match(crabs: pd.DataFrame, sets: pd.DataFrame) -> pd.DataFrame:
    """For each crab, the label of a row of `sets` or UNKNOWN (`set`), and how it was found.

    A set that is not `sure` to be its own was of its gear and in the water at the time, so it gives the period.
    It is the `only` one if no other row of sets matched as well, though that row may stand for several traps.
    `distance` is the looseness of the closest match, and `mixed` says that sets of several sites matched as well.
    """
    found, distance = np.full(len(crabs), UNKNOWN), np.full(len(crabs), NO_MATCH)
    sure, only, mixed = np.zeros((3, len(crabs)), bool)
    months = pd.concat([rows.loc[rows["monthly"], "end"] for rows in (crabs, sets)]).drop_duplicates()
    index, crabs = crabs.index, _prepared(crabs.reset_index(drop=True), months)
    sets = _prepared(sets[sets["end"].notna()], months)
    sites = pd.Index(["", *sets["site"].unique(), *crabs["site"].unique()]).unique()
    crabs["at"], sets["at"] = (sites.get_indexer(pd.Index(rows["site"])) for rows in (crabs, sets))
    given = {name: (crabs[name] != "").to_numpy() & (sets[name] != "").any() for name in {"gear"}.union(*_KEYS)}
    for level, shared in enumerate(_KEYS):
        key = ["gear", *shared]
        seeking = ~sure & np.logical_and.reduce([given[name] for name in key])
        if not seeking.any():
            continue
        numbers = pd.concat([crabs.loc[seeking, key], sets[key]]).groupby(key, sort=False).ngroup().to_numpy()
        ours, theirs = np.split(numbers, [seeking.sum()])
        options = sets[["start", "end", "slack", "traps", "at"]].assign(key=theirs)
        for pairs in _candidates(crabs.loc[seeking, ["start", "end", "at"]].assign(key=ours), options):
            crab = pairs["crab"].to_numpy()
            alone = ~pairs["twin"].to_numpy(bool) & (pairs["traps"].to_numpy() == 1) & (3 * level < OWN)
            better = alone | (found[crab] == UNKNOWN)
            found[crab[better]], sure[crab] = pairs["set"].to_numpy()[better], alone
            mixed[crab[better]] = pairs["mixed"].to_numpy(bool)[better]
            only[crab[better]] = ~pairs["twin"].to_numpy(bool)[better]
            distance[crab] = np.minimum(distance[crab], 3 * level + pairs["miss"].to_numpy())
    return pd.DataFrame({"set": found, "sure": sure, "only": only, "distance": distance, "mixed": mixed}, index)
