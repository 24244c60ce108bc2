"""A policy's loss in the relaxed environment, on a batch of episodes that was drawn beforehand.

The population moves in expectation, given each episode's recruits and winters. The catch that a policy sees is
noisy, since a policy that is tuned on exact catches trusts a single trap too much.
"""

from typing import Any, NamedTuple

import numpy as np

from greencrab_env import SIZES
from greencrab_env.simulation.draws import EpisodeDraws
from greencrab_env.simulation.noise import Expected
from greencrab_env.simulation.pure import PureSimulator
from greencrab_env.support.arrays import Array, namespace
from policies.families.family import Arrays
from policies.families.policy import FAMILIES


class Batch(NamedTuple):
    draws: EpisodeDraws
    noise: Array  # (step + episode, size) standard normal; each step reads a window of it

    @classmethod
    def of(cls, env: PureSimulator, rng: np.random.Generator, episodes: int) -> "Batch":
        noise = rng.standard_normal((env.scenario.steps + episodes, len(SIZES)), np.float32)
        return cls(env.sampler.sample(rng, (episodes,)), noise)


class Means(NamedTuple):
    """Per period."""

    damage: Array
    cost: Array
    loss: Array


def _scan(step: Any, carry: Any, times: Array) -> tuple[Any, None]:
    for time in times.tolist():
        carry, _ = step(carry, time)
    return carry, None


def roll_out(env: PureSimulator, kind: str, arrays: Arrays, batch: Batch, price: Array = None) -> Means:
    """Play a policy of some family, at the scenario's price or another. It runs on JAX if the batch is JAX's."""
    (draws, noise), steps = batch, env.scenario.steps
    xp, start = namespace(noise), env.begin(draws, Expected())

    def step(carry: Any, time: Array) -> tuple[Any, None]:
        bay, memory, sums = carry
        state = start._replace(time=time, bay=bay, memory=memory)
        if kind == "schedule":
            wanted = xp.asarray(arrays["sets"])[time % env.dynamics.periods]
        else:
            wanted = xp.minimum(FAMILIES[kind].sets(arrays, env.observer, env.observe(state)), env.dynamics.limits)
        state, now = env.advance(state, wanted, Expected(window(noise, time, len(draws.draw))))
        parts = now.damage, now.cost, env.scenario.loss(now.damage, now.cost, price)
        return (state.bay, state.memory, [total + part.mean() for total, part in zip(sums, parts, strict=True)]), None

    if xp is np:
        scan, window = _scan, lambda rows, first, count: rows[first : first + count]
    else:
        import jax

        # Recomputing a step on the way back is quicker than storing its kernels.
        scan, window, step = jax.lax.scan, jax.lax.dynamic_slice_in_dim, jax.checkpoint(step, prevent_cse=False)
    (_, _, sums), _ = scan(step, (start.bay, None if kind == "schedule" else start.memory, [0.0] * 3), np.arange(steps))
    return Means(*(total / steps for total in sums))
