"""Playing a policy on the whole-crab simulator, and keeping what each episode brought."""

from enum import IntEnum
from inspect import signature
from typing import Any, NamedTuple

import numpy as np

from greencrab_env import InputError, Scenario
from greencrab_env._support.arrays import Array
from greencrab_env._support.cores import in_threads
from greencrab_env._support.errors import check_count
from greencrab_env.simulation.simulator import Simulator
from policies.families.policy import Policy

CHUNK = 1024
MAX_EPISODE_YEARS = 10_000_000
PREDICT = "predict(observations, state, episode_start, deterministic) -> (actions, state)"


class Purpose(IntEnum):
    """Each purpose has episodes of its own, whatever the seeds."""

    TUNING, SELECTION, SCORING = range(3)


def stream(seed: int, purpose: Purpose, chunk: int = 0) -> np.random.Generator:
    check_count("The seed", seed, 0, 2**63 - 1)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(purpose, chunk)))


class Episodes(NamedTuple):
    """Means per period. Crabs are counted when the scenario counts their damage."""

    draw: Array  # (episode,) rows of the posterior
    loss: Array  # (episode,)
    damage: Array  # (episode,)
    cost: Array  # (episode,)
    catch: Array  # (episode,)
    crabs: Array  # (episode, size)
    biomass_kg: Array  # (episode,)
    yearly_kg: Array  # (episode, year)
    yearly_cost: Array  # (episode, year) in all
    spring: Array  # (episode, size) after the last winter


def _as_function(policy: Any, name: str, simulator: Simulator) -> Any:
    """`predict`, with the observation scaling of a stable-baselines3 model that was trained with one."""
    try:
        signature(policy.predict).bind(None, state=None, episode_start=None, deterministic=True)
    except (AttributeError, TypeError):
        raise InputError(
            f"{name} is not a policy. Use policies.load or policies.fixed, or give an object with {PREDICT}."
        ) from None
    shape, actions = simulator.observation_space.shape, simulator.action_space
    if getattr(policy, "observation_space", simulator.observation_space).shape != shape:
        raise InputError(f"{name} does not read observations of shape {shape}. Give the scenario that it learnt in.")
    if getattr(policy, "action_space", actions) != actions:
        raise InputError(f"{name} does not act in {actions}. Wrap it in an object whose predict converts its actions.")
    scaling = getattr(policy, "get_vec_normalize_env", lambda: None)()
    scale = scaling.normalize_obs if scaling else np.asarray

    def predict(observation: Array, **more: Array) -> tuple[Array, Array]:
        answer = policy.predict(scale(observation), deterministic=True, **more)
        if not isinstance(answer, tuple) or len(answer) != 2:
            raise InputError(f"{name} must return a pair: {PREDICT}.")
        return answer

    return predict


def _play_chunk(policy: Any, name: str, simulator: Simulator, rng: np.random.Generator) -> Episodes:
    predict, dynamics, steps = _as_function(policy, name, simulator), simulator.dynamics, simulator.scenario.steps
    table = np.rint(policy.arrays["sets"]) if isinstance(policy, Policy) and policy.kind == "schedule" else None
    simulator.reset(rng)
    state, spring = None, simulator.state.crabs
    damage, catch, crabs = np.zeros(simulator.batch), 0 * spring, np.zeros(spring.shape)
    yearly_kg, yearly_cost = [], []
    for first in range(0, steps, dynamics.periods):
        periods, counted, spent = min(dynamics.periods, steps - first), 0 * spring, np.zeros(simulator.batch)
        for period in range(periods):
            if table is None:
                starting = np.full(simulator.batch, first + period == 0)
                action, state = predict(simulator.observe(), state=state, episode_start=starting)
                _, outcome = simulator.step(action)
            else:
                outcome = simulator.advance(table[period])
            damage += outcome.damage
            spent += outcome.cost
            catch += outcome.catch
            counted += outcome.counted
        crabs += counted
        yearly_kg.append(counted @ dynamics.kilograms / periods)
        yearly_cost.append(spent)
        spring = simulator.state.crabs if periods == dynamics.periods else spring
    cost = np.sum(yearly_cost, axis=0) / steps
    return Episodes(
        draw=simulator.draws.draw,
        loss=damage / steps + simulator.scenario.price * cost,
        damage=damage / steps,
        cost=cost,
        catch=catch.sum(axis=-1, dtype=float) / steps,
        crabs=(crabs / steps).astype(np.float32),
        biomass_kg=crabs @ dynamics.kilograms / steps,
        yearly_kg=np.stack(yearly_kg, axis=-1, dtype=np.float32),
        yearly_cost=np.stack(yearly_cost, axis=-1, dtype=np.float32),
        spring=spring,
    )


def check_episodes(episodes: int, scenario: Scenario) -> None:
    check_count("The number of episodes", episodes, 2, MAX_EPISODE_YEARS // max(scenario.years, 10))


def play(
    policy: Any,
    scenario: Scenario,
    episodes: int,
    seed: int,
    purpose: Purpose = Purpose.SCORING,
    name: str = "The policy",
    advance: Any = lambda episodes: None,
) -> Episodes:
    """Play a `Policy`, or anything with its `predict`. One seed and purpose give every policy the same draws."""
    check_episodes(episodes, scenario)
    ours = isinstance(policy, Policy)
    if ours:
        policy.check_fits(scenario, name)
        scenario = scenario.replace(observation=policy.scenario.observation)

    def chunk(first: int) -> Episodes:
        simulator = Simulator(scenario, min(CHUNK, episodes - first))
        played = _play_chunk(policy, name, simulator, stream(seed, purpose, first // CHUNK))
        advance(len(played.loss))
        return played

    chunks = in_threads(chunk, range(0, episodes, CHUNK), 4 if ours else 1)  # Others' policies may not be thread-safe.
    return Episodes(*(np.concatenate(parts) for parts in zip(*chunks, strict=True)))
