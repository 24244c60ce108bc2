"""One period of the decision problem, as pure functions that run on NumPy and on JAX."""

from typing import NamedTuple

import numpy as np

from greencrab_env._support.arrays import Array, namespace, special, when
from greencrab_env._support.errors import InputError
from greencrab_env.model import equations
from greencrab_env.model.equations import SIZES, WinterForm
from greencrab_env.scenario import Scenario
from greencrab_env.simulation.draws import EpisodeDraws
from greencrab_env.simulation.noise import Noise


class State(NamedTuple):
    crabs: Array  # (..., size) at the start of a period
    recruits: Array  # (...) due this year
    spent: Array  # (...) cost units of the budget used this year


class Outcome(NamedTuple):
    traps: Array  # (..., gear) sets made
    catch: Array  # (..., size)
    counted: Array  # (..., size) the crabs that did this period's damage
    cost: Array  # (...)
    damage: Array  # (...)
    loss: Array  # (...)


def kilograms(scenario: Scenario) -> Array:
    """The weight of one crab (size,)."""
    grams = np.polynomial.polynomial.polyval(SIZES, (0, *scenario.damage.weight_curve))
    return np.maximum(grams, 0) / 1000


def _recruited(crabs: Array, recruits: Array, draws: EpisodeDraws) -> Array:
    return crabs + recruits[..., None] * draws.recruit_sizes


class Dynamics:
    """A scenario's rules. It holds no state: that goes into `step` and comes out again."""

    def __init__(self, scenario: Scenario, winter_form: WinterForm) -> None:
        self.scenario, self.winter_form = scenario, winter_form
        self.periods, self._recruit_period = scenario.calendar.periods, scenario.calendar.recruit_period
        self.costs = np.array([gear.cost for gear in scenario.gears], float)
        self.limits = np.array([gear.limit for gear in scenario.gears], float)
        self.open = ~np.isin(np.arange(self.periods), scenario.calendar.closed)
        self.kilograms = kilograms(scenario)
        damage = scenario.damage
        self._unrestricted = scenario.budget is None and not scenario.calendar.closed
        self._function, self._threshold, self._price = damage.function, damage.threshold, scenario.price
        self._counted_early = damage.timing == "after-trapping"
        if damage.measure == "function" and damage.function is None:
            raise InputError(
                f"Scenario {scenario.name}: damage is a Python function, which no file holds. "
                'Give it again: scenario.replace(damage={"measure": "function", "function": f}).'
            )
        if damage.function and np.shape(damage.function(np.ones((2, len(SIZES))))) != (2,):
            raise InputError("The damage function must take crabs (..., 22) to damage (...): sum over axis=-1 only.")
        self._harm = self.kilograms if damage.measure == "biomass" else np.ones(len(SIZES))
        if damage.size_weights:
            self._harm = np.interp(SIZES, *np.transpose(sorted(damage.size_weights)))

    def damage(self, crabs: Array) -> Array:
        """The harm (...) that crabs (..., size) do in one period."""
        measure = self._function(crabs) if self._function else crabs.dot(self._harm)
        if threshold := self._threshold:
            excess = threshold.steepness * (measure - threshold.midpoint)
            return threshold.ceiling * special(namespace(crabs)).expit(excess)
        return measure

    def recruits(self, immigrants: Array, parents: Array) -> Array:
        """A year's recruits (...), given the crabs (..., size) before the last winter."""
        settings = self.scenario.recruitment
        if settings.capacity is None:
            return immigrants
        xp, total = namespace(parents), parents.sum(axis=-1)
        room = xp.maximum(1 - total / settings.capacity, 0)
        return (settings.local_rate * total + immigrants) * room

    def start(self, draws: EpisodeDraws, noise: Noise) -> State:
        recruits = self.recruits(draws.immigrants[0], draws.start) * self.scenario.recruitment.first_year
        return State(noise.whole(draws.start), recruits, namespace(recruits).zeros(np.shape(recruits)))

    def allocate(self, wanted: Array, spent: Array, period: Array, noise: Noise) -> Array:
        """The sets (..., gear) that the calendar allows, cut in proportion to fit what is left of the budget."""
        if self.scenario.calendar.closed:
            wanted = wanted * namespace(period).asarray(self.open)[period]
        if self.scenario.budget is None:
            return wanted
        xp = namespace(wanted, spent)
        left = xp.maximum(self.scenario.budget - spent, 0)
        share = left / xp.maximum(xp.maximum(wanted @ self.costs, left), 1e-9)
        return noise.sets(wanted * share[..., None])

    def step(
        self, draws: EpisodeDraws, state: State, wanted: Array, time: Array, noise: Noise
    ) -> tuple[State, Outcome]:
        """Trap, then grow, survive and recruit (eq. 1); after the season's last period, overwinter.

        `wanted` (..., gear) is in sets, within the gears' limits; `time` counts periods from the episode's start.
        """
        year, period = divmod(time, self.periods)
        traps = wanted if self._unrestricted else self.allocate(wanted, state.spent, period, noise)
        hazard = equations.total_hazard(traps.astype(draws.hazards.dtype), draws.hazards)
        catch = noise.binomial(state.crabs, equations.capture_probability(hazard))
        left = state.crabs - catch
        crabs = equations.project(draws.kernels[period], left)
        crabs = noise.whole(when(period == self._recruit_period, _recruited, crabs, state.recruits, draws))
        counted = left if self._counted_early else crabs
        cost, damage = traps.dot(self.costs), self.damage(counted)
        after = State(crabs, state.recruits, state.spent + cost)
        after = when(period == self.periods - 1, self.overwinter, after, draws, year, noise)
        return after, Outcome(traps, catch, counted, cost, damage, damage + self._price * cost)

    def overwinter(self, state: State, draws: EpisodeDraws, year: Array, noise: Noise) -> State:
        """From the onset of winter to the next spring (eqs. 8-11)."""
        grown = noise.whole(equations.project(draws.kernels[-1], state.crabs))
        hazard = equations.winter_hazard(self.winter_form, draws.winter, grown)
        survivors = noise.binomial(grown, equations.winter_survival(hazard, draws.winter_noise[year]))
        return State(survivors, self.recruits(draws.immigrants[year + 1], state.crabs), state.spent * 0)
