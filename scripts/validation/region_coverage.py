"""How often the regional 90% intervals hold the true catch rate, on simulated coasts that do not follow the model.

python scripts/validation/region_coverage.py [COASTS]
"""

import runpy
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd

from fitting.counts.coast import SAMPLING, fit_coast
from fitting.counts.status import site_status

simulate_coast = runpy.run_path(str(Path(__file__).parents[1] / "bundle" / "simulated_coast.py"))["simulate_coast"]


def covered(seed: int) -> pd.DataFrame:
    sets, truth = simulate_coast(seed, sites=30, years=7)
    coast = fit_coast(sets, through=2024, sampling=replace(SAMPLING, chains=2, draws=400, extra_runs=0, progress=False))
    status, true = site_status(coast).set_index("site"), truth.pivot(index="site", columns="year", values="catch_rate")
    true = true.loc[status.index]
    return pd.DataFrame(
        {
            "seed": seed,
            "has_crabs": status["crabs"] > 0,
            "this_year": true[2024].between(status["lower"], status["upper"]),
            "next_year": true[2025].between(status["next_lower"], status["next_upper"]),
        }
    )


if __name__ == "__main__":
    coasts = int(sys.argv[1]) if sys.argv[1:] else 12
    table = pd.concat(map(covered, range(1, coasts + 1)))
    print(table.groupby("seed")[["this_year", "next_year"]].mean().agg(["mean", "sem", "min", "max"]).round(3))
    print(table.groupby("has_crabs")[["this_year", "next_year"]].agg(["mean", "size"]).round(3))
