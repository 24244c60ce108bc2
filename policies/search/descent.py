"""Stochastic gradient descent through the relaxed JAX environment."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np
import optax

from greencrab_env import Scenario, functional
from greencrab_env.support.arrays import Array
from greencrab_env.support.progress import progress_bar
from policies.families.family import Parameters
from policies.search.rollouts import Batch, roll_out

EPISODES = 256
"""Fresh episodes per step, so that no search can fit itself to a few."""


class Descent:
    """Adam on a family's parameters. It compiles once."""

    def __init__(self, parameters: Parameters, mean_loss: Callable[..., Array], deal: Callable[..., Any]) -> None:
        """`deal(rng)` draws a batch of episodes, and `mean_loss(family, arrays, batch, price)` plays them."""
        self.parameters, self._deal, self._adam = parameters, deal, optax.scale_by_adam(b2=0.99, eps=1e-12)

        def loss(x: Any, batch: Any, price: Array) -> Array:
            return mean_loss(parameters.family, parameters.arrays(x), batch, price)

        @jax.jit
        def update(x: Any, moments: Any, batch: Any, price: Array, stride: Any) -> tuple[Any, Any]:
            direction, moments = self._adam.update(jax.grad(loss)(x, batch, price), moments)
            moved = jax.tree.map(lambda old, way, length: old - length * way, x, direction, stride)
            return jax.tree.map(jax.numpy.clip, moved, parameters.low, parameters.high), moments

        self._update = update

    @classmethod
    def in_bay(cls, scenario: Scenario, parameters: Parameters) -> "Descent":
        env = functional.Environment(scenario, relaxed=True)
        return cls(parameters, lambda *given: roll_out(env, *given).loss, lambda rng: Batch.of(env, rng, EPISODES))

    def run(
        self, x: Any, steps: int, price: float, rng: np.random.Generator, task: str | None, share: float = 1
    ) -> Any:
        """Move x by about this `share` of its stride a step at first, and less after. A `task` shows progress."""
        stride = self.parameters.stride(x)
        x = jax.tree.map(lambda values: jax.numpy.asarray(values, np.float32), x)
        moments = self._adam.init(x)
        with progress_bar(task or "", steps, bool(task)) as advance:
            for step in range(steps):
                pace = share * min(1, (step + 1) / 5) * (1 + np.cos(np.pi * step / steps)) / 2
                batch = self._deal(rng)
                jax.block_until_ready(x)  # Deal while the last step runs, but never queue more batches than that.
                length = jax.tree.map(partial(np.multiply, pace, dtype=np.float32), stride)
                x, moments = self._update(x, moments, batch, np.float32(price), length)
                advance(1)
        return jax.tree.map(np.asarray, x)
