"""Make the simulated site in data/simulated_site: spreadsheets as a programme might keep them, and the truth."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from fitting.ipm.simulate import simulate_site
from fitting.records.datasets import Removals
from greencrab_env import Scenario
from greencrab_env.model.equations import EDGES
from greencrab_env.support.output import staged

FIRST_YEAR, FOLLOWING_YEAR = 2021, 2024
PERIODS_SO_FAR = 9
"""The following season's records end in mid-August."""
SETS = (10, 10, 4)
"""Fukui, minnow and shrimp sets a period."""
SMALL_BAY = Scenario().replace(
    start_abundance=300,
    recruitment={"kind": "normal", "mean": 500, "sd": 250},
    parameters={"fukui_max_hazard": 5e-4, "minnow_max_hazard": 1e-3, "shrimp_max_hazard": 8e-3},
)


def _written(dates: pd.Series) -> pd.Series:
    return dates.map(lambda day: f"{day.month}/{day.day}/{day.year}")


def effort_sheet(removals: Removals) -> pd.DataFrame:
    sets = removals.sets
    starts = [SMALL_BAY.calendar.dates(*when)[0] for when in zip(sets["year"], sets["period"], strict=True)]
    set_on = pd.to_datetime(pd.Series(starts)) + pd.Timedelta(days=5)
    number = sets.groupby(["year", "period", "gear"]).cumcount() + 1
    return pd.DataFrame({
        "Site": "Simulated Bay",
        "Trap Type": sets["gear"].str.title(),
        "Trap ID": sets["gear"].str[0].str.upper() + number.astype(str).str.zfill(2),
        "Date Set": _written(set_on),
        "Date Pulled": _written(set_on + pd.to_timedelta(sets["soak_days"], "D")),
    })  # fmt: skip


def catch_sheet(removals: Removals, effort: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """A row per crab, among some bycatch. The trap ids lose their letters, and a few crabs go unmeasured."""
    crabs = removals.crabs
    widths = pd.Series(EDGES[crabs["size_bin"]] + rng.integers(10, size=len(crabs)) / 2)
    green = pd.DataFrame({"set": crabs["set"], "Species": "Green crab"})
    green["CW (mm)"] = widths.mask(rng.random(len(crabs)) < 0.02)
    bycatch = pd.DataFrame({"set": rng.choice(len(effort), 12), "Species": "Red rock crab"})
    bycatch["CW (mm)"] = rng.integers(60, 140, len(bycatch))
    rows = pd.concat([green, bycatch]).sort_values("set", kind="stable", ignore_index=True)
    traps = effort.iloc[rows["set"]].reset_index(drop=True)
    return pd.DataFrame({
        "Crab ID": [f"SIM-{number + 1:04}" for number in rows.index],
        "Capture Date": traps["Date Pulled"],
        "Trap Type": traps["Trap Type"],
        "Trap Number": traps["Trap ID"].str[1:].astype(int),
        "Species": rows["Species"],
        "CW (mm)": rows["CW (mm)"],
    })  # fmt: skip


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("data/simulated_site"))
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    sets = np.tile(SETS, (FOLLOWING_YEAR - FIRST_YEAR + 1, SMALL_BAY.calendar.periods, 1))
    sets[-1, PERIODS_SO_FAR:] = 0
    site = simulate_site(sets, SMALL_BAY, options.seed, FIRST_YEAR, soak_days=(1, 1, 2))
    effort = effort_sheet(site.removals)
    catch = catch_sheet(site.removals, effort, np.random.default_rng(options.seed))
    truth = dict(SMALL_BAY.parameters)
    for year, adults, recruits in zip(site.years, site.spring_abundance, site.recruits, strict=False):
        truth |= {f"adults[{year}]": adults.sum(), f"recruits[{year}]": round(recruits)}
    truth["crabs when the records end"] = site.abundance[-1, PERIODS_SO_FAR].sum()
    with staged(options.out) as folder:
        for name, sheet, day in (("effort", effort, "Date Pulled"), ("catch", catch, "Capture Date")):
            following = sheet[day].str.endswith(str(FOLLOWING_YEAR))
            for suffix, rows in (("", sheet[~following]), (f"_{FOLLOWING_YEAR}", sheet[following])):
                rows.to_csv(folder / f"{name}{suffix}.csv", index=False, na_rep="NA", float_format="%g")
        pd.Series(truth, name="truth").to_csv(folder / "truth.csv", index_label="parameter", float_format="%g")


if __name__ == "__main__":
    main()
