"""Dated measurements, such as water temperature or an ocean index, and the processes that they act on."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

import numpy as np

from greencrab_env.model.calendar import Calendar
from greencrab_env.model.equations import Parameters
from greencrab_env.support.arrays import Array, Floats, namespace
from greencrab_env.support.errors import InputError

REACH = 31
"""A measurement stands for the days nearest to it: up to so many, or half the usual gap if that is longer."""
MAX_DAYS = 200 * 366


@dataclass(frozen=True)
class Covariate:
    """A measured series, such as water temperature.

    Args:
        name: Names its effect: "temperature" gives the parameter `catch_temperature` or `recruit_temperature`.
        dates: (measurement,) as dates or ISO text, in any order. Date a month's or a year's figure at its middle.
        values: (measurement,) in any unit. Effects are per unit, about the mean.
        mean: The value that effects are about. By default it is the mean of the measurements.
    """

    name: str
    dates: Any = field(compare=False, repr=False)
    values: Any = field(compare=False, repr=False)
    mean: float | None = None
    _contents: bytes = field(init=False, repr=False)

    def __post_init__(self) -> None:
        try:
            dates, values = np.asarray(self.dates, "datetime64[D]"), np.asarray(self.values, float)
        except (TypeError, ValueError):
            raise InputError(f"The covariate {self.name} needs dates like 2024-05-31, and numbers.") from None
        if dates.ndim != 1 or dates.shape != values.shape or np.isnat(dates).any() or not np.isfinite(values).all():
            raise InputError(f"The covariate {self.name} needs one number for each date, with none missing.")
        days, day = np.unique(dates, return_inverse=True)
        values = np.bincount(day, values) / np.bincount(day)
        if len(days) < 2 or not np.ptp(values) or np.ptp(days).astype(int) > MAX_DAYS:
            raise InputError(f"The covariate {self.name} must vary between dates, and span 200 years at most.")
        name = re.sub(r"\W+", "_", self.name.casefold()).strip("_") or "covariate"
        vars(self).update(name=name, dates=days, values=values, _contents=days.tobytes() + values.tobytes())

    def to_dict(self) -> dict[str, Any]:
        series = {"name": self.name, "dates": self.dates.astype(str).tolist(), "values": self.values.tolist()}
        return series if self.mean is None else series | {"mean": self.mean}

    @property
    def _centre(self) -> float:
        return float(self.values.mean()) if self.mean is None else self.mean

    def extended(self, later: "Covariate") -> "Covariate":
        """With the dates that only `later` has. Its mean stays as it was, so that a fitted effect still holds."""
        new = ~np.isin(later.dates, self.dates)
        dates, values = np.append(self.dates, later.dates[new]), np.append(self.values, later.values[new])
        return Covariate(self.name, dates, values, self._centre)

    @cached_property
    def _reach(self) -> float:
        return max(REACH, np.median(np.diff(self.dates).astype(int)) / 2 + 1)

    def between(self, first: date, last: date) -> float:
        """The mean over these days, less the mean of all measurements. NaN if no measurement is near."""
        known, days = self.dates.astype(int), np.datetime64(first).astype(int) + np.arange((last - first).days + 1)
        nearest = np.searchsorted((known[1:] + known[:-1]) / 2, days)
        near = abs(known[nearest] - days) <= self._reach
        return self.values[nearest[near]].mean() - self._centre if near.any() else np.nan


class Conditions(NamedTuple):
    """When something happens. The arrays broadcast against each other, and against the parameters."""

    year: Array  # from 0, the first of the fit or of the episode
    time: Array  # in years from spring, on the model's clock
    covariates: Mapping[str, Array]  # by name, less their means


@dataclass(frozen=True)
class Process:
    """A part of the model that covariates can act on, and that a user can replace."""

    covariates: Sequence[Covariate] = ()
    prefix: ClassVar[str]

    def __post_init__(self) -> None:
        vars(self)["covariates"] = tuple(self.covariates)
        if len({covariate.name for covariate in self.covariates}) < len(self.covariates):
            raise InputError("Two covariates have one name. Give each its own.")

    @property
    def custom(self) -> bool:
        """Whether this is a user's own class, which no file can hold."""
        return type(self).__module__.partition(".")[0] not in ("greencrab_env", "fitting")

    @classmethod
    def from_dict(cls, stored: Any) -> Self | str:
        """What `stored` wrote. Of a user's own class, that is only its name."""
        if isinstance(stored, cls | str):
            return stored
        try:
            return str(stored.get("own_class", "")) or cls([Covariate(**one) for one in stored["covariates"]])
        except (AttributeError, KeyError, TypeError):
            raise ValueError(f"must be a greencrab_env.{cls.__name__}, given in Python") from None

    def priors(self) -> dict[str, tuple[float, float]]:
        """The parameters that this process adds to the fit and the posterior, each with a central 95% interval.

        By default those are the covariates' effects on the log scale: within ±1.5 for one standard deviation.
        """
        return {f"{self.prefix}_{x.name}": (-1.5 / x.values.std(), 1.5 / x.values.std()) for x in self.covariates}

    def effect(self, parameters: Parameters, conditions: Conditions) -> Array:
        """The sum (...) of the covariates' effects."""
        return sum(parameters[f"{self.prefix}_{x.name}"] * conditions.covariates[x.name] for x in self.covariates)

    def spans(self, calendar: Calendar, year: int) -> list[tuple[date, date]]:
        """The first and last days over which covariates are averaged, for each occasion in a season."""
        raise NotImplementedError

    def measured(self, calendar: Calendar, years: Sequence[int]) -> dict[str, Floats]:
        """Each covariate (year, occasion), with NaN where it was not measured."""
        spans = [self.spans(calendar, year) for year in years] if self.covariates else []
        return {x.name: np.array([[x.between(*span) for span in year] for year in spans]) for x in self.covariates}


