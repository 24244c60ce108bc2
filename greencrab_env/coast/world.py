"""A coast's rules, as pure functions that run on NumPy and on JAX. Bays are the last batch axis of `Dynamics`."""

from typing import Any, NamedTuple

import numpy as np

from greencrab_env.coast.crew import CrewWork, SharedCrew
from greencrab_env.coast.draws import CoastDraws
from greencrab_env.envs.actions import action_space
from greencrab_env.model.adults import adults, spared
from greencrab_env.scenario import Gear, Scenario
from greencrab_env.scenario.coast import Coast
from greencrab_env.scenario.fitted import present_adults
from greencrab_env.simulation.draws import EpisodeSampler
from greencrab_env.simulation.dynamics import Dynamics, State
from greencrab_env.simulation.noise import Noise
from greencrab_env.simulation.simulator import Simulator
from greencrab_env.support.arrays import Array, Floats, Ints, namespace, when
from greencrab_env.support.errors import InputError

FOOTHOLD = 0.5
"""A newly reached bay gains its full recruitment as its adults grow to this share of a full population's."""


class Group(NamedTuple):
    """Bays with one scenario, which are drawn together."""

    bays: Ints
    sampler: EpisodeSampler
    load: Floats  # (the scenario's gear,) the sets of one field day
    gears: Ints  # (gear,) those in the load, and others to make up the number that every group has


class CoastState(NamedTuple):
    bays: State  # with the batch (..., bay)
    exposure: Array  # (..., bay) to larvae, so far
    spent: Array  # (...) of this year's budget
    owed: Array  # (..., bay), as in `crew.CrewWork`


class CoastOutcome(NamedTuple):
    days: Array  # (..., bay)
    catch: Array  # (..., bay, size)
    biomass_kg: Array  # (..., bay)
    bay_damage: Array  # (..., bay), unweighted
    damage: Array  # (...) weighted
    cost: Array  # (...)


class _BayDynamics(Dynamics):
    """The bays' population step. The coast sets the limits, and each bay (bay, gear) has its own doubts of a gear."""

    def __init__(self, scenario: Scenario, winter_form: Any, gears: list[list[Gear]]) -> None:
        alike = [Gear(name=f"gear {index}") for index in range(len(gears[0]))]
        plain = {"crew": None, "budget": None, "standard_gear": None, "enclosed": False}
        scenario = scenario.replace(gears=alike, recruitment={"first_year": True}, **plain)
        super().__init__(scenario, winter_form, limited=False)
        self._proven = np.array([[gear.proven or 0 for gear in own] for own in gears], float)
        self._doubt = np.array(
            [[(gear.proven is not None) * (1 - gear.unproven_effect) for gear in own] for own in gears]
        )
        self._doubted = bool(self._doubt.any())


def _groups(coast: Coast) -> list[Group]:
    scenarios: list[Scenario] = []
    for bay in coast.bays:
        scenarios += [bay.scenario] * (bay.scenario not in scenarios)
    one_day, found = coast.crew.model_copy(update={"days_per_period": 1}), []
    for scenario in scenarios:
        simulator = Simulator(scenario.replace(crew=one_day, budget=None, years=coast.years, extra_periods=0))
        bays = np.flatnonzero([bay.scenario == scenario for bay in coast.bays])
        found.append((bays, simulator.sampler, action_space(simulator, "days").load))
    width = max(np.count_nonzero(load) for _, _, load in found)
    return [Group(*group, np.resize(np.argsort(group[2] == 0, kind="stable"), width)) for group in found]


def exchange_of(coast: Coast) -> Floats:
    """Where the larvae of one adult settle (source, destination). Bays without positions are equally far apart."""
    larvae, bays = coast.larvae, len(coast.bays)
    if larvae.exchange is not None:
        return np.array(larvae.exchange)
    if bays == 1:
        return np.ones((1, 1))
    places = np.array([bay.position_km or (0, 0) for bay in coast.bays], float)
    distance = np.linalg.norm(places[:, None] - places, axis=-1) + np.diag(np.full(bays, np.inf))
    away = np.exp((distance.min(axis=1, keepdims=True) - distance) / larvae.distance_km)
    return larvae.retention * np.eye(bays) + (1 - larvae.retention) * away / away.sum(axis=1, keepdims=True)


