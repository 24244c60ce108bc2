"""Chance in JAX, in a fixed number of operations: a loop until acceptance would hold up every episode of a batch."""

from collections.abc import Callable
from functools import partial
from math import prod
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_batching import custom_vmap

from greencrab_env.simulation.noise import Noise
from greencrab_env.support.arrays import Array

EXACT_MEAN, TERMS = 4, 15
"""A binomial with a smaller mean is drawn by inverting so many terms of its distribution, which leave under 2e-5."""


def _in_one_loop(function: Callable[..., Array], *arrays: Array) -> Array:
    """An elementwise function of arrays that end with seeds, in one flat loop even under `vmap`.

    Short rows, such as the 22 sizes, fit vector units badly and take twice as long.
    """

    @custom_vmap
    def looped(*arrays: Array) -> Array:
        flat = [array.ravel() for array in arrays]
        unused = jnp.zeros_like(jax.eval_shape(function, *flat))
        # The condition always holds. It keeps XLA from merging the loop with its neighbours.
        result = jax.lax.cond(flat[-1][0] | 1 > 0, function, lambda *_: unused, *flat)
        return result.reshape(arrays[0].shape)

    looped.def_vmap(lambda size, batched, *arrays: (_in_one_loop(function, *arrays), True))
    return looped(*jnp.broadcast_arrays(*arrays))


def _scrambled(bits: Array) -> Array:
    """MurmurHash3's finaliser."""
    bits = (bits ^ (bits >> 16)) * np.uint32(0x85EBCA6B)
    bits = (bits ^ (bits >> 13)) * np.uint32(0xC2B2AE35)
    return bits ^ (bits >> 16)


def _uniform(first: Array, second: Array) -> Array:
    bits = _scrambled(_scrambled(first) ^ second)
    return ((bits >> 9).astype(np.int32).astype(np.float32) + 0.5) * 2.0**-23


def _normal(*seeds: Array) -> Array:
    return 2**0.5 * jax.lax.erf_inv(2 * _uniform(*seeds) - 1)


class KeyedGenerator:
    """The methods of NumPy's generator that the draws use, from a JAX key. Each call gives new numbers.

    They are a hash of the key and a counter. On a processor, `jax.random` would take longer than the rest of a step.
    """

    def __init__(self, key: Array, stream: int = 0) -> None:
        self._key, self._used = jax.random.key_data(key), stream << 28

    def seeds(self, shape: tuple[int, ...]) -> tuple[Array, Array]:
        """The arguments of `_uniform` for the next numbers, so that the hash can run inside another loop."""
        counter = jax.lax.iota(np.uint32, prod(shape)).reshape(shape) + np.uint32(self._used + 1)
        self._used += prod(shape)
        return counter * np.uint32(0x9E3779B9) + self._key[-2], self._key[-1]

    def random(self, shape: tuple[int, ...] = (), dtype: Any = None) -> Array:
        return _uniform(*self.seeds(shape))

    def standard_normal(self, shape: tuple[int, ...] = (), dtype: Any = None) -> Array:
        return _in_one_loop(_normal, *self.seeds(shape))

    def integers(self, count: int, size: tuple[int, ...] = ()) -> Array:
        return jnp.minimum((self.random(size) * count).astype(int), count - 1)


def _binomial(crabs: Array, probability: Array, *seeds: Array) -> Array:
    """Exact for a small mean. Otherwise the Cornish-Fisher expansion, within 0.003 of the distribution function."""
    rare, chance, z = jnp.minimum(probability, 1 - probability), _uniform(*seeds), _normal(*seeds)
    mean, odds = crabs * rare, rare / (1 - rare)
    below = mass = jnp.exp(crabs * jnp.log1p(-rare))
    few, first = jnp.zeros_like(crabs), odds * (crabs + 1)
    for count in range(TERMS):
        few += chance >= below
        mass *= first * (1 / (count + 1)) - odds  # That is, odds × (crabs - count) / (count + 1).
        below += mass
    sd, skew = jnp.sqrt(jnp.maximum(mean * (1 - rare), 1)), 1 - 2 * rare
    second = z * ((z * z - 3) * (1 - 6 * rare * (1 - rare)) / 24 - (2 * z * z - 5) * skew**2 / 36 - 1 / 24)
    many = jnp.rint(mean + sd * z + skew * (z * z - 1) / 6 + second / sd)
    drawn = jnp.where(mean < EXACT_MEAN, few, many).clip(0, crabs)
    return jnp.where(probability > 0.5, crabs - drawn, drawn)


class SampledCrabs(Noise):
    """`WholeCrabs` for JAX."""

    smooth = False

    def __init__(self, rng: KeyedGenerator) -> None:
        self.rng = rng

    def whole(self, crabs: Array) -> Array:
        # Products give the running total and its differences several times as fast as `cumsum` and `diff` do.
        product, sizes = partial(jnp.matmul, precision="highest"), crabs.shape[-1]
        running = jnp.floor(product(crabs, np.tri(sizes).T) + self.rng.random((*crabs.shape[:-1], 1)))
        return product(running, np.eye(sizes) - np.eye(sizes, k=1)).clip(0)

    def binomial(self, crabs: Array, probability: Array) -> Array:
        return _in_one_loop(_binomial, crabs, probability, *self.rng.seeds(crabs.shape))

    def caught(self, crabs: Array, hazard: Array) -> Array:
        half = jnp.tanh(hazard / 2)  # The same probability as by `expm1`, in a fifth of XLA's time.
        return self.binomial(crabs, 2 * half / (1 + half))