Kind = TypeVar("Kind", bound=Process)


def stored(process: Process | str | None) -> dict[str, Any] | None:
    """A process as plain data."""
    if isinstance(process, Process) and not process.custom:
        return {"covariates": [covariate.to_dict() for covariate in process.covariates]}
    return None if process is None else {"own_class": process if isinstance(process, str) else type(process).__name__}


def available(process: Kind | str, setting: str) -> Kind:
    """Refuse the mere name of a user's class, which is all that a file holds."""
    if isinstance(process, str):
        raise InputError(
            f"Your Python class {process} is needed, and no file holds it. Give it again, as the {setting} of the "
            f"scenario or the posterior: scenario.replace({setting}={process}())."
        )
    return process


class CovariateYears:
    """A process's covariates from some year on. Where they were not measured, a measured year stands in at random."""

    def __init__(self, process: Process, calendar: Calendar, first_year: int) -> None:
        ends = [int(str(x.dates[end])[:4]) for x in process.covariates for end in (0, -1)] or [first_year]
        years = range(min(ends) - 1, max(ends) + 2)
        self._measured, self._first = process.measured(calendar, years), first_year - years[0]
        # The fullest years serve, and the same year for every covariate, as they go together.
        counts = sum(np.isfinite(table).sum(axis=1) for table in self._measured.values())
        self._stand_ins = {}
        for name, table in self._measured.items():
            usual = np.nansum(table, axis=0) / np.maximum(np.isfinite(table).sum(axis=0), 1)
            self._stand_ins[name] = np.where(np.isnan(table), usual, table)[counts >= 0.75 * np.max(counts)]

    def expected(self, year: int) -> dict[str, Floats]:
        """Each covariate (occasion,) so many years on: as measured, or else as is usual on that occasion."""
        row, found = self._first + year, {}
        for name, table in self._measured.items():
            own = table[row] if 0 <= row < len(table) else np.nan
            found[name] = np.where(np.isnan(own), self._stand_ins[name].mean(axis=0), own)
        return found

    def draw(self, rng: Any, years: int, batch: tuple[int, ...]) -> dict[str, Array]:
        """Each covariate (year, occasion, ...). With no covariates, `rng` is not drawn on."""
        drawn, chance = {}, rng.random((years, *batch)) if self._measured else 0.0
        xp = namespace(chance)
        for name, table in self._measured.items():
            rows, stand_ins = self._first + np.arange(years), xp.asarray(self._stand_ins[name])
            own = np.where(((rows >= 0) & (rows < len(table)))[:, None], table.take(rows, 0, mode="clip"), np.nan)
            own = own.reshape(own.shape + (1,) * len(batch))
            other = xp.moveaxis(stand_ins[xp.asarray(chance * len(stand_ins)).astype(int)], -1, 1)
            drawn[name] = xp.where(np.isnan(own), other, np.nan_to_num(own)).astype(np.float32)
        return drawn