class CoastWorld:
    """A coast joined to its bays' posteriors. It holds no state: that goes into `step` and comes out again."""

    def __init__(self, coast: Coast) -> None:
        self.coast, self.periods, self.groups = coast, coast.periods, _groups(coast)
        self.order = np.argsort(np.concatenate([group.bays for group in self.groups]))
        """Puts the bays of one group after another back in the coast's order."""
        own = [next(group for group in self.groups if bay in group.bays) for bay in range(len(coast.bays))]
        samplers, gears = [group.sampler for group in own], [group.sampler.scenario.gears for group in own]
        self.samplers = samplers
        """Each bay's."""
        self.diminishes = any("usual_sets" in sampler.parameters for sampler in samplers)
        if len({sampler.winter_form for sampler in samplers}) > 1:
            raise InputError(f"Coast {coast.name}: its bays differ in winter_form. Fit them all with the same one.")
        used = [[kinds[index] for index in group.gears] for kinds, group in zip(gears, own, strict=True)]
        self.dynamics = _BayDynamics(samplers[0].scenario, samplers[0].winter_form, used)
        self.dynamics.check_spring_before_recruits("On a coast")
        self.loads = [
            {g.name: int(n) for g, n in zip(kinds, group.load, strict=True) if n}
            for kinds, group in zip(gears, own, strict=True)
        ]
        """The sets of a field day in each bay, by gear."""
        self._sets = np.array(
            [np.pad(list(load.values()), (0, len(used[0]) - len(load))) for load in self.loads], float
        )
        costs, limits = (
            np.array([[getattr(gear, name) for gear in kinds] for kinds in used]) for name in ("cost", "limit")
        )
        self.day_costs = coast.crew.day_cost + self.column("travel_cost") + (self._sets * costs).sum(axis=1)
        most_days = np.where(self._sets > 0, limits // np.maximum(self._sets, 1), np.inf).min(axis=1)
        self.crew = SharedCrew(coast, self.day_costs, most_days)
        self.open, self.weights, self.empty = self.crew.open, self.column("weight"), self.column("empty")
        self.rebound = np.array([bay.scenario.rebound if bay.scenario.enclosed else 1 for bay in coast.bays], float)
        self.exchange = exchange_of(coast)
        # An empty bay sends no larvae at present. Its own full recruitment is that of a bay with adults.
        self._present_exchange = self.exchange * np.where(self.empty[:, None], np.eye(len(own)), 1)
        self.fitted_adults, self.usual_catch, usual_harm = np.zeros((3, len(own)))
        for group in self.groups:
            sampler, hazard = group.sampler, group.load @ group.sampler.hazards
            harm = sampler.parameters["spring_abundance"].mean(axis=1) * self.dynamics.harm
            harm = harm * sampler.scenario.abundance_factor
            self.fitted_adults[group.bays] = present_adults(sampler.scenario)
            self.usual_catch[group.bays] = (-np.expm1(-hazard) * harm).sum(axis=-1).mean()
            usual_harm[group.bays] = harm.sum(axis=-1).mean()
        self.day_share = self.usual_catch / np.maximum(usual_harm, 1e-12) / self.column("area")
        """The share (bay,) of a bay's harm that a field day removes."""
        self.usual_catch *= self.column("density")
        """The harm (bay,) that a field day catches at present numbers: in kg, unless damage is measured otherwise."""

    def column(self, setting: str) -> Array:
        """One of the bays' settings (bay,)."""
        return np.array([getattr(bay, setting) for bay in self.coast.bays])

    @property
    def sources(self) -> Floats:
        """The share (source, destination) of each bay's recruits that each bay sends, at present numbers."""
        sent = (self.fitted_adults * self.column("area") * self.column("density"))[:, None] * self._present_exchange
        return self.coast.larvae.local_share * sent / np.maximum(sent.sum(axis=0), 1e-30)

    def sets(self, days: Array) -> Array:
        """The sets (..., bay, gear) of field days (..., bay)."""
        return days[..., None] * self._sets

    def settle(
        self, recruits: Array, crabs: Array, exposure: Array, draws: CoastDraws, year: Array
    ) -> tuple[Array, Array]:
        """Join the bays, once a year: from the recruits (..., bay) that their fits give to those that settle.

        `crabs` (..., bay, size) are the spring's. Returns the recruits and the new `exposure`.
        """
        xp, larvae, success, spawners = namespace(crabs), self.coast.larvae, draws.success[year], adults(crabs)
        usual = (success * draws.present) @ self._present_exchange
        local = xp.where(usual > 0, (success * spawners) @ self.exchange / xp.where(usual > 0, usual, 1), 1)
        supply = 1 + larvae.local_share * (local - 1)
        exposure = exposure - np.log1p(-larvae.arrival_chance) * supply
        relative = spawners / draws.present
        foothold = xp.where(self.empty, xp.minimum(larvae.founders + relative / FOOTHOLD, 1), 1)
        return recruits * supply * (exposure >= draws.resistance) * foothold * spared(relative, self.rebound), exposure

    def start(self, draws: CoastDraws, noise: Noise) -> CoastState:
        bays = self.dynamics.start(draws.bays, noise)
        none = namespace(bays.crabs).zeros(bays.recruits.shape)
        state = CoastState(bays, none, none[..., 0], none)
        return self._spring(state, draws, 0) if self.dynamics.cycle.recruits_first else state

    def _spring(self, state: CoastState, draws: CoastDraws, year: Array) -> CoastState:
        recruits, exposure = self.settle(state.bays.recruits, state.bays.crabs, state.exposure, draws, year)
        return state._replace(
            bays=state.bays._replace(recruits=recruits.astype(state.bays.recruits.dtype)), exposure=exposure
        )

    def step(
        self, draws: CoastDraws, state: CoastState, wanted: Array, time: Array, noise: Noise
    ) -> tuple[CoastState, CoastOutcome]:
        """Work what the crew can of the field days `wanted` (..., bay), and go on to the next period."""
        work = self.crew.allow(wanted, state.spent, state.owed, time % self.periods, noise.smooth)
        return self.play(draws, state, work, time, noise)

    def play(
        self, draws: CoastDraws, state: CoastState, work: CrewWork, time: Array, noise: Noise
    ) -> tuple[CoastState, CoastOutcome]:
        """As `step`, for days that have been through the crew's limits."""
        (year, period), dynamics, (days, cost, owed) = divmod(time, self.periods), self.dynamics, work
        bays, outcome = dynamics.step(draws.bays, state.bays, self.sets(days), time, noise)
        after = CoastState(bays, state.exposure, (state.spent + cost) * (period < self.periods - 1), owed)
        after = when(period == dynamics.winter_period, self._spring, after, draws, year + dynamics.cycle.recruits_first)
        damage = outcome.damage
        return after, CoastOutcome(days, outcome.catch, outcome.biomass_kg, damage, damage @ self.weights, cost)
