"""Chance in JAX, in a fixed number of operations: a loop until acceptance would hold up every episode of a batch."""

from math import prod
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_batching import custom_vmap

from greencrab_env.support.arrays import Array

EXACT_MEAN, TERMS = 4, 15
"""A binomial with a smaller mean is drawn by inverting so many terms of its distribution, which leave under 2e-5."""


def _scrambled(bits: Array) -> Array:
    """MurmurHash3's finaliser."""
    bits = (bits ^ (bits >> 16)) * np.uint32(0x85EBCA6B)
    bits = (bits ^ (bits >> 13)) * np.uint32(0xC2B2AE35)
    return bits ^ (bits >> 16)


class KeyedGenerator:
    """The methods of NumPy's generator that the draws use, from a JAX key. Each call gives new numbers.

    They are a hash of the key and a counter. On a processor, `jax.random` would take longer than the rest of a step.
    """

    def __init__(self, key: Array, stream: int = 0) -> None:
        self._key, self._used = jax.random.key_data(key), stream << 28

    def random(self, shape: tuple[int, ...] = (), dtype: Any = None) -> Array:
        counter = jax.lax.iota(np.uint32, prod(shape)).reshape(shape) + np.uint32(self._used + 1)
        self._used += prod(shape)
        bits = _scrambled(_scrambled(counter * np.uint32(0x9E3779B9) + self._key[-2]) ^ self._key[-1])
        return ((bits >> 9).astype(np.int32).astype(np.float32) + 0.5) * 2.0**-23

    def standard_normal(self, shape: tuple[int, ...] = (), dtype: Any = None) -> Array:
        return 2**0.5 * jax.lax.erf_inv(2 * self.random(shape) - 1)

    def integers(self, count: int, size: tuple[int, ...] = ()) -> Array:
        return jnp.minimum((self.random(size) * count).astype(int), count - 1)


def _binomial(crabs: Array, probability: Array, chance: Array) -> Array:
    """Exact for a small mean. Otherwise the Cornish-Fisher expansion, within 0.003 of the distribution function."""
    rare = jnp.minimum(probability, 1 - probability)
    mean, odds = crabs * rare, rare / (1 - rare)
    below = mass = jnp.exp(crabs * jnp.log1p(-rare))
    few = jnp.zeros_like(crabs)
    for count in range(TERMS):
        few += chance >= below
        mass *= odds * (crabs - count) * (1 / (count + 1))
        below += mass
    z = 2**0.5 * jax.lax.erf_inv(2 * chance - 1)
    sd, skew = jnp.sqrt(jnp.maximum(mean * (1 - rare), 1)), 1 - 2 * rare
    second = z * ((z * z - 3) * (1 - 6 * rare * (1 - rare)) / 24 - (2 * z * z - 5) * skew**2 / 36 - 1 / 24)
    many = jnp.rint(mean + sd * z + skew * (z * z - 1) / 6 + second / sd)
    drawn = jnp.where(mean < EXACT_MEAN, few, many).clip(0, crabs)
    return jnp.where(probability > 0.5, crabs - drawn, drawn)


@custom_vmap
def _binomials(*arrays: Array) -> Array:
    """`_binomial` in one flat loop, even under `vmap`. Rows of 22 sizes fit vector units badly, and take twice as long.

    The condition always holds. It keeps XLA from merging that loop with its neighbours.
    """
    flat = [array.ravel() for array in arrays]
    return jax.lax.cond(flat[2][0] > 0, _binomial, lambda crabs, *_: crabs, *flat).reshape(arrays[0].shape)


@_binomials.def_vmap
def _batched(size: int, batched: list[bool], *arrays: Array) -> tuple[Array, bool]:
    return _binomials(*jnp.broadcast_arrays(*arrays)), True


class SampledCrabs:
    """`WholeCrabs` for JAX."""

    smooth = False

    def __init__(self, rng: KeyedGenerator) -> None:
        self.rng = rng

    def whole(self, crabs: Array) -> Array:
        # A product with a triangle is the running total, five times as fast as `cumsum`.
        running = jnp.matmul(crabs, np.tri(crabs.shape[-1], dtype=np.float32).T, precision="highest")
        return jnp.diff(jnp.floor(running + self.rng.random((*crabs.shape[:-1], 1))), prepend=0.0).clip(0)

    def binomial(self, crabs: Array, probability: Array) -> Array:
        return _binomials(*jnp.broadcast_arrays(crabs, probability, self.rng.random(crabs.shape)))

    def seen(self, catch: Array, crabs: Array) -> Array:
        return catch
