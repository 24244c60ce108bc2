"""How often `impact`'s 90% intervals hold the true share avoided, over bays simulated crab by crab and then fitted.

The truth is the same bay, with the same recruits and winters, played again on the whole-crab simulator with no traps.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd
from fit_coverage import random_bay

from fitting import Sampling, fit_site
from fitting.ipm import removals
from fitting.ipm.simulate import SimulatedSite, simulate_site
from greencrab_app import workflows
from greencrab_app.runner.runtime import prepare_jax
from greencrab_env import Scenario
from greencrab_env.simulation.dynamics import kilograms


def true_measures(site: SimulatedSite) -> pd.Series:
    """By year and measure."""
    left, crabs = site.abundance.copy(), site.removals.crabs
    np.subtract.at(left, (crabs["year"] - site.years[0], crabs["period"], crabs["size_bin"]), 1)
    mean, adults = left.mean(axis=1), site.spring_abundance[:-1].sum(axis=1)
    measures = {"crabs": mean.sum(axis=1), "adults": adults, "biomass_kg": mean @ kilograms(Scenario())}
    return pd.DataFrame(measures, site.years).unstack().swaplevel()


def one_bay(seed: int, folder: Path, draws: int) -> pd.DataFrame:
    sets, scenario = random_bay(seed)
    trapped, untrapped = (simulate_site(x, scenario, seed, soak_days=(1, 1, 1, 2)) for x in (sets, 0 * sets))
    if not (path := folder / "posterior.nc").exists():
        fit_site(trapped.removals, sampling=Sampling(1, 125, draws, seed=seed, progress=False, max_depth=6)).save(path)
    if not (folder / "impact.csv").exists():
        workflows.impact(path, out=folder)
        print(f"Bay {seed}: {len(trapped.removals.crabs):,} crabs; {time.process_time():.0f} s so far", flush=True)
    table = pd.read_csv(folder / "impact.csv")
    truth = 1 - true_measures(trapped) / true_measures(untrapped)
    return table.assign(bay=seed, truth=truth[list(zip(table["year"], table["measure"], strict=True))].to_numpy())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bays", type=int, default=40)
    parser.add_argument("--draws", type=int, default=500, help="of each fit's one chain")
    parser.add_argument("--out", type=Path, default=Path("out/impact-coverage"), help="finished fits are not repeated")
    options = parser.parse_args()
    prepare_jax()
    removals.LEAST_ROWS = 512  # Enough for nearly every bay, so that the fits share one compiled program.
    table = pd.concat(
        one_bay(seed, options.out / f"{seed}-{options.draws}", options.draws) for seed in range(options.bays)
    )
    table = table[(table["measure"] != "adults") | (table["year"] > table["year"].min())]  # Nothing is avoided yet.
    table = table.assign(
        covered=table["truth"].between(table["lower"], table["upper"]),
        error=table["share_avoided"] - table["truth"],
        width=table["upper"] - table["lower"],
    )
    print(table.groupby("measure")[["covered", "truth", "error", "width"]].mean().round(3).to_string())
    by_bay = table.groupby("bay")["covered"].mean()
    print(f"{by_bay.mean():.1%} ± {by_bay.sem():.1%} of {len(table)} intervals, in {len(by_bay)} bays")


if __name__ == "__main__":
    main()
