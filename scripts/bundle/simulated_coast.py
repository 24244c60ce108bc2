"""Write data/simulated_coast: an invasion that spreads along a shore. The places are real, and all else is made up.

The crabs do not follow the count model. Each bay is settled at some time after the front passes it, and then grows
logistically to a ceiling of its own.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit

SHORE = {
    "Alder": (46.45, -123.95),
    "Barnacle": (46.70, -123.96),
    "Cedar": (46.90, -124.05),
    "Driftwood": (47.30, -124.28),
    "Eelgrass": (47.62, -124.39),
    "Fog": (47.91, -124.64),
    "Gull": (48.33, -124.68),
    "Heron": (48.26, -124.27),
    "Inkwell": (48.16, -123.72),
    "Jetty": (48.15, -123.16),
    "Kelp": (48.03, -122.86),
    "Limpet": (48.46, -123.00),
    "Mussel": (48.95, -122.77),
    "Nettle": (48.73, -122.54),
    "Otter": (48.48, -122.52),
    "Plover": (48.22, -122.41),
    "Quill": (47.92, -122.33),
    "Raven": (47.75, -122.50),
    "Sedge": (47.52, -122.52),
    "Teal": (47.30, -122.50),
}
SEASON = dict(zip(range(4, 10), np.array([0.5, 0.8, 1.0, 1.3, 1.4, 1.0]), strict=True))
SHRIMP_EFFECT, SOAK_POWER, SHAPE, VISIT_SD = 3.0, 0.5, 1.5, 0.4


class SimulatedCoast(NamedTuple):
    sets: pd.DataFrame  # a row for each visit and gear
    truth: pd.DataFrame  # site, year, catch_rate: crabs per 100 one-day Fukui sets, over the season


def simulate_coast(seed: int, sites: int = len(SHORE), years: int = 7, gears: bool = True) -> SimulatedCoast:
    """Monthly visits with six Fukui traps up to 2025. With `gears`, some crews add two shrimp traps halfway."""
    rng = np.random.default_rng(seed)
    along, time = np.linspace(0, 1, sites), np.arange(years)[:, None]
    names = np.array([f"{name} Bay" for name in SHORE] if sites == len(SHORE) else [f"Bay {i}" for i in range(sites)])
    latitude, longitude = (np.interp(along, np.linspace(0, 1, len(SHORE)), x) for x in np.array([*SHORE.values()]).T)
    half_full = years * (3.2 * along - 0.2) + rng.normal(0, 1.5, sites)
    settled = rng.lognormal(np.log(1.2), 0.7, sites) * expit(rng.uniform(0.6, 1.2, sites) * (time - half_full))
    strays = rng.lognormal(np.log(0.0005), 1, sites)
    waves = np.sin(2 * np.pi * (1.5 * along + rng.random((years, 1))))
    noise = rng.normal(0, 0.25, (years, 1)) + 0.3 * waves + rng.normal(0, 0.3, (years, sites))
    rate = (settled + strays) * np.exp(noise)

    year, site, month, shrimp = (x.ravel() for x in np.meshgrid(time, range(sites), [*SEASON], [0, 1], indexing="ij"))
    joined, adds = rng.integers(-2 * years, years // 2, sites), (rng.random(sites) < 0.4) & gears
    kept = (year >= joined[site]) & ((shrimp == 0) | (adds[site] & (year >= years // 2)))
    year, site, month, shrimp = year[kept], site[kept], month[kept], shrimp[kept]
    day = 1 + (7 * site + 3 * month + year) % 28
    sets, soak = np.where(shrimp, 2, 6), 1 + (day > 25)
    mean = rate[year, site] * pd.Series(SEASON)[month].to_numpy() * SHRIMP_EFFECT**shrimp * soak**SOAK_POWER
    mean *= rng.lognormal(-(VISIT_SD**2) / 2, VISIT_SD, len(mean))
    calendar = np.arange(2026 - years, 2026)
    table = {
        "site": names[site],
        "latitude": latitude[site].round(4),
        "longitude": longitude[site].round(4),
        "date": pd.to_datetime(pd.DataFrame({"year": calendar[year], "month": month, "day": day})),
        "year": calendar[year],
        "month": month,
        "gear": np.where(shrimp, "shrimp", "fukui"),
        "soak_days": soak,
        "sets": sets,
        "crabs": rng.negative_binomial(SHAPE * sets, SHAPE / (SHAPE + mean)),
    }
    index = pd.MultiIndex.from_product([calendar, names], names=["year", "site"])
    return SimulatedCoast(pd.DataFrame(table), pd.DataFrame({"catch_rate": 100 * rate.ravel()}, index).reset_index())


def as_sheet(sets: pd.DataFrame) -> pd.DataFrame:
    return sets.drop(columns=["year", "month"]).rename(columns={"sets": "traps", "crabs": "count"})


if __name__ == "__main__":
    folder, coast = Path(__file__).parents[2] / "data" / "simulated_coast", simulate_coast(seed=0)
    as_sheet(coast.sets).to_csv(folder / "traps.csv", index=False, lineterminator="\n")
    coast.truth.to_csv(folder / "truth.csv", index=False, float_format="%.4g", lineterminator="\n")
