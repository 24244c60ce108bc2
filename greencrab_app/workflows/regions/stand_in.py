"""A site with only counts is taken to be `drayton-field` at another area and density.

Its density comes from its catch rate, and its area from the sets that would halve that rate. Crabs scale with both and
a set's hazard with the area, so one simulated curve serves every site.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.stats import norm

from greencrab_env import Scenario, load_scenario
from greencrab_env.scenario import MAX_SETS
from greencrab_env.support.arrays import Array, Floats
from policies.evaluation.episodes import Purpose, play
from policies.families.policy import Policy

AREA_SD = 0.7
"""An assumption: the area is known to about a factor of two."""
_AREAS = np.exp(AREA_SD * norm.ppf((np.arange(20) + 0.5) / 20))
_SETS = np.append(0, 8 * 3 ** np.arange(9))  # in each period
EPISODES = 256


@dataclass(frozen=True, eq=False)
class StandIn:
    """Its curves are means over the scenario's years, if the same sets are made in each."""

    scenario: Scenario
    sets: Floats  # (level,) a year
    kg: Floats  # (level,) avoided
    rates: Floats  # (level,) crabs a set

    def area(self, halving_sets: Array) -> Array:
        return halving_sets / np.interp(-0.5, -self.rates / self.rates[0], self.sets)

    def density(self, rate: Array, sets: Array, area: Array) -> Array:
        """At which a site that has so many `sets` a year catches `rate` crabs in each."""
        return rate / np.interp(sets / area, self.sets, self.rates)

    def kg_avoided(self, sets: Floats, area: float) -> Floats:
        """By `sets` (option,) a year at a density of 1, on average over what the area may be."""
        areas = area * _AREAS
        return PchipInterpolator(self.sets, self.kg)(np.minimum(sets[:, None] / areas, self.sets[-1])) @ areas / 20


@lru_cache(maxsize=4)
def stand_in(gear: str) -> StandIn:
    """Trapped with this gear alone, or with Fukui traps if Drayton Harbor has had none like it."""
    base = load_scenario("drayton-field")
    name = gear if gear in [known.name for known in base.gears] else "fukui"
    only = {"name": name, "owned": None, "limit": MAX_SETS, "historical": 0}
    scenario = base.replace(name="counts-only", site=None, currency=None, budget=None, crew=None, gears=[only])
    tables = (np.full((scenario.calendar.periods, 1), sets, float) for sets in _SETS)
    played = [play(Policy("schedule", {"sets": x}, scenario), scenario, EPISODES, 0, Purpose.TUNING) for x in tables]
    kg, rates = np.minimum.accumulate([(one.biomass_kg.mean(), one.yearly_catch_rate.mean() / 100) for one in played]).T
    kept = (_SETS == 0) | (rates < 0.95 * rates[0])  # Smaller effects are lost in the noise.
    return StandIn(scenario, _SETS[kept] * float(scenario.calendar.periods), kg[0] - kg[kept], rates[kept])
