"""What is known of a set besides its place: gear, bait, soak, days running and crowding."""

import numpy as np
import pandas as pd

from fitting.stations.places import UNPLACED
from greencrab_env.support.arrays import Floats, Ints

UNBAITED, UNRECORDED, OTHER_BAITS = "none", "not recorded", "other baits"
MAX_BAITS = 40
LONGEST = 4
"""Soaks and runs of this many days or more form one level."""
PRIOR_SD = {"gear": 2.5, "bait": 0.5, "soak": 0.5, "days_running": 0.3, "crowding": 0.2}
"""Assumptions, on the log scale. A soak's effect is its departure from a catch in proportion to its length."""
UNBAITED_SD = 1.5
FACTORS = ("gear", "bait", "soak", "days_running")


def days_label(days: Ints | Floats) -> np.ndarray:
    """ "1", "2", "3" or "4+", and "under 1" for half a day or less."""
    labels = np.array(["under 1", *map(str, range(1, LONGEST)), f"{LONGEST}+"], object)
    return labels[np.minimum(np.round(days), LONGEST).astype(int)]


def day_numbers(dates: pd.Series) -> Ints:
    return dates.to_numpy("datetime64[D]").astype(int)


def days_running(station: Ints, pulled: Ints, soak_days: Floats) -> Ints:
    """For each set, 1 if its station was rested when it went out, 2 if it followed one haul there, and so on."""
    put_out = pulled - np.maximum(np.round(soak_days), 1).astype(int)
    runs: dict[tuple[int, int], int] = {}
    running = np.ones(len(station), int)
    for row in np.argsort(pulled, kind="stable"):
        if station[row] != UNPLACED:
            running[row] += runs.get((station[row], put_out[row]), 0)
            runs[station[row], pulled[row]] = max(running[row], runs.get((station[row], pulled[row]), 0))
    return running


def covariates(sets: pd.DataFrame, station: Ints) -> pd.DataFrame:
    """A row per set: its level of each of the FACTORS, its `run` in days, and the `traps` hauled with it there."""
    pulled, soak_days = day_numbers(sets["date"]), sets["soak_days"].to_numpy(float)
    bait = sets["bait"].replace("", UNRECORDED)
    common = [*bait.value_counts().index[:MAX_BAITS], UNBAITED, UNRECORDED]
    run = days_running(station, pulled, soak_days)
    traps = sets.groupby([station, pulled])["year"].transform("size")
    columns = {
        "gear": sets["gear_name"],
        "bait": bait.where(bait.isin(common), OTHER_BAITS),
        "soak": days_label(soak_days),
        "days_running": days_label(run),
        "run": run,
        "traps": traps.where(station != UNPLACED, traps[station != UNPLACED].median()).fillna(1),
    }
    return pd.DataFrame(columns, sets.index)
