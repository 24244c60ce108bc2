"""Hindcasts: each catch after a fit, predicted from the records before it, by the models and by a naive rule."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from fitting.in_season.naive import Naive, tune
from fitting.in_season.particles import Particles
from fitting.in_season.predictive import PredictedCatch, Prediction
from fitting.in_season.season_records import PeriodRecord, season_records
from fitting.ipm.scenarios import fitted_scenario
from fitting.records.datasets import UNKNOWN, Removals
from greencrab_env.model.posterior import load_posterior
from greencrab_env.scenario import Scenario
from greencrab_env.support.errors import InputError

REPLICATES = 40_000
LEAST_PERIODS = 3
"""With traps, in the fitted years: on fewer the naive forecaster cannot be tuned."""


@dataclass(frozen=True, eq=False)
class Hindcast:
    """Intervals are central 90%. A log score is the natural log of the probability given to the real catch."""

    through: int  # the last year fitted
    predictions: pd.DataFrame  # model, year, period, crabs, lower, median, upper, log_score
    naive: Naive  # as tuned on the fitted years

    def of(self, model: str) -> pd.DataFrame:
        """The predictions of "field", "study" or "naive"."""
        return self.predictions[self.predictions["model"] == model].drop(columns="model").reset_index(drop=True)

    @property
    def comparison(self) -> pd.DataFrame:
        return compare(self.predictions)


def compare(predictions: pd.DataFrame) -> pd.DataFrame:
    """A row for each model: periods, coverage (the share of catches in their intervals) and the summed log_score."""
    held = predictions["crabs"].between(predictions["lower"], predictions["upper"])
    by_model = predictions.assign(held=held).groupby("model", sort=False, as_index=False)
    return by_model.agg(periods=("held", "size"), coverage=("held", "mean"), log_score=("log_score", "sum"))


def fitted_part(removals: Removals, through: int) -> Removals:
    """The records to the end of a year, which must leave some to predict. Gears first used later are kept.

    Args:
        removals: From `read_records` or `with_worth`.
        through: The last year to keep. A season that crosses New Year counts in the year in which it starts.
    """
    years, sets, crabs = removals.sets["year"], removals.sets, removals.crabs
    if not years.min() <= through < years.max():
        remedy = f"Give a year from {years.min()} to {years.max() - 1}." if years.nunique() > 1 else "It needs two."
        raise InputError(
            f"A hindcast fits the years through {through} and predicts the rest, and the records run from "
            f"{years.min()} to {years.max()}. {remedy}"
        )
    kept, crabs = (years <= through).to_numpy(), crabs[crabs["year"] <= through].reset_index(drop=True)
    if len(sets[kept].drop_duplicates(["year", "period"])) < LEAST_PERIODS:
        raise InputError(f"Traps were set in under {LEAST_PERIODS} periods through {through}. Give a later year.")
    renumbered = np.where(crabs["set"] == UNKNOWN, UNKNOWN, (np.cumsum(kept) - 1)[crabs["set"]])
    return replace(removals, sets=sets[kept].reset_index(drop=True), crabs=crabs.assign(set=renumbered))


def _years(removals: Removals) -> range:
    return range(removals.sets["year"].min(), removals.sets["year"].max() + 1)


def _table(model: str, predicted: Iterable[tuple[PeriodRecord, Prediction]]) -> pd.DataFrame:
    rows = [(model, *record.when, record.trapped, *prediction) for record, prediction in predicted]
    return pd.DataFrame(rows, columns=["model", "year", "period", "crabs", *Prediction._fields])


def naive_predictions(removals: Removals, through: int, seasonal: bool = True) -> tuple[Naive, pd.DataFrame]:
    """The naive forecaster as tuned on the years `through`, and its predictions of the later ones."""
    every_gear = Scenario(gears=[{"name": gear} for gear in removals.gears], calendar=removals.calendar)
    trapped = [record for record in season_records(removals, every_gear, _years(removals)) if record.trap_days.any()]
    trap_days, crabs = np.array([x.trap_days for x in trapped]), np.array([x.caught.sum(axis=1) for x in trapped])
    fitted = sum(record.year <= through for record in trapped)
    times = removals.calendar.times[[record.slot for record in trapped]]
    naive = tune(trap_days[:fitted], crabs[:fitted], times[:fitted] if seasonal else None)
    return naive, _table("naive", zip(trapped[fitted:], naive.predict(trap_days, crabs, times)[fitted:], strict=True))


def hindcast(removals: Removals, posteriors: Sequence[str | Path], through: int, *, seed: int = 0) -> Hindcast:
    """Predict each period's catch after the year `through`, given its effort and all the records before it.

    Args:
        removals: Every year's, from `read_records` or from `with_worth(records, through)`.
        posteriors: Files or fits' folders, one for each model, fitted to `fitted_part(removals, through)`.
        through: The last year that was fitted.
        seed: For the filter.
    """
    last_fitted = fitted_part(removals, through).sets["year"].max()
    tables: dict[str, pd.DataFrame] = {}
    for path in map(Path, posteriors):
        posterior = load_posterior(path)
        if posterior.years[-1] != last_fitted:
            raise InputError(f"{path} was fitted through {posterior.years[-1]}. Give a fit through {last_fitted}.")
        if posterior.model in tables:
            raise InputError(f"{path} is a second fit of the {posterior.model} model. Give one of each.")
        scenario = fitted_scenario(posterior, path / "posterior.nc" if path.is_dir() else path)
        counted = removals
        if removals.placement and "placement" in posterior.provenance:  # A set's worth says how far it was diminished.
            counted, scenario = removals.by_worth(), scenario.replace(parameters={"diminishing_sets": 0})
        particles = Particles(scenario, np.random.default_rng(seed))
        ahead = particles.follow(season_records(counted, scenario, _years(removals)))
        predicted = ((x, PredictedCatch(particles, x.trap_days, REPLICATES).predict(x.trapped)) for x in ahead)
        tables[posterior.model] = _table(posterior.model, predicted)
    naive, rival = naive_predictions(removals, through)
    return Hindcast(through, pd.concat([*tables.values(), rival], ignore_index=True), naive)
