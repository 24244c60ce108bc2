"""What each set was worth, for the bay's model, and how that falls as a period's sets grow in number."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from fitting.counts.neighbours import points_km
from fitting.stations.covariates import covariates
from fitting.stations.model import TrapModel, complete
from fitting.stations.places import POSITION, UNPLACED, position_faults
from greencrab_env.support.arrays import Floats, Ints

NEAREST_STATION = 4
"""A later set belongs to the nearest station, if that is within this many of a station's radii."""
SOME_DRAWS = slice(None, None, 20)


def locate(model: TrapModel, sets: pd.DataFrame) -> Ints:
    """The fitted station of each of any sets, or UNPLACED."""
    stations = model.places.stations
    by_name = model.sets[model.sets["station"] != ""].groupby("station")["at"].agg(lambda at: at.mode().iloc[0])
    at = sets["station"].map(by_name).fillna(UNPLACED).to_numpy(int, copy=True)
    sound = (sets["latitude"].notna() & (position_faults(sets) == "")).to_numpy()
    if sound.any() and len(mapped := stations[POSITION].dropna()):
        km, nearest = KDTree(points_km(mapped.to_numpy(float))).query(points_km(sets[POSITION].to_numpy(float)[sound]))
        at[sound] = np.where(km * 1000 < NEAREST_STATION * model.places.radius_m, nearest, UNPLACED)
    return at


def log_rates(model: TrapModel, sets: pd.DataFrame) -> Floats:
    """Some draws (draw, set) of the log of any sets' catch per trap-day, up to a constant for each period.

    A mesh that the model has not met counts as the usual one of its gear.
    """
    sets = complete(sets)
    at, usual = locate(model, sets), model.sets.groupby("gear")["gear_name"].agg(lambda names: names.mode().iloc[0])
    met = sets["gear_name"].isin(model.levels["gear"])
    known = covariates(sets.assign(gear_name=sets["gear_name"].where(met, sets["gear"].map(usual)).fillna("")), at)
    total = np.outer(model.crowding[SOME_DRAWS], np.log(known["traps"].to_numpy(float)))
    for factor in model.levels:
        codes, levels = pd.factorize(known[factor])
        total += model.effect(factor, levels)[SOME_DRAWS][:, codes]
    for year in sets["year"].unique():
        rows = (sets["year"] == year).to_numpy()
        total[:, rows] += np.log(model.relative_rates(year)[SOME_DRAWS])[:, at[rows]]
    return total
