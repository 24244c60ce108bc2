"""One period of the decision problem, as pure functions that run on NumPy and on JAX."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from greencrab_env.model import equations
from greencrab_env.model.adults import adults, spared
from greencrab_env.model.equations import SIZES, WinterForm
from greencrab_env.model.life_cycle import LifeCycle, Population, Rates
from greencrab_env.scenario import Scenario
from greencrab_env.scenario.fitted import present_adults, processes
from greencrab_env.simulation.limits import Limits
from greencrab_env.simulation.noise import Noise
from greencrab_env.support.arrays import Array, Floats, namespace, special, when
from greencrab_env.support.errors import InputError

if TYPE_CHECKING:
    from greencrab_env.simulation.draws import EpisodeDraws


class State(NamedTuple):
    crabs: Array  # (..., size) at the start of a period
    recruits: Array  # (...) due before the next winter
    spent: Array  # (...) of this year's budget
    days: Array = 0.0  # (...) field days in this season's last open period
    wariness: Array = 0.0  # (...) the sets that trap-shy crabs remember
    parents: Array = None  # (..., size) before the last winter; kept only if it is given at the start
    spared: Array = None  # (...) the factor that an enclosed bay's spring put on the recruits; likewise


class Outcome(NamedTuple):
    traps: Array  # (..., gear) sets made
    catch: Array  # (..., size)
    counted: Array  # (..., size) the crabs that did this period's damage
    cost: Array  # (...)
    damage: Array  # (...)
    loss: Array  # (...)
    days: Array  # (...) field days
    biomass_kg: Array  # (...) of the crabs counted
    catch_rate: Array  # (...) crabs to expect, before the trapping, in 100 standard sets at mean catchability


def kilograms(scenario: Scenario) -> Floats:
    """The weight of one crab (size,)."""
    grams = np.polynomial.polynomial.polyval(SIZES, (0, *scenario.damage.weight_curve))
    return np.maximum(grams, 0) / 1000


class Dynamics:
    """A scenario's rules. It holds no state: that goes into `step` and comes out again."""

    def __init__(self, scenario: Scenario, winter_form: WinterForm, limited: bool = True) -> None:
        self.scenario, self.winter_form, self.periods = scenario, winter_form, scenario.calendar.periods
        self.cycle, self.recruit_model = LifeCycle(scenario.calendar), processes(scenario)[1]
        self.winter_period = min(self.cycle.winter_slot, self.periods - 1)
        """The period whose step takes in the winter."""
        self._present_adults = present_adults(scenario) if scenario.enclosed else None
        if scenario.enclosed:
            self.check_spring_before_recruits("In an enclosed bay")
        self.programme = programme = Limits(scenario, limited)
        self.costs, self.limits, self.open = programme.costs, programme.limits, programme.open
        self._standard, capacity = scenario.standard, scenario.recruitment.capacity
        self.capacity = capacity and capacity * scenario.abundance_factor
        self._proven = np.array([gear.proven or 0 for gear in scenario.gears], float)
        self._doubt = np.array([(gear.proven is not None) * (1 - gear.unproven_effect) for gear in scenario.gears])
        self._doubted = bool(self._doubt.any())
        self.kilograms = kilograms(scenario)
        damage = scenario.damage
        self._function, self._threshold = damage.function, damage.threshold
        self.counted_early = damage.timing == "after-trapping"
        if damage.measure == "function" and damage.function is None:
            raise InputError(
                f"Scenario {scenario.name}: damage is a Python function, which no file holds. "
                'Give it again: scenario.replace(damage={"measure": "function", "function": f}).'
            )
        if damage.function and np.shape(damage.function(np.ones((2, len(SIZES))))) != (2,):
            raise InputError("The damage function must take crabs (..., 22) to damage (...): sum over axis=-1 only.")
        if isinstance(name := scenario.loss_function, str):
            raise InputError(
                f"Scenario {scenario.name}: its loss is the Python function {name}, which no file holds. "
                f"Give it again: scenario.replace(loss_function={name})."
            )
        if name and np.shape(scenario.loss(np.ones(2), np.ones(2))) != (2,):
            raise InputError("loss_function must take damage (...) and cost (...) to a loss of the same shape.")
        self.shyness = scenario.change if scenario.change and scenario.change.shy_sets else None
        self.harm = self.kilograms if damage.measure == "biomass" else np.ones(len(SIZES))
        if damage.size_weights:
            self.harm = np.interp(SIZES, *np.transpose(sorted(damage.size_weights)))

    def check_spring_before_recruits(self, case: str) -> None:
        """Refuse a calendar on which the winter and then the recruits come within one step."""
        recruit_period = min(self.scenario.calendar.recruit_period, self.periods - 1)
        if not self.cycle.recruits_first and recruit_period == self.winter_period:
            raise InputError(
                f"{case}, a period must start between the winter and the recruits' arrival. "
                "Begin the calendar's season earlier."
            )

    def damage(self, crabs: Array, harm: Array) -> Array:
        """The damage (...) that crabs (..., size) do in one period, given the sum (...) of their `harm`."""
        measure = self._function(crabs) if self._function else harm
        if threshold := self._threshold:
            excess = threshold.steepness * (measure - threshold.midpoint)
            return threshold.ceiling * special(namespace(measure)).expit(excess)
        return measure

    def recruits(self, immigrants: Array, parents: Array) -> Array:
        """A year's recruits (...), given the crabs (..., size) before the last winter."""
        immigrants = self.recruit_model.settling(immigrants, parents)
        if self.capacity is None:
            return immigrants
        xp, total = namespace(parents), parents.sum(axis=-1)
        room = xp.maximum(1 - total / self.capacity, 0)
        return (self.scenario.recruitment.local_rate * total + immigrants) * room

    def spared(self, crabs: Array) -> Array:
        """The factor (...) that a spring's crabs (..., size) put on the year's recruits: 1, unless it is `enclosed`."""
        return spared(adults(crabs) / self._present_adults, self.scenario.rebound) if self._present_adults else 1

    def _suppress(self, population: Population) -> Population:
        recruits = population.recruits * self.spared(population.crabs)
        return population._replace(recruits=recruits.astype(population.recruits.dtype))

    def start(self, draws: "EpisodeDraws", noise: Noise) -> State:
        recruits = self.recruits(draws.immigrants[0], draws.start) * self.scenario.recruitment.first_year
        recruits = recruits * self.spared(draws.start)
        none = namespace(recruits).zeros(np.shape(recruits))
        return State(noise.whole(draws.start), recruits, none, none, none)

    def recruits_due(self, draws: "EpisodeDraws", parents: Array, time: Array) -> Array:
        """`State.recruits` (...) after `time` periods, given the crabs (..., size) before the last winter, if any."""
        xp, winters = namespace(parents, time), time // self.periods + (time % self.periods > self.cycle.winter_slot)
        first = self.recruits(draws.immigrants[0], draws.start) * self.scenario.recruitment.first_year
        return xp.where(
            winters, self.recruits(draws.immigrants[winters - 1 + self.cycle.recruits_first], parents), first
        )

    def shy(self, effort: Array, sets: Array, wariness: Array) -> tuple[Array, Array]:
        """What trap-shy crabs leave of the effort (..., gear), and their wariness (...) after these sets."""
        if self.shyness is None:
            return effort, wariness
        share = namespace(wariness).asarray(1 / (1 + wariness / self.shyness.shy_sets))
        return effort * share[..., None], self.shyness.shy_memory * wariness + sets.sum(axis=-1)

    def effective(self, sets: Array, diminishing: Array = None) -> Array:
        """Sets (..., gear) as they count towards the hazard: for less beyond a gear's proven use, and the more there
        are of them if the episodes' draws have `diminishing`."""
        counted = sets - self._doubt * namespace(sets).maximum(sets - self._proven, 0) if self._doubted else sets
        if diminishing is None:
            return counted
        return counted * equations.diminished(sets.sum(axis=-1), *diminishing)[..., None]

    def step(
        self, draws: "EpisodeDraws", state: State, wanted: Array, time: Array, noise: Noise
    ) -> tuple[State, Outcome]:
        """Trap, and go on to the next period; after the season's last, through the off-season too.

        `wanted` (..., gear) is in sets, within the gears' limits; `time` counts periods from the episode's start.
        """
        year, period = divmod(time, self.periods)
        traps, days, cost = self.programme.allow(wanted, state.spent, state.days, period, noise.smooth)
        effort, wariness = self.shy(self.effective(traps, draws.diminishing), traps, state.wariness)
        effort = effort.astype(draws.hazards.dtype)
        rate = 100 * (state.crabs * draws.hazards[..., self._standard, :]).sum(axis=-1)
        if draws.catchability is not None:
            effort, rate = effort * draws.catchability[time], rate * draws.season[time]
        catch = noise.caught(state.crabs, equations.total_hazard(effort, draws.hazards))
        left = state.crabs - catch
        remembered = self.programme.remembered(state.days, days, period) + 0 * state.days
        trapped = State(left, state.recruits, state.spent + cost, remembered, wariness, *state[5:])
        after = self.advance(trapped, draws, year, period, noise)
        counted = left if self.counted_early else after.crabs
        damage = self.damage(counted, counted.dot(self.harm))
        after = when(period == self.periods - 1, self.advance, after, draws, year, self.periods, noise)
        loss = self.scenario.loss(damage, cost)
        return after, Outcome(traps, catch, counted, cost, damage, loss, days, counted.dot(self.kilograms), rate)

    def advance(self, state: State, draws: "EpisodeDraws", year: Array, slot: Array, noise: Noise) -> State:
        """From what a slot's catch left to the next slot. The off-season, which JAX may not trace, ends the season."""

        def survivors(crabs: Array) -> Array:
            hazard = equations.winter_hazard(self.winter_form, draws.winter, crabs)
            return noise.binomial(crabs, equations.winter_survival(hazard, draws.winter_noise[year]))

        def recruits(parents: Array) -> Array:
            return self.recruits(draws.immigrants[year + self.cycle.recruits_first], parents)

        rates = Rates(draws.kernels, draws.recruit_sizes, survivors, recruits, noise.whole)
        ends = isinstance(slot, int | np.integer) and slot == self.periods
        among = range(slot, slot + 1) if ends else range(self.periods)
        population = self.cycle.advance(Population(state.crabs, state.recruits), slot, rates, among)
        if self._present_adults:
            population = when(slot == self.cycle.winter_slot, self._suppress, population)
        xp, wintering = namespace(state.crabs), slot == self.cycle.winter_slot
        if state.parents is not None:
            state = state._replace(parents=xp.where(wintering, state.crabs, state.parents))
        if state.spared is not None:
            state = state._replace(spared=xp.where(wintering, self.spared(population.crabs), state.spared))
        spent, days = (state.spent * 0, state.days * 0) if ends else (state.spent, state.days)
        return State(*population, spent, days, *state[4:])
