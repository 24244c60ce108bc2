"""Playing a policy on a coast, in whole crabs."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from greencrab_env import SIZES, Coast
from greencrab_env.coast.environments import CoastSpaces
from greencrab_env.coast.simulator import CoastSimulator
from greencrab_env.coast.world import CoastWorld
from greencrab_env.support.arrays import Floats
from policies.evaluation.agents import Agent
from policies.evaluation.episodes import OwnReward, Purpose, check_episodes, own_rewards, stream
from policies.families.coast import CoastPolicy
from policies.families.policy import Policy

CHUNK = 2048
"""Bays in one batch."""


class CoastEpisodes(NamedTuple):
    """Means per period."""

    bay_damage: Floats  # (episode, bay) unweighted
    bay_kg: Floats  # (episode, bay)
    bay_catch: Floats  # (episode, bay) crabs
    bay_days: Floats  # (episode, bay)
    loss: Floats  # (episode,) the weighted damage
    cost: Floats  # (episode,)
    crabs: Floats  # (episode, size) in all bays, at the periods' ends
    yearly_kg: Floats  # (episode, year) in all bays
    overridden: Floats  # (episode,) the share of periods in which a bay's days were a day or more from those asked for
    returns: Floats  # (episode,) the sum of the rewards
    days: Floats  # (period, bay) over all episodes and years

    @property
    def damage(self) -> Floats:
        return self.loss

    @property
    def biomass_kg(self) -> Floats:
        return self.bay_kg.sum(axis=1)

    @property
    def catch(self) -> Floats:
        return self.bay_catch.sum(axis=1)


def _chunk(player: CoastPolicy | Agent, simulator: CoastSimulator, reward: OwnReward | None) -> CoastEpisodes:
    """Its `days` are summed over the episodes."""
    coast, (episodes,), spaces, state = simulator.scenario, simulator.batch, CoastSpaces(simulator), None
    by_bay, (cost, overridden, returns) = np.zeros((4, episodes, len(coast.bays))), np.zeros((3, episodes))
    crabs, yearly_kg = np.zeros((episodes, len(SIZES))), np.zeros((episodes, coast.years))
    days, ones = np.zeros(simulator.world.open.shape), np.ones(len(SIZES), np.float32)
    for time in range(coast.steps):
        action, state = player.predict(simulator.observe(), state, np.full(episodes, time == 0))
        own, now = simulator.step(wanted := spaces.sets(action))
        by_bay += now.bay_damage, now.biomass_kg, now.catch @ ones, now.days
        cost += now.cost
        crabs += np.ones(len(coast.bays), np.float32) @ simulator.bays.crabs
        yearly_kg[:, time // coast.periods] += now.biomass_kg.sum(axis=1) / coast.periods
        overridden += (abs(now.days - wanted) >= 1).any(axis=1)
        returns += own_rewards(reward, simulator.info(now)) if reward else own
        days[time % coast.periods] += now.days.sum(axis=0) / coast.years
    damage, kg, catch, worked, cost, crabs, overridden = (x / coast.steps for x in (*by_bay, cost, crabs, overridden))
    loss = damage @ simulator.world.weights
    return CoastEpisodes(damage, kg, catch, worked, loss, cost, crabs, yearly_kg, overridden, returns, days)


def play_coast(
    policy: Any,
    coast: Coast,
    episodes: int,
    seed: int,
    purpose: Purpose = Purpose.SCORING,
    name: str = "The policy",
    advance: Callable[[int], object] = lambda episodes: None,
    reward: OwnReward | None = None,
    options: Any = None,
) -> CoastEpisodes:
    """As `episodes.play`: one seed and purpose give every policy the same draws."""
    check_episodes(episodes, coast)
    if isinstance(policy, Policy):
        policy.check_fits(coast, name)
    if isinstance(policy, CoastPolicy):
        coast = (policy := policy.on(coast)).scenario
        if not policy.limited:
            coast = coast.replace(bays=[bay.model_copy(update={"minimum_days": 0}) for bay in coast.bays])
    world, size, parts = CoastWorld(coast), max(CHUNK // len(coast.bays), 1), []
    if not isinstance(policy, CoastPolicy):
        policy = policy if isinstance(policy, Agent) else Agent(policy, name)
        policy.check_coast(coast, CoastSpaces(CoastSimulator(world)))
    for first in range(0, episodes, size):
        simulator = CoastSimulator(world, min(size, episodes - first))
        simulator.reset(stream(seed, purpose, first // size), options)
        parts.append(_chunk(policy, simulator, reward))
        advance(*simulator.batch)
    joined = CoastEpisodes(*map(np.concatenate, zip(*parts, strict=True)))
    return joined._replace(days=np.sum([part.days for part in parts], axis=0) / episodes)
