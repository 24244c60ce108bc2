"""The `--larvae` and `--zones` files: where the larvae released in each zone settle, and which sites lie there."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.path import Path as Outline
from scipy.spatial import KDTree

from fitting.counts.neighbours import points_km
from fitting.records.tables import read_table
from fitting.records.tables.names import label_key
from greencrab_env import InputError
from greencrab_env.scenario.coast import read_exchange
from greencrab_env.support.arrays import Floats
from greencrab_env.support.text import read_text

HEADERS = {
    "released_in": ("released", "source", "from", "origin"),
    "settled_in": ("settled", "destination", "to"),
    "percent_of_released": ("percent", "share"),
    "larvae": ("count", "number"),
}
SHORE_KM = 5
"""A site this near to a zone belongs to it, as zones are drawn on the water."""
MAX_BYTES = 20_000_000


@dataclass(frozen=True, eq=False)
class Flows:
    table: pd.DataFrame  # (zone of release, zone of settlement)
    zones: pd.Series  # of each site that has one
    notes: tuple[str, ...] = ()

    def exchange(self, names: list[str], by_distance: Floats) -> Floats:
        """(source, destination). A zone's sites share its settlers equally. Sites in no zone seed only each other."""
        zones = self.zones.reindex(names)
        inside, exchange = zones.notna().to_numpy(), by_distance * np.outer(zones.isna(), zones.isna())
        own = zones[inside]
        exchange[np.ix_(inside, inside)] = self.table.loc[own, own].to_numpy() / own.map(own.value_counts()).to_numpy()
        return exchange


def _outlines(path: Path) -> list[tuple[str, Floats]]:
    """Each polygon's zone, and its outer ring (point, 2) of longitudes and latitudes."""
    text, found = read_text(path, MAX_BYTES), []
    try:
        for feature in json.loads(text)["features"]:
            about, shape = {key.lower(): x for key, x in feature["properties"].items()}, feature["geometry"]
            polygons = {"Polygon": [shape["coordinates"]], "MultiPolygon": shape["coordinates"]}[shape["type"]]
            name = str(about["name" if "name" in about else "zone"])
            found += [(name, np.array(rings[0], float)[:, [0, 1]]) for rings in polygons]
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        found = []
    if not found or not all(len(ring) > 2 and (abs(ring) <= (180, 90)).all() for _, ring in found):
        raise InputError(f'{path} must be GeoJSON polygons in degrees, each with its zone as the property "name".')
    return found


def _zones_of(places: pd.DataFrame, outlines: list[tuple[str, Floats]]) -> pd.Series:
    points, km = places.to_numpy(float), []
    for _, ring in outlines:
        edge = Outline(ring).interpolated(max(2000 // len(ring), 1))
        away = KDTree(points_km(np.array(edge.vertices)[:, ::-1])).query(points_km(points))[0]
        km.append(away * ~Outline(ring).contains_points(points[:, ::-1]))
    nearest = pd.Series([label_key(outlines[index][0]) for index in np.argmin(km, axis=0)], places.index, object)
    return nearest[np.min(km, axis=0) <= SHORE_KM]


def read_flows(path: Path, zones: Path | None, places: pd.DataFrame) -> Flows:
    """From a row for each link, or a matrix of sites. `places` has every site's latitude and longitude, or NaN."""
    sheet, sites = read_table(path, HEADERS), places.index.to_series()
    if not zones and "settled_in" not in sheet:
        return Flows(pd.DataFrame(read_exchange(path, list(sites)), sites.index, sites.index), sites)
    amount = "percent_of_released" if "percent_of_released" in sheet else "larvae"
    if not (len(sheet) and {"released_in", "settled_in", amount} <= set(sheet.headers)):
        raise InputError(f"{path} needs a row for each link, under the columns released_in, settled_in and larvae.")
    outlines = _outlines(zones) if zones else []
    own = _zones_of(places.dropna(), outlines) if zones else sites.map(label_key)
    known = {label_key(name) for name, _ in outlines} if zones else set(own)
    ends = {end: sheet.text(end).astype(str).map(label_key) for end in ("released_in", "settled_in")}
    for end, names in ends.items():
        strange = (
            f"is no zone of {zones}. Spell it as there." if zones else "is no site. If it is a zone, give --zones."
        )
        sheet.refuse(end, ~names.isin(known), strange)
    larvae = sheet.numbers(amount, 0, 1e15)
    sheet.refuse(amount, larvae.isna(), "is empty. Write 0 if no larvae went that way.")
    named = sorted({*ends["released_in"], *ends["settled_in"]})
    table = larvae.groupby([*ends.values()]).sum().unstack().reindex(index=named, columns=named).fillna(0)
    if not table.to_numpy().any():
        raise InputError(f"{path} has no larvae: every link is 0. Mend it, or leave out --larvae.")
    if (own := own[own.isin(named)]).empty:
        raise InputError(f"No site lies in a zone of {path}. Check that the sites have coordinates, or add them.")
    notes = [*sheet.notes]
    if outside := sites.drop(own.index).tolist():
        notes.append(
            f"{path} says nothing of {len(outside):,} of the sites, which are taken to seed only each other, by "
            f"distance: {', '.join(outside[:30])}{'…' * (len(outside) > 30)}."
        )
    return Flows(table / table.sum(axis=1).max(), own, tuple(notes))
