"""A season's catches under some of a posterior's draws, with the likelihood that they were fitted by."""

import numpy as np

from fitting.in_season.season_records import PeriodRecord
from fitting.ipm.period_likelihoods import PeriodCatch, period_likelihood
from greencrab_env.model.catchability import catch_factor
from greencrab_env.model.covariates import Conditions
from greencrab_env.simulation.draws import EpisodeSampler
from greencrab_env.support.arrays import Floats, Ints


class SeasonCatches:
    """A year's catches under the posterior's rows `draw` and the seasonal curve's standard normal `tilt`.

    Both are (...), and broadcast against crabs (..., size). Covariates that `year` lacks are at their means.
    """

    def __init__(self, sampler: EpisodeSampler, draw: Ints, tilt: Floats, year: int) -> None:
        self._sampler, self._parameters = sampler, sampler.scalars(draw) | {"season_tilt": tilt}
        self._year = year
        self.varies, self.overdispersion = sampler.catchability_varies, self._parameters.get("size_overdispersion")
        self.hazards: Floats = sampler.hazards[draw].astype(float)

    def _log_mean(self, slot: int) -> Floats:
        model, calendar = self._sampler.catch_model, self._sampler.scenario.calendar
        covariates = {name: np.nan_to_num(x[0, slot]) for name, x in model.measured(calendar, [self._year]).items()}
        conditions = Conditions(self._year - self._sampler.start_year, calendar.times[slot], covariates)
        return model.log_mean(self._parameters, conditions)

    def factor(self, slot: int, deviates: Floats) -> Floats:
        """The catchability (..., gear), for standard normal deviates (..., 1 + gear)."""
        return catch_factor(self._parameters, self._log_mean(slot), deviates)

    def season(self, slot: int) -> Floats:
        """Its mean (...)."""
        return np.exp(self._log_mean(slot))

    def log_likelihoods(self, crabs: Floats, record: PeriodRecord) -> tuple[Floats, Floats]:
        """The log-likelihoods (...) of the number of crabs caught, and of the whole record, sizes included."""
        measured, log_period = record.caught[:, :-1], period_likelihood(self._sampler)
        given = self._parameters, self._log_mean(record.slot), crabs, self.hazards
        numbers = log_period(PeriodCatch(record.trap_days, 0 * measured, record.caught.sum(axis=1)), *given)
        if not measured.any():
            return numbers, numbers
        return numbers, log_period(PeriodCatch(record.trap_days, measured, record.caught[:, -1]), *given)
