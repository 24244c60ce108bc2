"""Write data/reference-points/simulated_survey.csv: a falling stock, hidden by ever better trapping."""

from pathlib import Path

import numpy as np
import pandas as pd

YEARS = np.arange(2015, 2025)
TRUE_INDEX = np.array([2.0, 2.2, 1.8, 1.9, 1.4, 1.1, 0.8, 0.7, 0.6, 0.55])
"""Crabs in a one-day minnow set at a typical site and depth."""
SHRIMP_EFFECT, DEPTH_EFFECT, SHAPE = 1.0, -0.3, 2.0


def soak_effect(days: np.ndarray) -> np.ndarray:
    return 0.45 * (days - 1) - 0.08 * (days - 1) ** 2


def simulate_survey(seed: int, sets_a_year: int = 150) -> pd.DataFrame:
    """Crews move to shrimp traps, longer soaks and richer sites as the years pass."""
    rng = np.random.default_rng(seed)
    year = np.repeat(np.arange(len(YEARS)), sets_a_year)
    drift = year / year.max()
    site_effects = np.linspace(-0.7, 0.7, 8)
    site = rng.binomial(len(site_effects) - 1, 0.25 + 0.5 * drift)
    shrimp = rng.random(len(year)) < 0.1 + 0.7 * drift
    soak = 1 + rng.binomial(3, 0.05 + 0.4 * drift)
    depth = rng.normal(3, 1, len(year)).round(1)
    effects = SHRIMP_EFFECT * shrimp + soak_effect(soak) + DEPTH_EFFECT * (depth - 3)
    local = site_effects + rng.normal(0, 0.12, (len(YEARS), len(site_effects)))
    mean = TRUE_INDEX[year] * np.exp(effects + local[year, site])
    return pd.DataFrame(
        {
            "year": YEARS[year],
            "location": np.array(list("ABCDEFGH"))[site],
            "gear": np.where(shrimp, "shrimp", "minnow"),
            "soak_days": soak,
            "depth": depth,
            "count": rng.negative_binomial(SHAPE, SHAPE / (SHAPE + mean)),
        }
    )


if __name__ == "__main__":
    path = Path(__file__).parents[2] / "data" / "reference-points" / "simulated_survey.csv"
    simulate_survey(seed=0).to_csv(path, index=False, lineterminator="\n")
