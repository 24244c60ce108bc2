"""Which station each set was at: by its coordinates, or by its place's name where it has none."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from fitting.counts.neighbours import points_km
from greencrab_env.support.arrays import Floats, Ints
from greencrab_env.support.errors import InputError

POSITION = ["latitude", "longitude"]
RADIUS_M = 50.0
MAX_STATIONS, MAX_STATION_YEARS = 400, 1600
"""Stations are made wider until they are this few, which bounds the time and memory of a fit."""
SITE_KM, STRAY_KM, STRAY_DAYS = 50.0, 2.0, 3
"""No set is SITE_KM from the middle of its site. One is a stray if it is over STRAY_KM out, five times as far as
nine sets in ten, and at a place that was trapped on fewer than STRAY_DAYS days."""
UNPLACED = -1


class StationGroups(NamedTuple):
    stations: pd.DataFrame  # station, latitude, longitude; the last two are NaN for one that is known only by name
    of_set: Ints  # (set,) a row of `stations`, or UNPLACED
    faults: pd.Series  # what is wrong with a set's coordinates, for those sets only
    radius_m: float


def position_faults(sets: pd.DataFrame) -> pd.Series:
    """For each set, why its coordinates cannot be right, or "" if they can be or are blank."""
    given = sets[POSITION].to_numpy(float)
    blank = np.isnan(given)
    possible = (abs(given) <= (90, 180)).all(axis=1) & given.any(axis=1)
    given = np.where(np.isfinite(given), given, 0)
    middle = np.median(points_km(given[possible]), axis=0) if possible.any() else np.full(3, np.nan)

    def distance(positions: Floats) -> Floats:
        return np.linalg.norm(points_km(positions) - middle, axis=1)

    near = possible & (distance(given) < SITE_KM)
    stray = near & (distance(given) > max(STRAY_KM, 5 * np.quantile(distance(given)[near], 0.9) if near.any() else 0))
    if stray.any():
        points, days = points_km(given[stray]), sets["date"].to_numpy()[stray]
        stray[stray] = [len(set(days[x])) < STRAY_DAYS for x in KDTree(points).query_ball_point(points, 0.2)]
    swapped = (distance(given[:, ::-1]) < SITE_KM) | ((abs(given[:, 0]) > 90) & (abs(given) <= (180, 90)).all(axis=1))
    unsigned = np.any([distance(given * signs) < SITE_KM for signs in ((1, -1), (-1, 1), (-1, -1))], axis=0)
    faults = {
        "": blank.all(axis=1) | (near & ~stray),
        "only one of latitude and longitude is given": blank.any(axis=1),
        "far from all the other sets": stray,
        "latitude and longitude seem to be swapped": swapped,
        "a minus sign seems to be missing or extra": unsigned,
        "not a position in decimal degrees": ~possible,
    }
    return pd.Series(np.select(list(faults.values()), list(faults), "far from all the other sets"), sets.index)


def _centres(points: Floats, radius_km: float) -> Ints:
    """Rows of `points`, no two within the radius, that leave none further than about it. Busy spots come first."""
    _, first, sets = np.unique(np.round(points / (radius_km / 4)), axis=0, return_index=True, return_counts=True)
    near = KDTree(points[first]).query_ball_point(points[first], radius_km)
    taken, centres = np.zeros(len(first), bool), []
    for spot in np.argsort([-sets[others].sum() for others in near], kind="stable"):
        if not taken[spot]:
            centres.append(first[spot])
            taken[near[spot]] = True
    return np.array(centres)


def _by_position(placed: pd.DataFrame, radius_m: float) -> tuple[pd.DataFrame, Ints]:
    """Stations in order along the site, each at a spot where a trap has really been, and the nearest to each set."""
    if placed.empty:
        return placed[["station", *POSITION]], np.zeros(0, int)
    points = points_km(placed[POSITION].to_numpy(float))
    centres = _centres(points, radius_m / 1000)
    along = np.linalg.svd(points[centres] - points[centres].mean(axis=0), full_matrices=False)[2][0]
    centres = centres[np.argsort(points[centres] @ along)]
    if placed[POSITION].iloc[centres[0]].sum() > placed[POSITION].iloc[centres[-1]].sum():  # From the south-west.
        centres = centres[::-1]
    nearest = KDTree(points[centres]).query(points)[1]
    named = placed["station"].groupby(nearest).agg(lambda names: names.mode().iloc[0])
    numbers = pd.Series([f"S{number + 1:0{len(str(len(centres)))}}" for number in range(len(centres))])
    names = named.where(named != "", numbers)
    names = names.where(~names.duplicated(keep=False), names + " " + numbers)
    return placed.iloc[centres][POSITION].assign(station=names.to_numpy()), nearest


def find_stations(sets: pd.DataFrame, radius_m: float = RADIUS_M) -> StationGroups:
    """Group sets into stations. A set with a name and no sound coordinates goes where that name's other sets were."""
    faults = position_faults(sets)
    sets = sets[["year", "station", *POSITION]].copy()
    sets.loc[faults != "", POSITION] = np.nan
    usual = sets[sets["station"] != ""].groupby("station")[POSITION].transform("median")
    sets[POSITION] = sets[POSITION].fillna(usual)
    placed = sets["latitude"].notna().to_numpy()
    named = ~placed & (sets["station"] != "").to_numpy()
    of_set = np.full(len(sets), UNPLACED)
    codes, names = pd.factorize(sets["station"][named], sort=True)
    if len(names) >= MAX_STATIONS or len(sets[named].drop_duplicates(["station", "year"])) >= MAX_STATION_YEARS - 50:
        raise InputError(
            f"The sets name {len(names):,} stations without coordinates, which are too many to compare. "
            "Give their coordinates, or group them under fewer names."
        )
    while True:
        stations, of_set[placed] = _by_position(sets[placed], radius_m)
        of_set[named] = len(stations) + codes
        years = len(set(zip(of_set, sets["year"], strict=True)))
        if len(stations) <= 1 or (len(stations) + len(names) <= MAX_STATIONS and years <= MAX_STATION_YEARS):
            stations = pd.concat([stations, pd.DataFrame({"station": names})], ignore_index=True)
            return StationGroups(stations[["station", *POSITION]], of_set, faults[faults != ""], radius_m)
        radius_m *= 1.5


def reaches(places: StationGroups, radius_m: float) -> Ints:
    """Groups (station + 1,) of neighbouring stations. Those with no position, and sets with no place, form one."""
    points = points_km(places.stations[POSITION].to_numpy(float))
    reach, mapped = np.full(len(points) + 1, UNPLACED), np.flatnonzero(np.isfinite(points).all(axis=1))
    if len(mapped):
        reach[mapped] = KDTree(points[mapped][_centres(points[mapped], radius_m / 1000)]).query(points[mapped])[1]
    return reach
