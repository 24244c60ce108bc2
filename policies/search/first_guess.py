"""A first, coarse look at a scenario, which gives every search its starting point and its scales."""

from typing import NamedTuple

import numpy as np

from greencrab_env import Scenario
from greencrab_env.simulation.pure import PureSimulator
from greencrab_env.simulation.simulator import Simulator
from greencrab_env.support.arrays import Floats
from policies.evaluation.episodes import Purpose, stream
from policies.families import baselines, schedule
from policies.families.policy import Policy
from policies.search.rollouts import Batch, roll_out


class Trace(NamedTuple):
    """What a policy saw and did on some tuning episodes."""

    observations: Floats  # (step, episode, feature)
    sets: Floats  # (step, episode, gear)
    catch: Floats  # (step, episode)


def trace(policy: Policy, scenario: Scenario, seed: int, episodes: int = 256) -> Trace:
    simulator, steps = Simulator(scenario, episodes), []
    simulator.reset(stream(seed, Purpose.TUNING))
    while not simulator.finished:
        observation = simulator.observe()
        _, outcome = simulator.step(policy.sets(observation)[0])
        steps.append((observation, outcome.traps, outcome.catch.sum(axis=-1)))
    return Trace(*map(np.array, zip(*steps, strict=True)))


class FirstGuess(NamedTuple):
    sets: Floats  # (gear,) the best of a few constant efforts, none of them zero
    typical_rate: float  # crabs per set under that effort
    mean: Floats  # (feature,) of the observations under it
    scale: Floats  # (feature,)


def first_guess(scenario: Scenario, seed: int) -> FirstGuess:
    """Try each gear alone and all together at a few levels: a threshold in damage can hide the way from a gradient."""
    env = PureSimulator(scenario)
    batch, limits = Batch.of(env, stream(seed, Purpose.TUNING), 128), env.dynamics.limits
    mixes = [*np.diag(limits), limits]
    tables = [np.tile(share * mix, (scenario.calendar.periods, 1)) for mix in mixes for share in (0.03, 0.15, 0.4, 1)]

    def loss(table: Floats) -> float:
        return roll_out(env, "schedule", {"sets": table}, batch).loss

    best = min((schedule.within_budget(table, scenario) for table in tables), key=loss)
    seen = trace(baselines.fixed(np.ceil(best), scenario), scenario, seed)
    observations = seen.observations.reshape(-1, seen.observations.shape[-1]).astype(float)
    rate = max(float(seen.catch.sum() / max(seen.sets.sum(), 1)), 1e-4)
    # Effort does not vary here, but will under other policies.
    return FirstGuess(best[0], rate, observations.mean(axis=0), np.maximum(observations.std(axis=0), 1))
