"""Binomial catches from a real number of crabs, which NUTS needs in place of the study's rounding. NumPy or JAX."""

from greencrab_env.model.equations import capture_probability
from greencrab_env.support.arrays import Array, namespace

SOFTNESS = 0.2
"""The width, in crabs, over which the wall at "more caught than there are" is smoothed."""
TINY = 1e-12
"""Added to expected crabs and hazards, so that one crab of a freak size is unlikely and not impossible."""
STRAY_CRABS = 0.01
"""The filter adds this to each size bin and expected catch, so that one freak crab rules out no particle."""


def log_rising(a: Array, n: Array) -> Array:
    """log Γ(a + n)/Γ(a) for a > 0, to 1e-8. Under JAX, `gammaln` and its gradient take several times as long."""
    xp = namespace(a, n)

    def stirling(x: Array) -> Array:
        return (x - 0.5) * xp.log(x) + (1 / 12 - (1 / 360 - 1 / 1260 / x**2) / x**2) / x

    def five_steps(x: Array) -> Array:
        return x * (x + 1) * (x + 2) * (x + 3) * (x + 4)

    return stirling(a + n + 5) - stirling(a + 5) - n + xp.log(five_steps(a) / five_steps(a + n))


def log_poisson(count: Array, mean: Array) -> Array:
    """For a mean above 0."""
    return count * namespace(mean).log(mean) - mean - log_rising(1.0, count)


def log_caught(crabs: Array, caught: Array, hazard: Array) -> Array:
    """The binomial's log C(crabs, caught) + caught·log p, for a catch of at least one.

    The gamma-function form falls to zero at crabs = caught - 1. Near and below that it decays exponentially
    instead, so that the sampler is turned back by a slope and not by a wall.
    """
    xp = namespace(crabs, caught, hazard)
    margin = (crabs - caught + 1) / SOFTNESS
    far = xp.minimum(margin + 20, 0.0)  # Below this the softplus would underflow; its log is a straight line.
    spare = xp.where(caught > 1, SOFTNESS * xp.logaddexp(margin - far, 0.0), crabs + TINY)
    ways = xp.log(spare) + far + log_rising(spare + 1, caught - 1) - log_rising(1.0, caught)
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
