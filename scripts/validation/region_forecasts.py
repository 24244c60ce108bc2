"""Score the regional forecast on a later year of real records, against "the same as last year".

    python scripts/validation/region_forecasts.py FILE THROUGH [THROUGH ...]

The naive forecast is last year's catch, plus a little so that a zero is not certain, scaled to the new effort, with a
negative binomial spread. That little and that spread are the best for each score in the very year that is scored,
which flatters it. Only sites trapped in both years count.
"""

import sys
import time
from itertools import product

import numpy as np
import pandas as pd
from scipy.stats import nbinom

from fitting.counts.coast import fit_coast
from fitting.counts.forecast import forecast_catch
from fitting.records import read_sets
from greencrab_app.runner.runtime import prepare_jax


def compare(sets: pd.DataFrame, through: int) -> dict[str, float]:
    began = time.process_time()
    coast = fit_coast(sets, through=through)
    seconds = time.process_time() - began
    last, then = (sets[sets["year"] == y].groupby("site")[["sets", "crabs"]].sum() for y in (through, through + 1))
    forecast = forecast_catch(coast, sets[sets["year"] == through + 1])
    table = forecast.table().set_index("site").assign(crabs=then["crabs"], log=forecast.log_scores(then["crabs"]))
    new, table = table.drop(coast.sites.index, errors="ignore"), table[table.index.isin(last.index)]
    last, caught = last.loc[table.index], table["crabs"].to_numpy()

    logs, briers = [], []
    for little, shape in product(np.geomspace(0.003, 1, 25), np.geomspace(0.1, 30, 25)):
        mean = ((last["crabs"] + little) / last["sets"] * table["sets"]).to_numpy()
        naive = nbinom(shape, shape / (shape + mean))
        logs.append(naive.logpmf(caught))
        briers.append((naive.sf(0) - (caught > 0)) ** 2)
    log, naive_log = table["log"].to_numpy(), max(logs, key=np.sum)
    brier, naive_brier = (table["chance_of_any"].to_numpy() - (caught > 0)) ** 2, min(briers, key=np.sum)
    return {
        "year": through + 1,
        "processor_seconds": seconds,
        **{
            name: coast.convergence[name] for name in ("converged", "max_r_hat", "min_ess_bulk", "divergences", "draws")
        },
        "sites": len(table),
        "log_score": log.sum(),
        "naive_log_score": naive_log.sum(),
        "log_difference_se": (log - naive_log).std(ddof=1) * len(table) ** 0.5,
        "brier": brier.mean(),
        "naive_brier": naive_brier.mean(),
        "brier_difference_se": (brier - naive_brier).std(ddof=1) / len(table) ** 0.5,
        "within_90": table["crabs"].between(table["lower"], table["upper"]).sum(),
        "sites_with_crabs": (caught > 0).sum(),
        "expected_sites": table["chance_of_any"].sum(),
        "new_sites": len(new),
        "new_within_90": new["crabs"].between(new["lower"], new["upper"]).sum(),
    }


if __name__ == "__main__":
    prepare_jax()
    records = read_sets(sys.argv[1], sys.argv[1]).data
    print(pd.DataFrame(compare(records, int(year)) for year in sys.argv[2:]).set_index("year").round(4).T.to_string())
