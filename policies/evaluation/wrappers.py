"""Playing an agent in a user's own environment, one episode after another, as a plain loop would."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from gymnasium.vector.utils import batch_space, concatenate, create_empty_array, iterate

from greencrab_env import InputError
from greencrab_env.envs.recording import Period, Recording
from greencrab_env.simulation.options import Options

if TYPE_CHECKING:
    from policies.evaluation.agents import Agent

SIDE_BY_SIDE = 64
"""Episodes played at once, where the wrappers carry nothing from one to the next."""


OwnReward = Callable[[dict[str, Any]], Any]
"""From a step's `info`, whose arrays may have a leading axis of episodes, to each episode's reward."""


class Played(NamedTuple):
    simulator: Any  # a `Simulator` or a `CoastSimulator`
    periods: list[Period]
    rewards: list[float]  # those that the agent was given, or the user's own


@contextmanager
def _borrowed(layers: list[Any], name: str) -> Iterator[Any]:
    """The last of some layers, each of which wraps the one before, with state that is put back afterwards.

    The objects themselves are used, and not copies, so that whatever else refers to them sees the episodes.
    """
    objects = [*layers, *{layers[0]._simulator, layers[0]._next}]
    states, memo = [vars(one) for one in objects], {id(one): one for one in objects}
    memo |= {id(wrapper.env): inner for inner, wrapper in pairwise(layers)}
    try:
        for one in objects:
            try:
                one.__dict__ = deepcopy(vars(one), memo)
            except TypeError as error:
                raise InputError(
                    f"The wrapper {type(one).__name__} of {name} cannot be copied: {error}. "
                    "Give evaluate an env without it."
                ) from None
            if hasattr(type(one), "update_running_mean"):
                one.update_running_mean = False
        yield layers[-1]
    finally:
        for one, state in zip(objects, states, strict=True):
            one.__dict__ = state


def _stacked(seen: list[Any], space: Any) -> Any:
    """Observations as a batch. Arrays do without their space, which a wrapper need not keep true."""
    empty: Any = None if isinstance(seen[0], np.ndarray) else create_empty_array(space, len(seen))
    return np.stack(seen) if empty is None else concatenate(space, seen, empty)


def _play(agent: "Agent", envs: list[Any], options: Options, own_reward: OwnReward | None) -> list[Played]:
    """One episode in each environment."""
    inner: list[Any] = [env.unwrapped for env in envs]
    seen = [(env.reset(options=options) if options else env.reset())[0] for env in envs]
    played = [Played(env._simulator, env._recording.periods, []) for env in inner]
    for env in inner:  # What a wrapper played while it reset is no part of the episode.
        env._recording.periods.clear()
        env._recording.resets = 0
    playing, state, first = set(range(len(envs))), None, True
    observation_space, action_space = envs[0].observation_space, batch_space(envs[0].action_space, len(envs))
    while playing:
        batch, state = agent.predict(_stacked(seen, observation_space), state, np.full(len(envs), first))
        actions = list(iterate(action_space, batch))
        for index in sorted(playing):
            seen[index], reward, terminated, truncated, info = envs[index].step(actions[index])
            played[index].rewards.append(float(own_reward(info) if own_reward else reward))
            if inner[index]._recording.resets or ((terminated or truncated) and not played[index].periods):
                raise InputError(
                    f"A wrapper of {agent.name} resets the environment in mid-episode, or never steps it, "
                    "so its episodes cannot be scored. Give evaluate an env without that wrapper."
                )
            if terminated or truncated:
                playing.remove(index)
        first = False
    agent.changed_world |= any(env._recording.changed for env in inner)
    return played


def play_in_env(
    agent: "Agent", batches: Iterable[tuple[Any, np.random.Generator]], options: Options, reward: OwnReward | None
) -> Iterator[Played]:
    """Play the episodes of simulators that have just been reset, or those that the wrappers ask for in their place.

    Each episode is read before the next begins. Any other draws come from the generator that goes with the simulator.
    """
    with _borrowed(agent.layers, agent.name) as outer:
        envs: list[Any] = []
        for simulator, rng in batches:
            singles = simulator.singles()
            if not envs:
                if outer.unwrapped.scenario != simulator.scenario:
                    outer.unwrapped.scenario = simulator.scenario
                envs = [outer, *(deepcopy(outer) for _ in singles[1 : SIDE_BY_SIDE if agent.side_by_side else 1])]
            for first in range(0, len(singles), len(envs)):
                group = singles[first : first + len(envs)]
                for env, single in zip(envs, group, strict=False):
                    env.unwrapped._recording, env.unwrapped.np_random = Recording(single, options), rng.spawn(1)[0]
                yield from _play(agent, envs[: len(group)], options, reward)
