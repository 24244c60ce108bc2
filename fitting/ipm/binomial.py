"""Binomial catches from a real number of crabs, which NUTS needs in place of the study's rounding. NumPy or JAX."""

from greencrab_env._support.arrays import Array, namespace, special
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
    xp = namespace(crabs, caught, hazard)
    gammaln, margin = special(xp).gammaln, (crabs - caught + 1) / SOFTNESS
    far = xp.minimum(margin + 20, 0.0)  # Below this the softplus would underflow; its log is a straight line.
    spare = xp.where(caught > 1, SOFTNESS * xp.logaddexp(margin - far, 0.0), crabs + TINY)
    ways = xp.log(spare) + far + gammaln(spare + caught) - gammaln(spare + 1) - gammaln(caught + 1)
    return ways + caught * xp.log(capture_probability(hazard + TINY))


def log_escaped(crabs: Array, caught: Array, hazard: Array) -> Array:
    """The binomial's other factor, (crabs - caught)·log(1 - p)."""
    return -hazard * namespace(crabs, caught).maximum(crabs - caught, 0.0)


def log_binomial(crabs: Array, caught: Array, hazard: Array) -> Array:
    """Eq. 15, for any catch."""
    xp = namespace(crabs, caught, hazard)
    some = xp.where(caught > 0, log_caught(crabs, xp.maximum(caught, 1), hazard), 0.0)
    return some + log_escaped(crabs, caught, hazard)


def log_rounding_wall(crabs: Array, caught: Array) -> Array:
    """The study rounds the crabs present, which forbids fewer than caught - 0.5. This is that wall, smoothed."""
    return -namespace(crabs, caught).logaddexp((caught - 0.5 - crabs) / 0.05, 0.0)


def concentration(overdispersion: Array) -> Array:
    """The sum of a Dirichlet's parameters, from ρ."""
    return (1 - overdispersion) / overdispersion


def left_after(crabs: Array, measured: Array, unmeasured: Array = None, exposure: Array = None) -> Array:
    """The crabs (..., size) that a catch leaves. Unmeasured ones go in proportion to `exposure` (..., size)."""
    xp = namespace(crabs, measured)
    left = xp.maximum(crabs - measured, 0.0)
    if unmeasured is None:
        return left
    return left * xp.maximum(1 - unmeasured * exposure / ((left * exposure).sum(axis=-1, keepdims=True) + TINY), 0.0)
