"""How well traps catch from one period to the next: a factor on trap-days.

    log factor = log mean + period_sd·z + gear_sd·z_gear - (period_sd² + gear_sd²) / 2

The z are standard normal and new in each period. The mean follows a seasonal curve, which tilts differently in each
year, and any covariates. A parameter that is not given is 0, so under the study's model the factor is 1.
"""

from dataclasses import dataclass
from datetime import date
from typing import Any, ClassVar

import numpy as np

from greencrab_env.model.calendar import Calendar
from greencrab_env.model.covariates import Conditions, Process
from greencrab_env.model.equations import Parameters
from greencrab_env.support.arrays import Array, namespace

AUTUMN = float(Calendar().times[-1])
"""The model's time at the onset of winter."""

NOISE = ("catchability_period_sd", "catchability_gear_sd")
"""The log-sds of the part that a period's gears share, and of each gear's own part."""
SEASON = ("season_slope", "season_peak", "season_winter")
"""Half the log of autumn's catchability over spring's; and the logs of midsummer's and of midwinter's over the mean
of those two."""
PARAMETERS = (*NOISE, *SEASON, "season_year_sd")
"""The last is the sd of one year's slope about `season_slope`."""
UNTRIED_WINTER = (-2.5, 1.5)
"""The central 95% of `season_winter` where nobody has trapped in winter: an assumption. Its mean factor is 1."""


def varies(parameters: Parameters) -> bool:
    """Whether the parameters let the factor differ from 1."""
    return any(name in parameters for name in PARAMETERS)


def log_season(parameters: Parameters, time: Array) -> Array:
    """The seasonal curve (...), which repeats each year: a parabola that averages 0 from spring to autumn, and
    another through the winter. `season_tilt` is a year's own slope, in standard deviations from the usual one.
    """
    xp, time = namespace(time), time % 1
    slope, peak, winter = (parameters.get(name, 0.0) for name in SEASON)
    slope = slope + parameters.get("season_year_sd", 0.0) * parameters.get("season_tilt", 0.0)
    summer, cold = xp.minimum(2 * time / AUTUMN - 1, 1.0), xp.maximum((time - AUTUMN) / (1 - AUTUMN), 0.0)
    return slope * (summer - 2 * cold) + peak * (1 / 3 - summer**2) + winter * (4 * cold * (1 - cold))


def catch_factor(parameters: Parameters, log_mean: Array, deviates: Array) -> Array:
    """The factor (..., gear) about a mean (...), for standard normal deviates (..., 1 + gear): the period's first."""
    period_sd, gear_sd = (parameters.get(name, 0.0) for name in NOISE)
    xp = namespace(period_sd, log_mean, deviates)
    shared = log_mean + period_sd * deviates[..., 0] - (period_sd**2 + gear_sd**2) / 2
    return xp.exp(xp.asarray(shared)[..., None] + xp.asarray(gear_sd)[..., None] * deviates[..., 1:])


@dataclass(frozen=True)
class Catchability(Process):
    """How well traps catch, in the simulator. To change it, subclass it and override `log_mean` or `draw`.

    Args:
        covariates: `Covariate`s, each averaged over a period. They add `catch_<name>` × value to the log of the mean.
    """

    prefix: ClassVar[str] = "catch"

    def spans(self, calendar: Calendar, year: int) -> list[tuple[date, date]]:
        """Each slot's days. An off-season without sets takes those of the last period."""
        last = len(calendar.slot_edges) - 2
        return [calendar.dates(year, min(slot, last)) for slot in range(calendar.periods + 1)]

    def log_mean(self, parameters: Parameters, conditions: Conditions) -> Array:
        """The log of the mean factor on trap-days (...). The arrays may be NumPy's or JAX's.

        Args:
            parameters: Arrays by name, which broadcast against the conditions.
            conditions: `year` from 0, `time` in years from spring, and `covariates` by name, less their means.
        """
        return log_season(parameters, conditions.time) + self.effect(parameters, conditions)

    def draw(
        self, rng: Any, parameters: Parameters, conditions: Conditions, shape: tuple[int, ...], gears: int
    ) -> tuple[Array, Array]:
        """Some episodes' factors (year, period, ..., gear), and their means (year, period, ...).

        Args:
            rng: Has NumPy's `standard_normal` and `random`.
            parameters: Each episode's (...), by name.
            conditions: As for `log_mean`; they broadcast to `shape`.
            shape: (year, period, ...).
            gears: How many there are.
        """
        # With the gears first in memory, NumPy's loops run along the episodes, which is several times quicker.
        deviates = rng.standard_normal((1 + gears, *shape), np.float32)
        xp, tilt = namespace(deviates), rng.standard_normal((shape[0], 1, *shape[2:]), np.float32)
        log_mean = self.log_mean({**parameters, "season_tilt": tilt}, conditions)
        factors = catch_factor(parameters, log_mean, xp.moveaxis(deviates, 0, -1))
        return factors, xp.broadcast_to(xp.exp(log_mean), shape)
