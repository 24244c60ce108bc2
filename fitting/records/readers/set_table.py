"""A row for each set, with all that the sheets say of it."""

import numpy as np
import pandas as pd

from fitting.records.columns.values import calendar_days
from fitting.records.datasets import UNKNOWN
from fitting.records.joining.linking import of_sets
from fitting.records.readers.sites import named_sites
from fitting.records.rows.details import OF_THE_CATCH

CELL = ["year", "period", "gear"]


def _among(sets: pd.DataFrame, others: pd.DataFrame, key: list[str]) -> np.ndarray:
    if others.empty:
        return np.zeros(len(sets), bool)
    return pd.MultiIndex.from_frame(sets[key]).isin(pd.MultiIndex.from_frame(others[key]))


def _catches(sets: pd.DataFrame, crabs: pd.DataFrame) -> pd.DataFrame:
    """What each row of sets caught. It is unknown where a crab could have come from it or from another."""
    tied = crabs["only"] & (crabs["set"] != UNKNOWN)
    own = crabs.loc[tied, crabs.columns.intersection(["set", "count", "reason", *OF_THE_CATCH])]
    green = own["reason"] == ""
    found = pd.DataFrame({"crabs": own["count"].where(green, 0).groupby(own["set"]).sum()}, sets.index).fillna(0)
    for name in OF_THE_CATCH:
        if name not in own:
            found[name] = sets.get(name, np.nan)
            continue
        number = own[name].where(green | (name == "bycatch")).groupby(own["set"]).sum(min_count=1)
        number = number.reindex(sets.index)
        # A set with no such row had none, if others of its sheet have.
        none = number.notna().groupby(sets["file"]).transform("any") & ((found["crabs"] == 0) | (name == "bycatch"))
        found[name] = number.fillna(sets.get(name, np.nan)).fillna(none.map({True: 0, False: np.nan}))
    loose = crabs[~tied & (crabs["reason"] == "")]
    that_day = loose.assign(end=of_sets(sets, loose, "end"), site=of_sets(sets, loose, "site"))
    unsure = _among(sets, that_day, ["site", "gear", "end"]) | _among(sets, loose[loose["set"] == UNKNOWN], CELL)
    found.loc[unsure] = np.nan
    return found


def tabulate_sets(sets: pd.DataFrame, crabs: pd.DataFrame, order: pd.Index) -> pd.DataFrame:
    """The table of `Records.sets`. `order` holds the label of each single set's row."""
    table = sets[["file", "row", *CELL]].assign(
        gear_name=sets["gear_name"],
        set_date=calendar_days(sets["start"]),
        date=calendar_days(sets["end"]),
        soak_days=sets["soak_days"],
        traps=sets["traps"].astype("int64"),
        site=named_sites(sets["site"], sets["site"]),
        station=sets["location"].where(sets["location"] != sets["site"], ""),
        latitude=sets["latitude"],
        longitude=sets["longitude"],
        bait=sets["bait"].fillna("") if "bait" in sets else "",
        temperature_c=sets.get("temperature_c", np.nan),
        **_catches(sets, crabs).div(sets["traps"], axis=0),
    )
    return table.loc[order].reset_index(drop=True)
