"""Both models, with stations and without, on simulated rivers whose crew chases the crabs; and false hot spots.

Run it from the checkout's root: python -m scripts.validation.station_coverage
"""

import argparse
from collections.abc import Iterator

import numpy as np
import pandas as pd

from fitting import with_worth
from fitting.stations.findings import LEVELS, station_table
from fitting.stations.model import TrapModel, fit_traps
from fitting.stations.places import POSITION
from greencrab_app.runner.runtime import prepare_jax
from greencrab_env.support.progress import listening
from scripts.bundle.simulated_stations import GEARS, YEARS, River, simulate_river
from scripts.validation.short_fits import evidence_of, short_fit

FIRST_SEED = 1000


def yearly_changes(model: TrapModel) -> np.ndarray:
    """Draws (draw, year - 1) of the log change in the catch of one set, spread evenly over the same stations."""
    years = model.sets.groupby(["year", "period"]).size().index.get_level_values("year")
    levels = np.column_stack([model.fit.draws["period"][:, years == year].mean(axis=1) for year in YEARS])
    places = np.column_stack([np.log(np.exp(model.station_effects(year)) @ model.yardstick) for year in YEARS])
    return np.diff(levels + places)


def _rows(model: str, gear_ratio: np.ndarray, changes: np.ndarray, true_changes: np.ndarray) -> Iterator[dict]:
    """From draws of logs: (draw,) of shrimp over Fukui traps, and (draw, year - 1)."""
    found = [("gear ratio", np.log(GEARS["shrimp"] / GEARS["fukui"]), gear_ratio)]
    for what, truth, draws in found + [("yearly change", *x) for x in zip(true_changes, changes.T, strict=True)]:
        middle, lower, upper = np.quantile(draws, LEVELS)
        yield {"model": model, "of": what, "covered": lower < truth < upper, "error": middle - truth}


def trap_model_trials(rivers: list[River]) -> Iterator[dict]:
    for river in rivers:
        for name, sets in (("stations", river.sets), ("none", river.sets.drop(columns=POSITION))):
            model = fit_traps(sets)
            ratio = model.effect("gear", ["shrimp", "fukui"]) @ [1, -1]
            yield from _rows(name, ratio, yearly_changes(model), np.diff(river.trappable))


def field_model_trials(rivers: list[River]) -> Iterator[dict]:
    """The change is that of the spring's adults."""
    shapes = [evidence_of((river.removals, None, None)) for river in rivers]
    for river in rivers:
        for name, removals in (("stations", with_worth(river)), ("none", river.removals)):
            draws = short_fit((removals, None, None), shapes).posterior.draws
            ratio = np.log(draws["catch_rate"].sum(axis=1)) @ [1, -1]
            yield from _rows(name, ratio, np.diff(np.log(draws["adults"])), np.diff(np.log(river.adults)))


def told_of_a_hot_spot(seed: int, station_sd: float) -> bool:
    return bool((station_table(fit_traps(simulate_river(seed, station_sd).sets))["verdict"] == "better").any())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bays", type=int, default=100, help="for the trap model")
    parser.add_argument("--fitted-bays", type=int, default=20, help="for the field model")
    options = parser.parse_args()
    prepare_jax()
    with listening(None):
        for trials, count in ((trap_model_trials, options.bays), (field_model_trials, options.fitted_bays)):
            if count:
                table = pd.DataFrame(trials([simulate_river(FIRST_SEED + bay) for bay in range(count)]))
                print(trials.__name__, table.groupby(["of", "model"]).agg(["size", "mean"]).round(3), flush=True)
        for station_sd, count in ((0.0, options.bays), (0.8, options.bays // 5)):
            told = sum(told_of_a_hot_spot(FIRST_SEED + bay, station_sd) for bay in range(count))
            print(f"With stations' log-sd {station_sd}, {told} of {count} bays were told of a hot spot.")


if __name__ == "__main__":
    main()
