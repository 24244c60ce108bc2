"""The trap model on the two Makah rivers: fitted to the earlier years, and scored on one later year.

A set's score is the log probability of its catch, given its period's total: beta-binomial about the set's predicted
share. The rival knows only the gear, and is fitted in the same way without places or baits. Each forecaster's one
dispersion is set to suit it best on the scored year.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import betabinom

from fitting.records import read_records
from fitting.stations.findings import station_table
from fitting.stations.model import fit_traps
from fitting.stations.worth import locate, log_rates
from greencrab_env.support.progress import listening

RIVERS = ("Tsoo-Yess River", "Wa'atch River")
NO_TRAPS = {"gears": {"LADNER RING": "ignore", "HOLDING CAGE": "ignore"}}
GEAR_ONLY = ["year", "period", "date", "gear", "gear_name", "crabs"]


def shares(sets: pd.DataFrame, log_rate: np.ndarray) -> pd.Series:
    weights = sets["soak_days"] * np.exp(log_rate)
    return (weights / weights.groupby(sets["period"]).transform("sum")).clip(upper=1 - 1e-9)


def scored(sets: pd.DataFrame, year: int) -> pd.DataFrame:
    earlier, later = sets[sets["year"] < year], sets[(sets["year"] == year) & sets["crabs"].notna()]
    model, plain = fit_traps(earlier), fit_traps(earlier[GEAR_ONLY])
    by_gear = shares(later, log_rates(plain, later[GEAR_ONLY]).mean(axis=0))
    totals = later.groupby("period")["crabs"].transform("sum").round()

    def log_scores(share: pd.Series) -> np.ndarray:
        tried = (betabinom.logpmf(later["crabs"].round(), totals, k, k / share - k) for k in np.geomspace(0.1, 10, 40))
        return max(tried, key=np.sum)

    rate = station_table(model)["relative_rate"].reindex(locate(model, later), fill_value=1).to_numpy()
    by_rank = later.assign(expected=by_gear * totals, rate=rate)
    by_rank["gain"] = log_scores(shares(later, log_rates(model, later).mean(axis=0))) - log_scores(by_gear)
    # Sets at the station on a third's edge are split at random.
    return by_rank.assign(
        third=pd.qcut(by_rank["rate"].sample(frac=1, random_state=0).rank(method="first"), 3, labels=False)
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sheet", type=Path, help="makah_positions_2018_2023.csv")
    parser.add_argument("--year", type=int, default=2023)
    options = parser.parse_args()
    tables = {}
    with listening(None):
        for river in RIVERS:
            records = read_records(options.sheet, options.sheet, NO_TRAPS, site=river, edges=(*range(1, 352, 15), 367))
            tables[river] = scored(records.sets, options.year)
    for name, table in (tables | {"Both": pd.concat(tables.values())}).items():
        gain, thirds = table["gain"], table.groupby("third")[["crabs", "expected"]].sum()
        by_period = gain.groupby([table["site"], table["period"]]).sum()
        by_set, by_period = (x.std() * len(x) ** 0.5 for x in (gain, by_period))
        print(
            f"{name}, {len(table):,} sets: a lead of {gain.sum():.0f}, with a standard error of "
            f"{by_set:.0f} over sets and {by_period:.0f} over periods. "
            f"Worst to best third: {(thirds['crabs'] / thirds['expected']).round(2).tolist()}"
        )


if __name__ == "__main__":
    main()
