"""Hindcasts of every site and year that the real files allow, and trials of changes to the field model.

Each year is predicted from a fit of those before it. Results are kept in the output folder and used again, so the study
can be run in pieces. Run it from the checkout's root: python -m scripts.validation.hindcasts DATA
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from fitting import Sampling, with_worth
from fitting.in_season import fitted_part, hindcast
from fitting.in_season.hindcasts import LEAST_PERIODS, naive_predictions
from fitting.inference.diagnostics import diagnose
from fitting.ipm.evidence import Datasets
from fitting.ipm.study import read_study
from fitting.records import read_records
from greencrab_app.runner.runtime import prepare_jax
from greencrab_env.support.progress import listening
from scripts.validation.short_fits import ADDITIONS, SHORT, evidence_of, next_year_score, short_fit

Case = tuple[str, int]
"""A site, and the year that is predicted."""
LEAST_CRABS = 20
"""In the years that are fitted."""
NO_TRAPS = {"gears": {"LADNER RING": "ignore", "HOLDING CAGE": "ignore"}}
SHEETS = {
    "makah_trap_counts": NO_TRAPS,
    "sea_grant_2015_2022": {"default_gear": "fukui"},
    "dfo_west_coast_2022_2024": {"default_gear": "fukui"},
}
RIVERS, LAST_WITH_POSITIONS = ("Tsoo-Yess River", "Wa'atch River"), 2023
TRIALS = [(site, year) for year in (2023, 2022, 2021) for site in ("Drayton Harbor", *RIVERS)]


def years_to_predict(sets: pd.DataFrame) -> Iterator[int]:
    for year in sorted(set(sets["year"])):
        earlier = sets[sets["year"] < year]
        if len(earlier.groupby(["year", "period"])) >= LEAST_PERIODS and earlier["crabs"].sum() >= LEAST_CRABS:
            yield year


def site_years(data: Path) -> Iterator[tuple[Case, Datasets]]:
    """The records to the end of each year, whose own catches say nothing of what its sets were worth."""

    def to_end_of(removals, year):
        return fitted_part(removals, year) if year < removals.sets["year"].max() else removals

    for year in (2021, 2022, 2023):
        yield ("Drayton Harbor", year), tuple(read_study(data / "study-data", through=year))
    files = data / "field-files"
    spit = read_records(*(sorted(files.glob(f"dungeness_spit_*_{part}.csv")) for part in ("catch", "effort")))
    for year in years_to_predict(spit.sets):
        yield ("Dungeness Spit", year), (to_end_of(spit.removals, year), None, None)
    for name, mapping in SHEETS.items():
        sheet, placed = files / f"{name}.csv", files / "makah_positions_2018_2023.csv"
        every = read_records(sheet, sheet, mapping)
        for site, sets in every.sets.groupby("site"):
            for year in years_to_predict(sets):
                source = placed if site in RIVERS and year <= LAST_WITH_POSITIONS else sheet
                removals = with_worth(read_records(source, source, mapping, site=site), year - 1)
                yield (site, year), (replace(to_end_of(removals, year), gears=every.removals.gears), None, None)


def run(cases: dict[Case, Datasets], wanted: list[Case], variants: list[str], sampling: Sampling, out: Path) -> None:
    earlier = {(site, year): (fitted_part(x[0], year - 1), *x[1:]) for (site, year), x in cases.items()}
    shapes = [evidence_of(x) for x in (*earlier.values(), *(cases[case] for case in TRIALS))]
    for variant in variants:
        for site, year in (case for case in wanted if variant == "field" or case in TRIALS):
            folder, later, fitted = out / variant / f"{site} {year}", cases[site, year], earlier[site, year]
            if (folder / "fit.csv").is_file() or (variant == "no-places" and not later[0].placement):
                continue
            if variant == "no-places":
                later, fitted = ((replace(x[0], placement=None), *x[1:]) for x in (later, fitted))
            fit = short_fit(fitted, shapes, sampling, variant)
            fit.posterior.save(folder / "posterior.nc")
            found = {"site": site, "year": year, "variant": variant, "ess": diagnose(fit.posterior)[1]["min_ess_bulk"]}
            if (site, year) in TRIALS:
                found["score"] = next_year_score(fit, later, shapes)
            if variant in ADDITIONS:
                found["amount"] = np.exp(np.median(fit.samples[variant]))
            else:
                table = hindcast(later[0], [folder], year - 1).predictions
                plain = naive_predictions(later[0], year - 1, seasonal=False)[1].assign(model="no season")
                pd.concat([table, plain]).assign(site=site).to_csv(folder / "predictions.csv", index=False)
            pd.DataFrame([found]).to_csv(folder / "fit.csv", index=False)
            print(found, flush=True)


def lead(gains: pd.Series) -> str:
    return f"{gains.sum():.1f} ± {gains.std() * len(gains) ** 0.5:.1f}"


def report(out: Path) -> None:
    every = pd.concat(map(pd.read_csv, out.glob("field/*/predictions.csv")))
    every["held"] = every["crabs"].between(every["lower"], every["upper"])
    scores = every.pivot(index=["site", "year", "period"], columns="model", values="log_score")
    gains = scores[["naive", "no season"]].rsub(scores["field"], axis=0)
    by_year = gains.groupby(["site", "year"]).sum()
    print("The field model's lead", by_year.round(1).to_string(), gains.groupby("site").agg(lead).to_string(), sep="\n")
    print(every[every["model"] == "field"].groupby("site")["held"].agg(["sum", "size"]))
    print(f"Over {len(gains)} periods: {gains.agg(lead).to_dict()}")
    print(f"Over {len(by_year)} site-years: {by_year.agg(lead).to_dict()}")
    print("Inside the 90% intervals:", every.groupby("model")["held"].mean().round(3).to_dict())
    fits = pd.concat(map(pd.read_csv, out.glob("*/*/fit.csv")))
    print("The fits' least bulk ESS:", fits["ess"].quantile([0, 0.5]).to_dict())
    scores = fits.dropna(subset="score").pivot(index=["site", "year"], columns="variant", values="score")
    gains = scores.sub(scores.pop("field"), axis=0)
    print("Each change's gain", gains.round(1).to_string(), {x: lead(gains[x].dropna()) for x in gains}, sep="\n")


def main() -> None:
    variants = ["field", *ADDITIONS, "no-places"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds study-data and field-files")
    parser.add_argument("--variants", nargs="*", choices=variants, default=variants)
    parser.add_argument("--sites", nargs="+")
    parser.add_argument("--years", nargs="+", type=int)
    parser.add_argument("--draws", type=int, default=SHORT.draws)
    parser.add_argument("--out", type=Path, default=Path("out/hindcasts"))
    options = parser.parse_args()
    sampling = replace(SHORT, draws=options.draws)
    prepare_jax()
    with listening(None):
        if options.variants:
            cases = dict(site_years(options.data))
            wanted = [
                (site, year)
                for site, year in cases
                if site in (options.sites or [site]) and year in (options.years or [year])
            ]
            run(cases, wanted, options.variants, sampling, options.out)
    report(options.out)


if __name__ == "__main__":
    main()
