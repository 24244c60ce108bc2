"""Print the figures of greencrab_env/model/gear_ratios.py, from a coast's catch and effort by site, year and gear.

A site's ratio compares the gears within each year (Mantel and Haenszel). Sites are then pooled with a normal spread,
by restricted maximum likelihood.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

LEAST_SETS, LEAST_CRABS = 10, 10
CLUMPING, SET_VARIANCE = 2.0, 1.0
"""Assumed: the variance of the log of a total of c crabs from n sets is CLUMPING / c + SET_VARIANCE / n."""


def site_ratios(table: pd.DataFrame, gear: str) -> pd.DataFrame:
    """Each site's log ratio of the gear to Fukui traps, and its variance."""
    wide = table.pivot_table(["catch", "effort"], ["site_name", "year"], "trap_type", "sum")
    crabs, sets = wide["catch"][[gear, "Fukui"]], wide["effort"][[gear, "Fukui"]]
    both = (sets >= LEAST_SETS).all(axis=1)
    crabs, sets = crabs[both], sets[both]
    weighted = ((crabs + 0.25) * sets.to_numpy()[:, ::-1]).div(sets.sum(axis=1), axis=0).groupby("site_name").sum()
    crabs, sets = crabs.groupby("site_name").sum(), sets.groupby("site_name").sum()
    variance = (CLUMPING / (crabs + 0.5) + SET_VARIANCE / sets).sum(axis=1)
    ratios = pd.DataFrame({"log_ratio": np.log(weighted[gear] / weighted["Fukui"]), "variance": variance})
    return ratios[crabs.sum(axis=1) >= LEAST_CRABS]


def pooled(ratios: pd.DataFrame) -> tuple[float, float]:
    """The mean log ratio, and the standard deviation of a new site's about it."""

    def fit(sd: float) -> tuple[float, float, float]:
        weights = 1 / (ratios["variance"] + sd**2)
        mean = np.average(ratios["log_ratio"], weights=weights)
        loss = (weights * (ratios["log_ratio"] - mean) ** 2 - np.log(weights)).sum() + np.log(weights.sum())
        return loss, mean, np.sqrt(sd**2 + 1 / weights.sum())

    return fit(minimize_scalar(lambda sd: fit(sd)[0], bounds=(0, 3)).x)[1:]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", type=Path, help="coast_summers_to_2023.csv")
    table = pd.read_csv(parser.parse_args().table)
    for gear in ("Minnow", "Shrimp"):
        ratios = site_ratios(table, gear)
        mean, sd = pooled(ratios)
        print(f'"{gear.lower()}": GearRatio({np.exp(mean):.2f}, {sd:.2f}, {len(ratios)}),')


if __name__ == "__main__":
    main()
