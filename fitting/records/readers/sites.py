"""Sites' totals, and whether they lie close enough to be one population."""

import numpy as np
import pandas as pd

from fitting.records.questions import Choice, Question, choices
from greencrab_env.support.arrays import Floats

ONE_SITE = "all"
"""The site of records that name none."""
NO_SITE = "not recorded"
"""The site of rows that name none, where others do."""
FAR_KM = 10
"""An assumption: sites further apart than this are not taken for one bay without asking."""
EARTH_KM = 6371


def named_sites(sites: pd.Series, all_sites: pd.Series) -> pd.Series:
    return sites.replace("", NO_SITE if (all_sites != "").any() else ONE_SITE)


def on_the_globe(sets: pd.DataFrame) -> pd.DataFrame:
    """The sets, without the positions whose latitude is none."""
    real = sets["latitude"].abs() <= 90
    return sets.assign(latitude=sets["latitude"].where(real), longitude=sets["longitude"].where(real))


def list_sites(sets: pd.DataFrame) -> pd.DataFrame:
    """site, sets, trap_days, crabs, latitude and longitude, from the table of `read_sets`. The busiest is first.

    Args:
        sets: The `data` of `read_sets`.
    """
    sets = on_the_globe(sets).assign(trap_days=sets["sets"] * sets["soak_days"])
    by_site = sets.groupby("site")
    totals = by_site[[name for name in ("sets", "trap_days", "crabs", "measured") if name in sets]].sum()
    table = totals.join(by_site[["latitude", "longitude"]].median())
    return table.sort_values("sets", ascending=False, kind="stable").reset_index()


def kilometres(points: Floats, point: Floats) -> Floats:
    """Great-circle distances between (latitude, longitude) pairs."""
    (north, east), (to_north, to_east) = np.radians(points).T, np.radians(point)
    half = np.sin((north - to_north) / 2) ** 2 + np.cos(north) * np.cos(to_north) * np.sin((east - to_east) / 2) ** 2
    distances: Floats = 2 * EARTH_KM * np.arcsin(np.sqrt(half.clip(0, 1)))
    return distances


def far_apart(sites: pd.DataFrame, sets: pd.DataFrame) -> Question | None:
    """The question to ask before these sites are fitted as one population, if any."""
    placed, unnamed = sites.dropna(subset="latitude"), list(sites["site"]) == [ONE_SITE]
    points = placed[["latitude", "longitude"]].to_numpy()
    if unnamed and len(placed):  # The ends of the cloud, less a few mistyped points.
        points = (
            on_the_globe(sets)[["latitude", "longitude"]].quantile([0.02, 0.98], interpolation="nearest").to_numpy()
        )
    if len(points) < 2:
        return None
    reach = [kilometres(points, point).max() for point in points[:2000]]
    one = int(np.argmax(reach))
    if reach[one] <= FAR_KM:
        return None
    options = choices(("one_population",), {True: "they are one population"})
    if unnamed:
        text = (
            f"traps were set {reach[one]:,.0f} km apart, but a fit is of one bay. Add a column of sites to choose one."
        )
        return Question(text, "The effort", "", tuple(f"{north:.2f}, {east:.2f}" for north, east in points), options)
    names = placed["site"].iloc[[one, int(kilometres(points, points[one]).argmax())]]
    text = (
        f'of its {len(sites):,} sites, "{names.iloc[0]}" and "{names.iloc[1]}" lie {reach[one]:,.0f} km apart, but a '
        "fit is of one bay. Which is it to be?"
    )
    keep = [
        Choice(f"only {site}: {sets:,} sets, {crabs:,} crabs", {"keep_sites": [site]})
        for site, sets, crabs in sites.sort_values("crabs", ascending=False)[["site", "sets", "crabs"]].to_numpy()
    ]
    return Question(text, "The effort", "", tuple(sites["site"][:5]), (*keep[:5], *options, *keep[5:]))
