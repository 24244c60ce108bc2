"""What the filter foresees of a period's catch before it sees it, and how the catch compares."""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from fitting.in_season.particles import Particles
from fitting.in_season.season_records import PeriodRecord
from fitting.ipm.binomial import STRAY_CRABS, TINY, concentration, log_poisson
from greencrab_env.model.calendar import Calendar
from greencrab_env.model.equations import SIZES, capture_probability, total_hazard
from greencrab_env.support.arrays import Floats, Ints

LEVELS = (0.05, 0.5, 0.95)
REPLICATES = 4000
MISFIT_P_VALUE = 0.001
"""A catch is unlike anything expected if under this share of predictions is as far out, on either side."""
STRETCH = 2.0
"""A period's catchability is drawn this much too widely and weighted back, so that its tails are well filled."""


class Prediction(NamedTuple):
    """A catch's median and 90% interval, and the natural log of the probability given to the real catch."""

    lower: int
    median: int
    upper: int
    log_score: float


class PredictedCatch:
    """The number of crabs that some trap-days (gear,) will catch in the filter's present slot.

    It is a mixture of Poisson distributions, one for each of many particles and catchabilities. So it sums to 1 and
    owes nothing to the catch, and its log score is proper.
    """

    def __init__(self, particles: Particles, trap_days: Floats, replicates: int = REPLICATES) -> None:
        self._rng, self._sample = particles.rng, particles.sample(replicates)
        self._model = particles.catch_model(self._sample.draw, self._sample.tilt)
        deviates = self._rng.standard_normal((replicates, 1 + len(trap_days)))
        stretch = STRETCH if self._model.varies else 1.0
        self._weights = softmax((1 - stretch**2) * deviates[:, 0] ** 2 / 2)
        deviates[:, 0] *= stretch
        sets = particles.dynamics.effective(trap_days)
        effort = sets * self._model.factor(particles.slot, deviates, sets.sum())
        hazard = total_hazard(effort, self._model.hazards) + TINY
        caught = self._sample.crabs * capture_probability(hazard)
        self._exposed, self._means = caught / hazard, caught.sum(axis=-1) + STRAY_CRABS
        self._totals = self._rng.poisson(self._means)

    def predict(self, crabs: int) -> Prediction:
        lower, median, upper = map(int, np.quantile(self._totals, LEVELS, method="inverted_cdf", weights=self._weights))
        return Prediction(lower, median, upper, float(logsumexp(log_poisson(crabs, self._means), b=self._weights)))

    def _two_sided(self, predicted: Floats | Ints, seen: float) -> float:
        return float(min(2 * self._weights @ (predicted <= seen), 2 * self._weights @ (predicted >= seen), 1))

    def p_number(self, crabs: int) -> float:
        return self._two_sided(self._totals, crabs)

    def p_size(self, measured: Floats) -> float:
        """The p-value of the mean width of the crabs measured (gear, size), given how many each gear caught."""
        widths, overdispersion = np.zeros(len(self._means)), self._model.overdispersion
        for gear in np.flatnonzero(measured.any(axis=1)):
            shares = self._exposed * self._model.hazards[:, gear] + TINY
            shares /= shares.sum(axis=-1, keepdims=True)
            if overdispersion is not None:
                shares = self._rng.gamma(shares * concentration(overdispersion)[:, None]) + TINY * shares
                shares /= shares.sum(axis=-1, keepdims=True)
            widths += self._rng.multinomial(int(measured[gear].sum()), shares) @ SIZES
        return self._two_sided(widths, measured.sum(axis=0) @ SIZES)


class CatchCheck(NamedTuple):
    """A period's catch against its prediction."""

    year: int
    period: int
    trap_days: float
    crabs: int
    predicted: int
    predicted_lower: int
    predicted_upper: int
    held: bool
    p_number: float
    p_size: float

    def misfits(self, calendar: Calendar) -> list[str]:
        """What was unlike anything expected, in words."""
        found = []
        if self.p_number < MISFIT_P_VALUE:
            found.append(
                f"{self.crabs:,} crabs, where {self.predicted_lower:,} to {self.predicted_upper:,} were expected"
            )
        if self.p_size < MISFIT_P_VALUE:
            found.append("crabs of unexpected sizes")
        first, last = calendar.dates(self.year, self.period)
        return [f"{misfit} from {first} to {last}" for misfit in found]


def check_catch(particles: Particles, record: PeriodRecord) -> CatchCheck:
    forecast = PredictedCatch(particles, record.trap_days)
    crabs, measured = record.trapped, record.caught[:, :-1]
    lower, median, upper, _ = forecast.predict(crabs)
    # One odd crab is no cause for alarm; and where some went unmeasured, the rest may be no fair sample.
    p_size = forecast.p_size(measured) if measured.sum() == crabs >= 5 else np.nan
    held, trap_days = lower <= crabs <= upper, float(record.trap_days.sum())
    return CatchCheck(*record.when, trap_days, crabs, median, lower, upper, held, forecast.p_number(crabs), p_size)
