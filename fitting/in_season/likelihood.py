"""A season's catches under some of a posterior's draws, with the likelihood that they were fitted by."""

import numpy as np

from fitting.in_season.season_records import PeriodRecord
from fitting.ipm.period_likelihoods import PeriodCatch, period_likelihood
from greencrab_env.model.catchability import catch_factor
from greencrab_env.model.covariates import Conditions
from greencrab_env.model.equations import diminished
from greencrab_env.simulation.draws import DIMINISHING, EpisodeSampler
from greencrab_env.support.arrays import Floats, Ints


class SeasonCatches:
    """A year's catches under the posterior's rows `draw` and the seasonal curve's standard normal `tilt`.

    Both are (...), and broadcast against crabs (..., size). Covariates that `year` lacks are as usual for the date.
    """

    def __init__(self, sampler: EpisodeSampler, draw: Ints, tilt: Floats, year: int) -> None:
        self._sampler, self._parameters = sampler, sampler.scalars(draw) | {"season_tilt": tilt}
        self._year = year - sampler.start_year
        self._covariates = sampler.catch_covariates.expected(self._year)
        self.varies, self.overdispersion = sampler.catchability_varies, self._parameters.get("size_overdispersion")
        self.hazards: Floats = sampler.hazards[draw].astype(float)

    def _log_mean(self, slot: int, sets: float = 0) -> Floats:
        """If the posterior has the curve, each set is worth less the more `sets` there are, as in the simulator."""
        covariates = {name: x[slot] for name, x in self._covariates.items()}
        conditions = Conditions(self._year, self._sampler.scenario.calendar.times[slot], covariates)
        curve = [self._parameters[name] for name in DIMINISHING if sets and name in self._parameters]
        worth = diminished(sets, *curve) if curve else 1
        return self._sampler.catch_model.log_mean(self._parameters, conditions) + np.log(worth)

    def factor(self, slot: int, deviates: Floats, sets: float = 0) -> Floats:
        """The catchability (..., gear), for standard normal deviates (..., 1 + gear) and any total of `sets`."""
        return catch_factor(self._parameters, self._log_mean(slot, sets), deviates)

    def season(self, slot: int) -> Floats:
        """Its mean (...)."""
        return np.exp(self._log_mean(slot))

    def log_likelihoods(self, crabs: Floats, record: PeriodRecord) -> tuple[Floats, Floats]:
        """The log-likelihoods (...) of the number of crabs caught, and of the whole record, sizes included."""
        measured, log_period = record.caught[:, :-1], period_likelihood(self._sampler)
        given = self._parameters, self._log_mean(record.slot, record.trap_days.sum()), crabs, self.hazards
        numbers = log_period(PeriodCatch(record.trap_days, 0 * measured, record.caught.sum(axis=1)), *given)
        if not measured.any():
            return numbers, numbers
        return numbers, log_period(PeriodCatch(record.trap_days, measured, record.caught[:, -1]), *given)
