"""A period's catch under some of a posterior's draws, with the likelihood that they were fitted by."""

import numpy as np
from scipy.special import gammaln, xlogy

from fitting.in_season.season_records import PeriodRecord
from fitting.ipm.binomial import log_caught, log_escaped
from fitting.ipm.catch import log_field_catch
from greencrab_env.model.catchability import Catchability, catch_factor, in_year, log_season, varies
from greencrab_env.model.equations import capture_probability, total_hazard
from greencrab_env.simulation.draws import EpisodeSampler
from greencrab_env.support.arrays import Floats, Ints

STRAY = 0.01
"""Crabs added to each size bin under the study's model, so that one of a freak size rules out no particle."""


def log_poisson(count: float, mean: Floats) -> Floats:
    return xlogy(count, mean) - mean - gammaln(count + 1)


class CatchModel:
    """A year's catches under the posterior's rows `draw` and the seasonal curve's standard normal `tilt`.

    Both are (...), and broadcast against crabs (..., size).
    """

    def __init__(self, sampler: EpisodeSampler, draw: Ints, tilt: Floats) -> None:
        names = (*Catchability._fields, "size_overdispersion")
        fitted = {name: sampler.parameters[name][draw] for name in names if name in sampler.parameters}
        self.varies, self.overdispersion = varies(fitted), fitted.get("size_overdispersion")
        self._catchability = in_year(Catchability.of(fitted), tilt)
        self._parameters = fitted | self._catchability._asdict()
        self.hazards: Floats = sampler.hazards[draw].astype(float)
        self._times = sampler.scenario.calendar.times

    def factor(self, slot: int, deviates: Floats) -> Floats:
        """The catchability (..., gear), for standard normal deviates (..., 1 + gear)."""
        return catch_factor(self._catchability, self._times[slot], deviates)

    def season(self, slot: int) -> Floats:
        """Its mean (...)."""
        return np.exp(log_season(self._catchability, self._times[slot]))

    def log_likelihoods(self, crabs: Floats, record: PeriodRecord) -> tuple[Floats, Floats]:
        """The log-likelihoods (...) of the number of crabs caught, and of the whole record, sizes included."""
        measured, totals = record.caught[:, :-1], record.caught.sum(axis=1)
        likelihood = self._log_field if self.varies else self._log_study
        numbers = likelihood(record.slot, crabs, record.trap_days, 0 * measured, totals)
        if not measured.any():
            return numbers, numbers
        return numbers, likelihood(record.slot, crabs, record.trap_days, measured, record.caught[:, -1])

    def _log_field(self, slot: int, crabs: Floats, trap_days: Floats, measured: Floats, unmeasured: Floats) -> Floats:
        time = self._times[slot]
        return log_field_catch(self._parameters, time, crabs, self.hazards, trap_days, measured, unmeasured)

    def _log_study(self, slot: int, crabs: Floats, trap_days: Floats, measured: Floats, unmeasured: Floats) -> Floats:
        # As in the fit, unmeasured crabs are credited to their share of their gear's effort.
        blind_days = trap_days * unmeasured / np.maximum(measured.sum(axis=1) + unmeasured, 1)
        caught, hazard = measured.sum(axis=0), total_hazard(trap_days - blind_days, self.hazards)
        hit = caught > 0
        total = log_escaped(crabs, caught, hazard).sum(axis=-1)
        total += log_caught(crabs[..., hit] + STRAY, caught[hit], hazard[..., hit]).sum(axis=-1)
        if unmeasured.any():
            chance = capture_probability(total_hazard(blind_days, self.hazards))
            total += log_poisson(unmeasured.sum(), (np.maximum(crabs - caught, 0) * chance).sum(axis=-1) + STRAY)
        return total
