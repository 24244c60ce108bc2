"""How many young crabs settle in a year (eq. 13)."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import ClassVar

from greencrab_env.model.calendar import RECRUIT_STEP, SUMMER, Calendar
from greencrab_env.model.covariates import Conditions, Process
from greencrab_env.model.equations import Parameters
from greencrab_env.support.arrays import Array, namespace

LARVAL_DAYS = 182
"""A covariate of recruitment is averaged over so many days before the recruits' usual date."""


@dataclass(frozen=True)
class RecruitModel(Process):
    """Log-normal recruitment, in the fit and the simulator. To change it, subclass it and override a method.

    Every method must take NumPy's arrays and JAX's.

    Args:
        covariates: `Covariate`s, each averaged over the six months before recruits settle. They add
            `recruit_<name>` × value to the log of their number.
    """

    prefix: ClassVar[str] = "recruit"

    def spans(self, calendar: Calendar, year: int) -> list[tuple[date, date]]:
        """The months before the recruits of the season that starts in `year`."""
        day = calendar.edges[0] + (SUMMER[calendar.hemisphere][RECRUIT_STEP + 1] - 1 - calendar.edges[0]) % 365
        settled = date(year, 1, 1) + timedelta(day - 1)
        return [(settled - timedelta(LARVAL_DAYS), settled)]

    def log_median(self, parameters: Parameters, conditions: Conditions) -> Array:
        """The log of each year's median number of recruits (year, ...).

        Args:
            parameters: Arrays (...) by name.
            conditions: `year` from 0 and `covariates` by name, less their means; each (year, ...).
        """
        return parameters["recruit_log_mean"] + self.effect(parameters, conditions)

    def log_density(self, parameters: Parameters, conditions: Conditions, log_recruits: Array) -> Array:
        """For the fit: the log density (year,), up to a constant, of the logs of the years' recruits (year,)."""
        sd = parameters["recruit_log_sd"]
        return -(((log_recruits - self.log_median(parameters, conditions)) / sd) ** 2) / 2 - namespace(sd).log(sd)

    def draw(self, parameters: Parameters, conditions: Conditions, deviates: Array) -> Array:
        """For the simulator: the immigrants (year, ...), before any cap, from standard normal deviates (year, ...)."""
        log_count = self.log_median(parameters, conditions) + parameters["recruit_log_sd"] * deviates
        xp = namespace(log_count)
        return xp.exp(xp.minimum(log_count, 30))

    def settling(self, immigrants: Array, parents: Array) -> Array:
        """For the simulator: a year's recruits (...), given its immigrants (...) and the crabs (..., size) before the
        last winter. Override it to make recruitment depend on the adults.
        """
        return immigrants
