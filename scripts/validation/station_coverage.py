"""The trap model on simulated rivers whose crew chases the crabs: coverage, false hot spots and the promised gain.

Run it from the checkout's root: python -m scripts.validation.station_coverage
"""

import argparse

import numpy as np
import pandas as pd

from fitting.stations.findings import effect_table, station_table
from fitting.stations.model import TrapModel, fit_traps
from greencrab_env.support.progress import listening
from scripts.bundle.simulated_stations import GEARS, YEARS, simulate_river


def yearly_changes(model: TrapModel) -> np.ndarray:
    """Draws (draw, year - 1) of the log change in the catch of one set, spread evenly over the same stations."""
    years = model.sets.groupby(["year", "period"]).size().index.get_level_values("year")
    levels = np.column_stack([model.fit.draws["period"][:, years == year].mean(axis=1) for year in YEARS])
    places = np.column_stack([np.log(np.exp(model.station_effects(year)) @ model.yardstick) for year in YEARS])
    return np.diff(levels + places)


def trial(seed: int) -> list[dict]:
    river, rows = simulate_river(seed), []
    for name, sets in (("stations", river.sets), ("no stations", river.sets.drop(columns=["latitude", "longitude"]))):
        model = fit_traps(sets)
        gear = effect_table(model).query("kind == 'gear' and verdict != 'reference'").iloc[0]
        found = [("gear ratio", GEARS[gear["level"]] / GEARS[gear["against"]], *gear[["ratio", "lower", "upper"]])]
        changes = np.exp(np.quantile(yearly_changes(model), (0.5, 0.05, 0.95), axis=0).T)
        found += [("yearly change", x, *y) for x, y in zip(np.exp(np.diff(river.trappable)), changes, strict=True)]
        for what, truth, middle, lower, upper in found:
            flip = -1 if what == "gear ratio" and truth < 1 else 1
            rows.append(
                {"model": name, "of": what, "covered": lower < truth < upper, "error": flip * np.log(middle / truth)}
            )
    return rows


def told_of_a_hot_spot(seed: int, station_sd: float) -> bool:
    return bool((station_table(fit_traps(simulate_river(seed, station_sd).sets))["verdict"] == "better").any())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bays", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=1000)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.bays)
    with listening(None):
        table = pd.DataFrame([row for seed in seeds for row in trial(seed)])
        summary = {
            "intervals": ("covered", "size"),
            "covered": ("covered", "mean"),
            "mean_log_error": ("error", "mean"),
        }
        print(table.groupby(["of", "model"]).agg(**summary).round(3), flush=True)
        for station_sd, count in ((0.0, len(seeds)), (0.8, len(seeds) // 4)):
            told = sum(told_of_a_hot_spot(seed, station_sd) for seed in seeds[:count])
            print(f"With stations' log-sd {station_sd}, {told} of {count} bays were told of a hot spot.")


if __name__ == "__main__":
    main()
