"""The field model's likelihood of a period's catch, for the fit (JAX) and the filter (NumPy).

Each gear's total is Poisson about its expected catch times the period's and the gear's factors, which are integrated
out. Given the total, the sizes of the measured crabs are Dirichlet-multinomial.
"""

from importlib import import_module
from typing import NamedTuple

import numpy as np

from fitting.ipm.binomial import TINY, concentration, log_rising
from greencrab_env.model.catchability import NOISE, catch_factor
from greencrab_env.model.equations import SIZES, Parameters, capture_probability, total_hazard
from greencrab_env.support.arrays import Array, namespace

NEWTON_STEPS = 6
STRAY = 1e-4
"""The share of a catch that may be of any size, so that one freak or mistyped width cannot bend the growth curve."""


class ExpectedCatch(NamedTuple):
    """A period's catch at the median factor, and how it responds to the factor."""

    exposed: Array  # (..., size) crabs, less what traps take from each other; times a hazard, a trap-day's catch
    per_trap_day: Array  # (..., gear)
    catch: Array  # (..., gear)
    period_sd: Array  # (...) of the log catch: that of the factor, damped where traps take much of what is there
    gear_sd: Array  # (...)


def expected_catch(
    parameters: Parameters, log_mean: Array, crabs: Array, hazards: Array, trap_days: Array
) -> ExpectedCatch:
    """Eq. 20 for crabs (..., size), hazards (..., gear, size) and trap-days (..., gear), linear in the log factor."""
    effort = trap_days * catch_factor(parameters, log_mean, np.zeros(2))
    hazard = total_hazard(effort, hazards) + TINY
    chance = capture_probability(hazard)
    exposed = crabs * (chance / hazard) + TINY
    per_trap_day = (hazards * exposed[..., None, :]).sum(axis=-1) + TINY**2
    response = (crabs * (hazard * (1 - chance))).sum(axis=-1) / ((crabs * chance).sum(axis=-1) + TINY)
    sds = (response * parameters.get(name, 0.0) for name in NOISE)
    return ExpectedCatch(exposed, per_trap_day, effort * per_trap_day + TINY, *sds)


def log_totals(totals: Array, median: Array, period_sd: Array, gear_sd: Array) -> Array:
    """The log probability (...) of counts (..., gear) that are Poisson-lognormal, with a shared and an own part.

    The integral is Laplace's, about a mode that Newton's method finds; it is within about 3% of the exact one.
    """
    xp = namespace(totals, median, period_sd, gear_sd)
    log_median, shared_sd, own_sd = xp.log(median), xp.asarray(period_sd)[..., None], xp.asarray(gear_sd)[..., None]

    def curvature(mean: Array) -> tuple[Array, Array]:
        own = 1 + own_sd**2 * mean
        return own, 1 + shared_sd**2 * (mean / own).sum(axis=-1, keepdims=True)

    def step(log_mean: Array) -> tuple[Array, Array, Array]:
        mean = xp.exp(log_mean)
        own, shared = curvature(mean)
        pull = (mean * (log_mean - log_median - 1) + totals) / own
        z = shared_sd * pull.sum(axis=-1, keepdims=True) / shared
        z_own = own_sd * (pull - mean / own * shared_sd * z)
        return log_median + shared_sd * z + own_sd * z_own, z, z_own

    log_mean = xp.log(totals + xp.minimum(median, 0.5))
    if xp is np:
        for _ in range(NEWTON_STEPS - 1):
            log_mean = step(log_mean)[0]
    else:  # From the mode, one step carries the whole derivative.
        lax = import_module("jax.lax")
        log_mean = lax.stop_gradient(lax.fori_loop(0, NEWTON_STEPS - 1, lambda _, x: step(x)[0], log_mean))
    log_mean, z, z_own = step(log_mean)
    own, shared = curvature(mean := xp.exp(log_mean))
    by_gear = totals * log_mean - mean - log_rising(1.0, totals) - (z_own**2 + xp.log(own)) / 2
    return by_gear.sum(axis=-1) - (z**2 + xp.log(shared))[..., 0] / 2


def log_size_bin(caught: Array, share: Array, overdispersion: Array) -> Array:
    """The Dirichlet-multinomial's term for a size bin that is expected to hold `share` of a gear's catch."""
    weight = (share + STRAY) / (1 + len(SIZES) * STRAY) * concentration(overdispersion)
    return log_rising(weight, caught) - log_rising(1.0, caught)


def log_size_sample(measured: Array, overdispersion: Array) -> Array:
    """Its other term, for the number of crabs that were measured from a gear's catch."""
    return log_rising(1.0, measured) - log_rising(concentration(overdispersion), measured)
