"""Estimate what joins a coast's bays: how far larvae go, and how far good years are shared.

    python scripts/bundle/coast_links.py larval_exchange_2013_2025.csv larval_zones.geojson coast_summers_to_2023.csv

The summers stop at 2022 here, because 2023 is kept for scoring forecasts. ± is a jackknife's error over years.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import minimize, minimize_scalar
from scipy.spatial.distance import cdist
from scipy.special import log_softmax
from scipy.stats import nbinom

from fitting.counts.neighbours import points_km

LAST_YEAR, LEAST_YEARS, LEAST_CRABS_A_YEAR = 2022, 4, 5


def show(name, estimate, years):
    whole, parts = estimate(years), np.array([estimate(np.delete(years, i)) for i in range(len(years))])
    print(f"{name}: {whole:.2f} ± {parts.std() * np.sqrt(len(years) - 1):.2f}")


def larvae(exchange, zones):
    features = json.loads(Path(zones).read_text())["features"]
    names = [zone["properties"]["name"] for zone in features]
    centres = points_km(np.array([np.mean(zone["geometry"]["coordinates"][0][1:], axis=0)[::-1] for zone in features]))
    km, table = cdist(centres, centres), pd.read_csv(exchange).set_index(["year", "released_in", "settled_in"])
    counts = np.array([year["larvae"].droplevel(0).unstack().loc[names, names] for _, year in table.groupby("year")])
    years = np.arange(len(counts))

    def range_km(kept, moved_only=False):
        away = km + 1e6 * moved_only * np.eye(len(km))
        total = counts[kept].sum(axis=0) * (away < 1e6)
        return minimize_scalar(lambda r: -(total * log_softmax(-away / r, axis=1)).sum(), bounds=(1, 500)).x

    def log_sd(caught, mean):
        """Of the lognormal that has the variance found beyond Poisson's."""
        caught, mean = caught[:, mean > 0], mean[mean > 0]
        shape = np.exp(minimize(lambda k: -nbinom.logpmf(caught, np.exp(k), 1 / (1 + mean / np.exp(k))).sum(), 1).x[0])
        return np.sqrt(np.log1p(len(caught) / (len(caught) - 1) / shape))

    show("Share that settles in its own zone", lambda y: np.trace(counts[y].sum(axis=0)) / counts[y].sum(), years)
    show("Range of exp(-km / range), in km", range_km, years)
    show("The same, from larvae that left their zone", lambda y: range_km(y, True), years)
    for name, part in (("link", counts), ("zone's settlers", counts.sum(axis=1)), ("total", counts.sum(axis=(1, 2)))):
        part = part.reshape(len(years), -1)
        show(f"Yearly log sd of a {name}", lambda y, part=part: log_sd(part[y], part[y].mean(axis=0)), years)


def ocean(summers):
    """From the log catch rates of established sites' Fukui traps, each less its site's mean."""
    table = pd.read_csv(summers).query(f"trap_type == 'Fukui' and year <= {LAST_YEAR}")
    sites = table.groupby("site_name").agg(years=("year", "nunique"), crabs=("catch", "median"))
    kept = sites.index[(sites["years"] >= LEAST_YEARS) & (sites["crabs"] >= LEAST_CRABS_A_YEAR)]
    totals = table[table["site_name"].isin(kept)].groupby(["year", "site_name"])[["catch", "effort"]].sum()
    rates = np.log((totals["catch"] + 0.5) / totals["effort"]).unstack()
    rates = rates.reindex(range(rates.index.min(), LAST_YEAR + 1))
    points = points_km(table.groupby("site_name")[["latitude", "longitude"]].median().loc[rates.columns].to_numpy())
    km, others = cdist(points, points), ~np.eye(len(points), dtype=bool)
    departures = (rates - rates.mean()).to_numpy()
    print(f"{len(points)} sites, {np.isfinite(departures).sum()} site-years")

    def covariance(years, pairs, lag=0):
        years = years[np.isin(years + lag, years)]
        return np.nanmean((departures[years, :, None] * departures[years + lag, None, :])[:, pairs])

    years = np.arange(len(rates))
    show("Log sd of a site's years", lambda y: np.sqrt(covariance(y, ~others)), years)
    for name, pairs in (
        ("any two sites", others),
        ("sites within 50 km", others & (km < 50)),
        ("sites farther apart", km >= 50),
    ):
        show(f"Correlation of {name}", lambda y, pairs=pairs: covariance(y, pairs) / covariance(y, ~others), years)
    for name, pairs in (("the shared part", others), ("a site", ~others)):
        show(f"Persistence of {name}", lambda y, pairs=pairs: covariance(y, pairs, 1) / covariance(y, pairs), years)


def occupancy(summers):
    table = pd.read_csv(summers).query(f"year <= {LAST_YEAR}")
    fukui = table.query("trap_type == 'Fukui'").groupby("site_name")[["catch", "effort"]].sum().query("catch >= 5")
    print(
        f"Log sd of catch rates among {len(fukui)} sites with 5 crabs: {np.log(fukui.catch / fukui.effort).std():.2f}"
    )
    found = table.groupby(["site_name", "year"])["catch"].sum().groupby("site_name").cumsum() > 0
    print(f"Share of sites with no crab yet: {1 - found.groupby('site_name').last().mean():.2f}")
    again = found[found.groupby("site_name").shift().eq(False)]
    print(f"First catches in a year of trapping at a site so far empty: {again.sum()} of {len(again)}")


if __name__ == "__main__":
    larvae(*sys.argv[1:3])
    ocean(sys.argv[3])
    occupancy(sys.argv[3])
