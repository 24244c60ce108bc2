"""A coast's sets gathered into visits, and the visits' season, soak and gear as columns of numbers."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fitting.counts.columns import check_columns
from fitting.counts.design import MAX_LEVELS
from greencrab_env.support.arrays import Floats
from greencrab_env.support.errors import InputError, check_count

UNRECORDED = "unrecorded"
PLACE = ["latitude", "longitude"]
OPTIONAL: dict[str, str | float] = {"location": "", "date": "", "gear": UNRECORDED, "soak_days": 1.0}
OPTIONAL |= dict.fromkeys(["year", "month", *PLACE], np.nan)
SEASON_SD = (0.7, 0.7, 0.3, 0.3)
"""Priors of the year's first two harmonics, on the log scale like those below."""
SOAK_SD, GEAR_SD = 0.7, 1.5


def gather_visits(sets: pd.DataFrame, *whole: str) -> pd.DataFrame:
    """A row for each day's sets of one gear at one place, so that it matters not how finely the sheet was kept.

    `whole` names the columns that must hold whole numbers, besides `sets`.
    """
    rows = sets.assign(**{name: value for name, value in OPTIONAL.items() if name not in sets})
    check_columns(rows, whole=("sets", *whole), amounts=("soak_days",))
    if "site" not in rows or rows["site"].isna().any():
        raise InputError("The table needs a column called 'site', with a name in every row.")
    for bad, problem in (
        (rows["sets"] * rows["soak_days"] == 0, "has no sets, or a soak of no time"),
        (~rows["month"].fillna(1).isin(range(1, 13)), "has a month that is not from 1 to 12"),
        ((rows["latitude"].abs() > 90) | (rows["longitude"].abs() > 360), "has coordinates that are not degrees"),
    ):
        if bad.any():
            raise InputError(f"Row {bad.idxmax()} {problem}. Mend or drop it.")
    rows = rows.astype({"site": str}).assign(gear=rows["gear"].astype(object).fillna(UNRECORDED).astype(str))
    rows["soak_days"] = rows["soak_days"] * rows["sets"]
    totals = dict.fromkeys(["sets", "soak_days", *({"crabs"} & set(whole))], "sum") | dict.fromkeys(PLACE, "median")
    visits = rows.groupby(["site", "year", "month", "date", "location", "gear"], dropna=False).agg(totals)
    return visits.assign(soak_days=visits["soak_days"] / visits["sets"]).reset_index()


def latest_visits(visits: pd.DataFrame) -> pd.DataFrame:
    """Each site's visits in the last year in which it was trapped."""
    return visits[visits["year"] == visits.groupby("site")["year"].transform("max")]


def _harmonics(months: Floats) -> Floats:
    angle = 2 * np.pi * months[:, None] / 12
    return np.hstack([np.cos(angle), np.sin(angle), np.cos(2 * angle), np.sin(2 * angle)])


@dataclass(frozen=True)
class Covariates:
    """The standard set is of the commonest gear, at the median soak, and spread over the months as the records are."""

    gears: tuple[str, ...]  # the standard first
    soak_days: float
    months: Floats  # (12,) shares of the sets

    @classmethod
    def of(cls, visits: pd.DataFrame) -> "Covariates":
        by_gear = visits.groupby("gear")["sets"].sum().sort_values(ascending=False, kind="stable")
        check_count("The number of gears", len(by_gear), 1, MAX_LEVELS)
        by_month = visits.groupby("month")["sets"].sum().reindex(range(1, 13), fill_value=0).to_numpy(float)
        soak = np.quantile(visits["soak_days"], 0.5, weights=visits["sets"], method="inverted_cdf")
        return cls(tuple(by_gear.index), float(soak), by_month / max(by_month.sum(), 1))

    @property
    def names(self) -> list[str]:
        return [*(f"season[{i + 1}]" for i in range(4)), "log_soak", *(f"gear[{gear}]" for gear in self.gears[1:])]

    @property
    def prior_sd(self) -> Floats:
        return np.array([*SEASON_SD, SOAK_SD, *[GEAR_SD] * len(self.gears[1:])])

    def _season(self, months: Floats) -> Floats:
        return np.nan_to_num(_harmonics(months) - self.months @ _harmonics(np.arange(1.0, 13)))

    def design(self, visits: pd.DataFrame) -> Floats:
        """(visit, column). An unknown month or gear has zeros."""
        gears = visits["gear"].to_numpy(object)[:, None] == np.array(self.gears[1:], object)
        soak = np.log(visits["soak_days"].to_numpy(float) / self.soak_days)
        return np.column_stack([self._season(visits["month"].to_numpy(float)), soak, gears])

    def standard(self, slopes: Floats) -> Floats:
        """The standard set's log effect (...), from slopes (..., column)."""
        by_month = np.expm1(slopes[..., :4] @ self._season(np.arange(1.0, 13)).T)
        return np.log1p(by_month @ self.months)
