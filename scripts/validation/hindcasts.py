"""Hindcasts at four real sites: each is fitted up to a year, and its next year is predicted.

A fit that is already in the output folder is used again, so the study can be run in pieces.
"""

import argparse
from pathlib import Path

import pandas as pd

from fitting import Sampling, fit_site, fit_study
from fitting.in_season import fitted_part, hindcast
from fitting.in_season.hindcasts import compare
from fitting.ipm.study import read_study
from fitting.records import read_records
from fitting.records.datasets import Removals
from greencrab_app.reports.figures import hindcasts as figures
from greencrab_app.reports.figures.style import save_png

TEST_YEARS = {"drayton": 2023, "dungeness": 2020, "tsoo-yess": 2024, "waatch": 2024}
"""The field model was settled on the year before each of these."""
RIVERS = {"tsoo-yess": "Tsoo-Yess River", "waatch": "Wa'atch River"}
NO_TRAPS = {"gears": {"LADNER RING": "ignore", "HOLDING CAGE": "ignore"}}
SAMPLING = Sampling(chains=2, warmup=300, draws=1000)
SLOW_SAMPLING = Sampling(chains=4, warmup=250, draws=250)
"""For the study's model on the rivers, where iterations are slow and each chain finds a mode of its own."""


def read_site(data: Path, site: str) -> Removals:
    if site == "drayton":
        return read_study(data / "study-data").removals
    if site == "dungeness":
        sheets = (sorted(data.glob(f"field-files/dungeness_spit_*_{part}.csv")) for part in ("catch", "effort"))
        return read_records(*sheets).removals
    sheet = data / "field-files" / "makah_trap_counts.csv"
    return read_records(sheet, sheet, NO_TRAPS, site=RIVERS[site]).removals


def fitted(data: Path, removals: Removals, site: str, model: str, through: int, out: Path) -> Path:
    path = out / f"{site}-{model}-{through}" / "posterior.nc"
    if not path.is_file():
        sampling = SLOW_SAMPLING if model == "study" and site in RIVERS else SAMPLING
        if site == "drayton":
            posterior = fit_study(data / "study-data", through=through, model=model, sampling=sampling)
        else:
            posterior = fit_site(fitted_part(removals, through), name=site, model=model, sampling=sampling)
        posterior.save(path)
        print(path, dict(posterior.diagnostics), flush=True)
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds study-data and field-files")
    parser.add_argument("--settling", action="store_true", help="predict the years on which the model was settled")
    parser.add_argument("--sites", nargs="+", choices=TEST_YEARS, default=list(TEST_YEARS))
    parser.add_argument("--models", nargs="+", choices=("field", "study"), default=["field", "study"])
    parser.add_argument("--fit-only", action="store_true")
    parser.add_argument("--out", type=Path, default=Path("out/hindcasts"))
    options = parser.parse_args()
    tables = []
    for site in options.sites:
        removals, year = read_site(options.data, site), TEST_YEARS[site] - options.settling
        if year < removals.sets["year"].max():
            removals = fitted_part(removals, year)
        fits = [fitted(options.data, removals, site, model, year - 1, options.out) for model in options.models]
        if not options.fit_only:
            done = hindcast(removals, fits, year - 1)
            tables.append(done.predictions.assign(site=site))
            save_png(figures.hindcast(done.predictions, f"{site}, {year}"), options.out / f"{site}-{year}.png")
            print(f"\n{site}, {year}: {done.naive}\n{done.comparison.round(2).to_string(index=False)}")
    if tables:
        every = pd.concat(tables)
        scores = every.pivot(index=["site", "period"], columns="model", values="log_score")
        gains = scores.drop(columns=options.models[0]).rsub(scores[options.models[0]], axis=0)
        print(f"\nAll sites\n{compare(every).round(2).to_string(index=False)}\n\nThe {options.models[0]} model's lead")
        print(pd.DataFrame({"lead": gains.sum(), "standard error": gains.std() * len(gains) ** 0.5}).round(1))


if __name__ == "__main__":
    main()
