"""What each set was worth, for the bay's model, and how that falls as a period's sets grow in number."""

from dataclasses import replace
from typing import cast

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from fitting.counts.neighbours import points_km
from fitting.records import Records
from fitting.records.datasets import Removals
from fitting.stations.covariates import covariates
from fitting.stations.layout import placement_gain
from fitting.stations.model import TrapModel, complete, fit_traps
from fitting.stations.places import POSITION, UNPLACED, position_faults
from greencrab_env.model.equations import diminished
from greencrab_env.model.provenance import Placement
from greencrab_env.support.arrays import Floats, Ints

NEAREST_STATION = 4
"""A later set belongs to the nearest station, if that is within this many of a station's radii."""
SOME_DRAWS = slice(None, None, 20)
LEAST_PLACED, LEAST_CRABS = 0.5, 30
"""The share of sets with a place and a known catch, and the crabs, that the bay's model needs to use places."""
DIMINISHING = (0.15, 0.15)
"""The assumed mean and sd of the power by which a period's sets diminish, before the records are seen."""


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


def _diminishing(sets: pd.DataFrame, worth: Floats, usual_sets: float) -> tuple[float, float]:
    """The mean and sd of the power in `diminished`, from how the mean of `worth` (draw, set) fell with a period's sets.

    Periods are compared within their years. The doubt is that of the draws and that of the line through the periods.
    """
    periods = sets.groupby(["year", "period"])
    counts, period = periods.size(), periods.ngroup().to_numpy()
    means = np.log([np.bincount(period, draw) / counts.to_numpy() for draw in worth])
    table = pd.DataFrame(np.column_stack([np.log(diminished(counts.to_numpy(), usual_sets, 1.0)), means.T]))
    year, weight = counts.index.get_level_values("year"), np.minimum(counts.to_numpy(), usual_sets)
    centres = table.mul(weight, axis=0).groupby(year).transform("sum")
    centres = centres.div(pd.Series(weight).groupby(year).transform("sum"), axis=0)
    x, *ys = (table - centres).mul(np.sqrt(weight), axis=0).to_numpy().T
    if (freedom := len(x) - year.nunique() - 1) < 3 or x @ x < 1e-9:
        return DIMINISHING
    slopes = np.array(ys) @ x / (x @ x)
    scatter = np.mean(ys, axis=0) - slopes.mean() * x
    precisions = 1 / np.array([slopes.var() + scatter @ scatter / freedom / (x @ x) + 1e-9, DIMINISHING[1] ** 2])
    return float(np.average([slopes.mean(), DIMINISHING[0]], weights=precisions)), float(precisions.sum() ** -0.5)


def with_worth(records: Records, through: int | None = None, seed: int = 0) -> Removals:
    """The removals for `fit_site`, with what their sets were worth. Records with few places or crabs are unchanged.

    A set's worth allows for its station, bait, soak, days running and crowding, and multiplies its trap-days. It
    averages 1 over the last year's catching power. It leaves out the gear, which the bay's model estimates.

    Args:
        records: From `read_records`.
        through: The last year to learn from; later sets are judged by the earlier ones. By default, every year.
        seed: For the trap model's draws.
    """
    sets = complete(records.sets)
    seen = (sets["year"] <= (through or sets["year"].max())).to_numpy()
    placed = sets["latitude"].notna() | (sets["station"] != "")
    if not (placed & sets["crabs"].notna())[seen].mean() >= LEAST_PLACED or sets["crabs"][seen].sum() < LEAST_CRABS:
        return records.removals
    model = fit_traps(sets[seen], seed=seed)
    if len(model.places.stations) < 2 or not (gain := placement_gain(model)):
        return records.removals
    meshes = pd.DataFrame(model.effect("gear", model.sets["gear_name"])[SOME_DRAWS].T, model.sets["gear"])
    by_set = meshes.groupby(level=0).mean().reindex(sets["gear"])
    gears = by_set.fillna(pd.Series(model.effect("gear", "")[SOME_DRAWS, 0])).to_numpy().T
    logs = log_rates(model, sets) - gears
    worth, last = np.exp(logs.mean(axis=0)), (sets["year"] == model.last_year).to_numpy()
    worth /= np.average(worth[last], weights=(np.exp(gears.mean(axis=0)) * sets["soak_days"])[last])
    usual_sets = float(sets[last].groupby("period")["year"].transform("size").mean())
    power, power_sd = _diminishing(sets[seen], np.exp(logs[:, seen]), usual_sets)
    days = (
        sets.assign(worth=worth * sets["soak_days"]).groupby(["gear", "year", "period"])[["worth", "soak_days"]].sum()
    )
    slots = range(records.removals.calendar.periods + 1)
    by_slot = (days["worth"] / days["soak_days"]).round(4).unstack().reindex(columns=slots).fillna(1.0)
    tables: dict[str, dict[str, list[float]]] = {}
    for (gear, year), *factors in by_slot.itertuples():
        tables.setdefault(gear, {})[str(year)] = factors
    curve = {"usual_sets": usual_sets, "diminishing": power, "diminishing_sd": power_sd}
    return replace(records.removals, placement=cast(Placement, {"worth": tables, **gain._asdict(), **curve}))
