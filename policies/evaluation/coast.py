"""Playing a policy on a coast, in whole crabs."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from greencrab_env import SIZES, Coast
from greencrab_env.coast.simulator import CoastSimulator
from greencrab_env.coast.world import CoastWorld
from greencrab_env.envs.recording import Period
from greencrab_env.simulation.options import Options
from greencrab_env.support.arrays import Floats
from policies.evaluation.agents import Agent
from policies.evaluation.episodes import Purpose, check_episodes, step_through, stream
from policies.evaluation.wrappers import OwnReward, play_in_env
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


def _summary(periods: Iterable[Period], simulator: CoastSimulator, returns: Floats) -> CoastEpisodes:
    """Its `days` are summed over the episodes. A single episode is a batch of one, and its unplayed years are NaN."""
    coast, episodes = simulator.scenario, len(returns)
    by_bay, (cost, overridden) = np.zeros((4, episodes, len(coast.bays))), np.zeros((2, episodes))
    crabs, yearly_kg = np.zeros((episodes, len(SIZES))), np.zeros((episodes, coast.years))
    days, steps, ones = np.zeros(simulator.world.open.shape), np.zeros(coast.years), np.ones(len(SIZES), np.float32)
    for time, wanted, now, left in periods:
        year, period = divmod(time, coast.periods)
        for total, values in zip(by_bay, (now.bay_damage, now.biomass_kg, now.catch @ ones, now.days), strict=True):
            total += values
        cost += now.cost
        crabs += np.ones(len(coast.bays), np.float32) @ left
        yearly_kg[:, year] += now.biomass_kg.sum(axis=-1)
        overridden += (abs(now.days - wanted) >= 1).any(axis=-1)
        days[period] += np.atleast_2d(now.days).sum(axis=0) / coast.years
        steps[year] += 1
    damage, kg, catch, worked, cost, crabs, overridden = (x / steps.sum() for x in (*by_bay, cost, crabs, overridden))
    loss, yearly_kg = damage @ simulator.world.weights, yearly_kg / np.where(steps, steps, np.nan)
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
    options: Options | None = None,
) -> CoastEpisodes:
    """As `episodes.play`: one seed and purpose give every policy the same draws."""
    check_episodes(episodes, coast)
    if isinstance(policy, Policy):
        policy.check_fits(coast, name)
    if isinstance(policy, CoastPolicy):
        coast = (policy := policy.on(coast)).scenario
        if not policy.limited:
            coast = coast.replace(bays=[bay.model_copy(update={"minimum_days": 0}) for bay in coast.bays])
    elif not isinstance(policy, Agent):
        policy = Agent(policy, name)
    world, size, parts = CoastWorld(coast), max(CHUNK // len(coast.bays), 1), []

    def started(first: int, simulate: Callable[..., Any] = CoastSimulator) -> tuple[Any, np.random.Generator]:
        simulator = simulate(world, episodes=min(size, episodes - first))
        simulator.reset(rng := stream(seed, purpose, first // size), options)
        return simulator, rng

    def by_policy(observation: Floats, **_: Any) -> tuple[Floats, None]:
        return policy.days(observation), None

    if isinstance(policy, Agent) and policy.layers:
        policy.check(CoastSimulator(world))
        batches = (started(first, policy.layers[0]._simulate) for first in range(0, episodes, size))
        for simulator, periods, rewards in play_in_env(policy, batches, options or {}, reward):
            parts.append(_summary(periods, simulator, np.array([sum(rewards)])))
            advance(1)
    else:
        for simulator, _ in map(started, range(0, episodes, size)):
            decide = policy.decider(simulator) if isinstance(policy, Agent) else by_policy
            returns = np.zeros(simulator.batch)
            parts.append(_summary(step_through(decide, simulator, reward, returns), simulator, returns))
            advance(len(returns))
    joined = CoastEpisodes(*map(np.concatenate, zip(*parts, strict=True)))
    return joined._replace(days=np.sum([part.days for part in parts], axis=0) / episodes)
