"""Make the simulated river in data/simulated_stations, whose sets have positions, and the truth behind it.

Its crew chases the crabs: each year it knows the good places better, and it puts its best gear at the best of them.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from fitting.records.datasets import Removals
from fitting.stations.covariates import day_numbers, days_running
from greencrab_env import Scenario
from greencrab_env.model.equations import EDGES
from greencrab_env.simulation.simulator import Simulator
from greencrab_env.support.output import staged

YEARS, PERIODS, STATIONS, SPACING_M = (2021, 2022, 2023), range(1, 14), 24, 130
ORIGIN = (45.0, -133.0)
"""In the open Pacific, so that nobody takes it for a real river."""
CHASING = (0.0, 1.0, 2.0)
"""By year, the power of a station's rate, as the crew guesses it, by which it is chosen."""
GEARS = {"shrimp": 4.0, "fukui": 1.0}
BAITS = {"herring": 1.0, "mackerel": 1.3, "none": 0.3}
RUNNING, CROWDING, SHAPE = (1.0, 0.75, 0.65), -0.15, 3.0
LUCK_SD = {"period": 0.25, "day": 0.15, "gear": 0.2, "visit": 0.3}
BYCATCH = {"shrimp": 1.5, "fukui": 0.8}
HAZARD = 3e-4
RIVER = Scenario().replace(
    years=len(YEARS),
    start_abundance=1500,
    recruitment={"kind": "normal", "mean": 2500, "sd": 800},
    parameters={"winter_mortality": 0.4}
    | {f"{gear}_max_hazard": HAZARD * ratio for gear, ratio in GEARS.items()}
    | {f"{gear}_{name}": value for gear in GEARS for name, value in (("midpoint", 42), ("steepness", 0.35))},
)


class River(NamedTuple):
    sets: pd.DataFrame  # as `Records.sets`
    removals: Removals
    stations: pd.DataFrame  # latitude, longitude, and each year's true rate
    adults: np.ndarray  # (year,) in spring
    trappable: np.ndarray  # (year,) the mean over the periods of the log catch of a Fukui set at an average place


def _stations(rng: np.random.Generator, sd: float) -> pd.DataFrame:
    """Along a bend. Neighbours are alike, and a fifth of the variance is new each year."""
    along = np.arange(STATIONS) * SPACING_M
    east, north = 0.8 * along, 330 * np.sin(along / 450)
    field = np.linalg.cholesky(0.6 * np.exp(-abs(along[:, None] - along) / 400) + 0.4 * np.eye(STATIONS))
    lasting, *yearly = rng.standard_normal((1 + len(YEARS), STATIONS)) @ field.T
    rates = np.exp(sd * (0.8**0.5 * lasting + 0.2**0.5 * np.array(yearly)))
    table = pd.DataFrame((rates / rates.mean(axis=1, keepdims=True)).T, columns=YEARS)
    return table.assign(latitude=ORIGIN[0] + north / 111_200, longitude=ORIGIN[1] + east / 78_630)


def _sets(rng: np.random.Generator, stations: pd.DataFrame) -> pd.DataFrame:
    """Each period has one to three days running, with one to four traps at each of six stations."""
    rows = []
    for year, chasing in zip(YEARS, CHASING, strict=True):
        guess = np.log(stations[year].to_numpy()) + rng.normal(0, 0.3, STATIONS)
        for period in PERIODS:
            first = np.datetime64(RIVER.calendar.dates(year, period)[0]) + 4
            for day in range(rng.integers(1, 4)):
                if day == 0 or rng.random() < 0.3:
                    chosen = np.argsort(-chasing * guess - rng.gumbel(size=STATIONS))[:6]
                for at in np.repeat(chosen, rng.integers(1, 5, len(chosen))):
                    better = guess[at] > np.median(guess[chosen])
                    rows.append(
                        (year, period, first + day, at, "shrimp" if rng.random() < 0.2 + 0.6 * better else "fukui")
                    )
    sets = pd.DataFrame(rows, columns=["year", "period", "date", "at", "gear"])
    scatter = rng.normal(0, 8, (len(sets), 2)) / (111_200, 78_630)
    sets[["latitude", "longitude"]] = (stations.loc[sets["at"], ["latitude", "longitude"]].to_numpy() + scatter).round(
        5
    )
    return sets.assign(bait=rng.choice(list(BAITS), len(sets), p=(0.7, 0.27, 0.03)), soak_days=1.0)


