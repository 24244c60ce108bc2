"""How well traps catch from one period to the next: the field model's factor on trap-days.

    log factor = season(time) + period_sd·z + gear_sd·z_gear - (period_sd² + gear_sd²) / 2

The z are standard normal and new in each period, so the factor's mean is the seasonal curve. That curve tilts
differently in each year. The study's model has none of these parameters, and its factor is 1.
"""

from typing import NamedTuple

from greencrab_env.model.calendar import Calendar
from greencrab_env.model.equations import Parameters
from greencrab_env.support.arrays import Array, namespace

_AUTUMN = float(Calendar().times[-1])


class Catchability(NamedTuple):
    """Each array is (...), or a number. Times are fractions of a year from 1 April, and broadcast against them."""

    catchability_period_sd: Array  # log-sd of the part that a period's gears share
    catchability_gear_sd: Array  # log-sd of each gear's own part
    season_slope: Array  # half the log of autumn's catchability over spring's
    season_peak: Array  # the log of midsummer's over the mean of those two
    season_year_sd: Array = 0.0  # of one year's slope about `season_slope`

    @classmethod
    def of(cls, parameters: Parameters) -> "Catchability":
        """Those that `parameters` lacks are 0."""
        return cls(*(parameters.get(name, 0.0) for name in cls._fields))


SIGNED = ("season_slope", "season_peak")
"""The parameters that may be negative."""


def varies(parameters: Parameters) -> bool:
    """Whether the factor can differ from 1, and so is worth drawing."""
    return any(name in parameters for name in Catchability._fields)


def in_year(catchability: Catchability, deviate: Array) -> Catchability:
    """The catchability of a year whose seasonal slope lies `deviate` standard deviations from the usual one."""
    return catchability._replace(season_slope=catchability.season_slope + catchability.season_year_sd * deviate)


def log_season(catchability: Catchability, time: Array) -> Array:
    """The seasonal curve (...): a parabola that averages 0 from April to October, and is level outside them."""
    along = namespace(time).clip(2 * time / _AUTUMN - 1, -1.0, 1.0)
    return catchability.season_slope * along + catchability.season_peak * (1 / 3 - along**2)


def catch_factor(catchability: Catchability, time: Array, deviates: Array) -> Array:
    """The factor (..., gear) on the trap-days of a period that starts at `time`.

    `deviates` (..., 1 + gear) are standard normal: the period's, then each gear's.
    """
    xp = namespace(*catchability, time, deviates)
    period_sd, gear_sd = catchability.catchability_period_sd, catchability.catchability_gear_sd
    shared = log_season(catchability, time) + period_sd * deviates[..., 0] - (period_sd**2 + gear_sd**2) / 2
    return xp.exp(xp.asarray(shared)[..., None] + xp.asarray(gear_sd)[..., None] * deviates[..., 1:])
