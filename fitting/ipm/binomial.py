"""Binomial catches from a real number of crabs, which NUTS needs in place of the study's rounding."""

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import gammaln

from greencrab_env._support.arrays import Array
from greencrab_env.model.equations import capture_probability

SOFTNESS = 0.2
"""The width, in crabs, over which the wall at "more caught than there are" is smoothed."""
TINY = 1e-12
"""Added to expected crabs and hazards, so that one crab of a freak size is unlikely and not impossible."""


def log_caught(crabs: Array, caught: Array, hazard: Array) -> Array:
    """The binomial's log C(crabs, caught) + caught·log p, for a catch of at least one.

    The gamma-function form falls to zero at crabs = caught - 1. Near and below that it decays exponentially
    instead, so that the sampler is turned back by a slope and not by a wall.
    """
    margin = (crabs - caught + 1) / SOFTNESS
    far = jnp.minimum(margin + 20, 0.0)  # Below this the softplus would underflow; its log is a straight line.
    spare = jnp.where(caught > 1, SOFTNESS * jax.nn.softplus(margin - far), crabs + TINY)
    ways = jnp.log(spare) + far + gammaln(spare + caught) - gammaln(spare + 1) - gammaln(caught + 1)
    return ways + caught * jnp.log(capture_probability(hazard + TINY))


def log_escaped(crabs: Array, caught: Array, hazard: Array) -> Array:
    """The binomial's other factor, (crabs - caught)·log(1 - p)."""
    return -hazard * jnp.maximum(crabs - caught, 0.0)


def log_rounding_wall(crabs: Array, caught: Array) -> Array:
    """The study rounds the crabs present, which forbids fewer than caught - 0.5. This is that wall, smoothed."""
    return jax.nn.log_sigmoid((crabs - caught + 0.5) / 0.05)


def padded(rows: Array, fill: float) -> Array:
    """Lengthen the first axis to one of a few sizes, so that similar datasets share one compilation."""
    length = 128
    while length < len(rows):
        length = length * 3 // 2
    return np.concatenate([rows, np.full((length - len(rows), *rows.shape[1:]), fill, rows.dtype)])