def _exposure(rng: np.random.Generator, sets: pd.DataFrame, stations: pd.DataFrame) -> np.ndarray:
    """What each set is really worth in trap-days of its gear, with its luck."""
    run = days_running(sets["at"].to_numpy(), day_numbers(sets["date"]), sets["soak_days"].to_numpy())
    worth = stations[list(YEARS)].to_numpy()[sets["at"], sets["year"] - YEARS[0]] * sets["bait"].map(BAITS)
    worth *= np.take(RUNNING, run - 1) * sets.groupby(["date", "at"])["at"].transform("size") ** CROWDING
    for name, more in (("period", []), ("day", ["date"]), ("gear", ["gear"]), ("visit", ["at"])):
        group = sets.groupby(["year", "period", *more]).ngroup()
        worth *= rng.lognormal(-(LUCK_SD[name] ** 2) / 2, LUCK_SD[name], group.max() + 1)[group]
    return worth.to_numpy() * rng.gamma(SHAPE, 1 / SHAPE, len(sets))


def simulate_river(seed: int, station_sd: float = 0.8) -> River:
    rng = np.random.default_rng(seed)
    stations = _stations(rng, station_sd)
    sets = _sets(rng, stations)
    exposure, simulator = _exposure(rng, sets, stations), Simulator(RIVER, limited=False)
    simulator.reset(rng)
    names = [gear.name for gear in RIVER.gears]
    gears, hazards = sets["gear"].map(names.index).to_numpy(), simulator.draws.hazards.astype(float)
    crabs, present = [], []
    for year in YEARS:
        for period in range(RIVER.calendar.periods):
            rows = np.flatnonzero((sets["year"] == year) & (sets["period"] == period))
            present.append(simulator.state.crabs.astype(float))
            catch = simulator.advance(np.bincount(gears[rows], exposure[rows], len(names)).astype(float)).catch
            for size in np.flatnonzero(catch):
                shares = exposure[rows] * hazards[gears[rows], size]
                crabs += [(row, size) for row in rng.choice(rows, int(catch[size]), p=shares / shares.sum())]
    caught = pd.DataFrame(sorted(crabs), columns=["set", "size_bin"]).join(sets[["year", "period", "gear"]], on="set")
    sets["crabs"] = np.bincount(caught["set"], minlength=len(sets))
    removals = Removals(sets[["year", "period", "gear", "soak_days", "date"]], caught, dict.fromkeys(GEARS, "logistic"))
    by_period = np.reshape(present, (len(YEARS), RIVER.calendar.periods, -1))
    trappable = np.log(by_period[:, PERIODS] @ hazards[names.index("fukui")]).mean(axis=1)
    return River(sets, removals, stations, by_period[:, 0].sum(axis=1), trappable)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("data/simulated_stations"))
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    river, rng = simulate_river(options.seed), np.random.default_rng([options.seed, 1])
    sets, crabs = river.sets, river.removals.crabs
    effort = pd.DataFrame({
        "Set ID": [f"SIM-{number + 1:04}" for number in sets.index],
        "Site": "Simulated River",
        "Date Set": sets["date"] - pd.Timedelta(days=1),
        "Date Pulled": sets["date"],
        "Trap Type": sets["gear"].str.title(),
        "Bait": sets["bait"].str.title(),
        "Latitude": sets["latitude"],
        "Longitude": sets["longitude"],
        "Bycatch": rng.poisson(sets["gear"].map(BYCATCH) * 2 * (1 - sets["at"] / STATIONS)),
        "Gravid": rng.binomial(sets["crabs"], np.where(sets["period"] < 5, 0.08, 0.005)),
    })  # fmt: skip
    effort.loc[100, ["Latitude", "Longitude"]] = effort.loc[100, ["Longitude", "Latitude"]].to_list()
    effort.loc[700, "Longitude"] *= -1
    widths = EDGES[crabs["size_bin"]].astype(int) + rng.integers(5, size=len(crabs))
    catch = pd.DataFrame({"Set ID": effort["Set ID"].to_numpy()[crabs["set"]], "CW (mm)": widths})
    catch.insert(0, "Crab ID", catch.index + 1)
    with staged(options.out) as folder:
        effort.to_csv(folder / "effort.csv", index=False)
        catch.to_csv(folder / "catch.csv", index=False)
        river.stations.round(5).to_csv(folder / "truth.csv", index=False)


if __name__ == "__main__":
    main()
