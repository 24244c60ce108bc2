"""Finding the trap set that each crab came from."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from fitting.records.datasets import UNKNOWN
from greencrab_env._support.arrays import Array

_KEYS = (("gear", "set_id"), ("gear", "site", "trap"), ("gear", "trap"), ("gear", "digits"), ("gear",))
"""What a crab and its set must share, from the surest to the loosest."""


def complete(crabs: pd.DataFrame, sets: pd.DataFrame) -> None:
    """Fill in a crab's missing gear and dates where its set's id, or its trap's, allows only one answer."""
    for column, key in (("gear", "set_id"), ("gear", "trap"), ("end", "set_id")):
        missing = crabs["gear"] == "" if column == "gear" else crabs["end"].isna() & crabs["start"].isna()
        if missing.any():
            pairs = sets.loc[sets[key] != "", [key, column]].drop_duplicates()
            only = pairs.drop_duplicates(key, keep=False).set_index(key)[column]
            known = missing & crabs[key].isin(only.index)
            crabs.loc[known, column] = only[crabs.loc[known, key]].to_numpy()


def _with_digits(rows: pd.DataFrame) -> pd.DataFrame:
    """A trap's number without the letters that one sheet has and the other lacks."""
    codes, labels = pd.factorize(rows["trap"])
    digits = np.array([" ".join(re.findall(r"\d+", label)) for label in labels], object)
    return rows.assign(digits=pd.Series(digits[codes], rows.index, object))


def _candidates(crabs: pd.DataFrame, sets: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Pairs that share a key: set on the same day, else in the water on the day of capture, else just before."""
    for day, direction in (("start", "nearest"), ("end", "forward"), ("end", "backward")):
        dated = crabs.loc[crabs[day].notna(), ["key", day]].rename(columns={day: "day"})
        if len(dated):
            choices = sets.assign(day=sets[day], twin=sets.duplicated(["key", day], keep=False))
            pairs = pd.merge_asof(
                dated.reset_index(names="crab").sort_values("day", kind="stable"),
                choices.reset_index(names="set").sort_values("day", kind="stable"),
                on="day", by="key", direction=direction,
            )  # fmt: skip
            last = pairs["start"] if day == "start" else pairs["end"] + pairs["slack"]
            pairs = pairs[pairs["day"].between(pairs["start"], last)]
            crabs = crabs.drop(index=pairs["crab"])
            yield pairs


def match(crabs: pd.DataFrame, sets: pd.DataFrame) -> tuple[Array, Array]:
    """For each crab the label of a row of `sets`, or UNKNOWN, and whether it is surely the crab's own set.

    A set that is not surely its own was of its gear and in the water at the time, so it gives the period.
    """
    crabs, sets = _with_digits(crabs), _with_digits(sets)
    found, sure = np.full(len(crabs), UNKNOWN), np.zeros(len(crabs), bool)
    for key in map(list, _KEYS):
        seeking = crabs.loc[~sure, [*key, "start", "end"]]
        seeking = seeking[(seeking[key] != "").all(axis=1)]
        if seeking.empty or sets.empty:
            continue
        numbers = pd.concat([seeking[key], sets[key]]).groupby(key, sort=False).ngroup().to_numpy()
        choices = sets[["start", "end", "slack", "traps"]].assign(key=numbers[len(seeking) :])
        for pairs in _candidates(seeking.assign(key=numbers[: len(seeking)]), choices):
            crab = pairs["crab"].to_numpy()
            alone = ~pairs["twin"].to_numpy(bool) & (pairs["traps"].to_numpy() == 1) & (len(key) > 1)
            better = alone | (found[crab] == UNKNOWN)
            found[crab[better]], sure[crab] = pairs["set"].to_numpy()[better], alone
    return found, sure
