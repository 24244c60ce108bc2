"""The IPM²'s equations, each once, as pure functions that run on NumPy and on JAX.

Numbers refer to Keller (2025), doi:10.5281/zenodo.16995755. Parameters carry leading batch axes (`...`),
sizes are carapace widths in mm, and times are fractions of a year from spring: 1 April in the north.
"""

from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from greencrab_env.support.arrays import Array, namespace, special

EDGES = np.linspace(0.0, 110.0, 23)
SIZES = (EDGES[:-1] + EDGES[1:]) / 2
"""Midpoints of the 22 size bins."""
TRAPPABLE = SIZES > 40
"""The crabs of which the share removed and the density speak."""

Parameters = Mapping[str, Array]
"""Parameter values by their public names."""


def _by_size(value: Array) -> Array:
    return namespace(value).asarray(value)[..., None]


def _normal_cdf(z: Array) -> Array:
    # Under JAX this is five times faster than `ndtr`, which evaluates both erf and erfc.
    return special(namespace(z)).erfc(z * -(0.5**0.5)) / 2


class Growth(NamedTuple):
    """Seasonal von Bertalanffy growth (eqs. 3-6)."""

    growth_rate: Array  # k, per year
    asymptotic_size: Array  # x∞
    growth_amplitude: Array  # A
    growth_peak: Array  # d_s, the time of fastest growth
    growth_sd: Array  # σ_G, per step

    @classmethod
    def of(cls, parameters: Parameters) -> "Growth":
        return cls(*(parameters[name] for name in cls._fields))


def _share_grown(growth: Growth, start: Array, end: Array) -> Array:
    """The share of the way to the asymptotic size that is covered between two times (eqs. 3-5)."""
    xp = namespace(*growth, start, end)

    def season(time: Array) -> Array:
        return growth.growth_amplitude / (2 * np.pi) * xp.sin(2 * np.pi * (time - growth.growth_peak))

    return -xp.expm1(-growth.growth_rate * (end - start + season(end) - season(start)))


def size_at_age(growth: Growth, age: Array, age_at_size_zero: Array) -> Array:
    """Expected size at an age in years (eqs. 3 and 21; d_0 is `age_at_size_zero`)."""
    return growth.asymptotic_size * _share_grown(growth, age_at_size_zero, age)


def growth_kernel(growth: Growth, start: Array, end: Array) -> Array:
    """G (..., size after, size before), eqs. 5-6. Times broadcast against the parameters.

    Columns are normalised, so growth past the grid's edge is spread over the grid and no crab is lost.
    """
    xp = namespace(*growth, start, end)
    mean = SIZES + (_by_size(growth.asymptotic_size) - SIZES) * _by_size(_share_grown(growth, start, end))
    # Further below the grid the column would be no different, and only rounding error would be left of it.
    mean = xp.maximum(mean, -5 * _by_size(growth.growth_sd))
    below = _normal_cdf((EDGES[:, None] - mean[..., None, :]) / _by_size(growth.growth_sd)[..., None])
    # The floor keeps a column whose mean lies far off the grid from becoming 0/0.
    inside = xp.maximum(below[..., -1:, :] - below[..., :1, :], 1e-30)
    return (below[..., 1:, :] - below[..., :-1, :]) / inside


def natural_survival(parameters: Parameters, biweeks: Array) -> Array:
    """S (..., size), eq. 7, from `mortality_base` (β) and `mortality_size` (α)."""
    rate = _by_size(parameters["mortality_base"]) + _by_size(parameters["mortality_size"]) / SIZES**2
    return namespace(rate, biweeks).exp(-_by_size(biweeks) * rate)


def period_kernel(parameters: Parameters, start: Array, end: Array, biweeks: Array) -> Array:
    """K (..., size after, size before), eq. 2: growth, then survival at the size reached."""
    return growth_kernel(Growth.of(parameters), start, end) * natural_survival(parameters, biweeks)[..., None]


def project(kernel: Array, crabs: Array) -> Array:
    """Carry crabs (..., size) through a kernel: the integral in eqs. 1, 8, 23 and 24."""
    if kernel.ndim + crabs.ndim == 3:  # For one population, these are twice as fast as `@` or more.
        return (kernel * crabs).sum(axis=-1) if hasattr(kernel, "at") else kernel.dot(crabs)  # Only JAX's have `at`.
    if kernel.ndim == crabs.ndim + 1 > 3 and kernel.shape[-3] == 1:  # The last batch axis shares one product.
        return crabs @ kernel[..., 0, :, :].swapaxes(-1, -2)
    return (kernel @ crabs[..., None])[..., 0]


WinterForm = Literal["product-squared", "product-linear", "sum-squared", "sum-linear"]
"""The exponent of eq. 9: α·N/x² (the study's choice), α·N/x, α/N + ψ/x² or α/N + ψ/x."""


def winter_hazard(form: WinterForm, parameters: Parameters, crabs: Array) -> Array:
    """The exponent of eq. 9 (..., size) without its noise, for the crabs (..., size) after winter growth.

    α is `winter_mortality`; the sum forms also read ψ, `winter_size`.
    """
    xp = namespace(crabs, parameters["winter_mortality"])
    total = crabs.sum(axis=-1, keepdims=True)
    size = SIZES**2 if form.endswith("squared") else SIZES
    density = _by_size(parameters["winter_mortality"])
    if form.startswith("product"):
        return density * total / size
    return density / xp.maximum(total, 1.0) + _by_size(parameters["winter_size"]) / size


def winter_survival(hazard: Array, noise: Array) -> Array:
    """S° (..., size), eq. 9, capped at 1. `noise` (...) is the year's ε (eq. 10)."""
    xp = namespace(hazard, noise)
    return xp.exp(-xp.maximum(hazard + _by_size(noise), 0.0))


def adult_sizes(parameters: Parameters) -> Array:
    """Share of the first spring's adults in each bin (..., size): log-normal, eq. 12."""
    log_size, log_sd = parameters["adult_log_size"], parameters["adult_log_size_sd"]
    xp = namespace(log_size, log_sd)
    log_edges = np.log(np.maximum(EDGES, 1e-9))
    return xp.diff(_normal_cdf((log_edges - _by_size(log_size)) / _by_size(log_sd)), axis=-1)


def recruit_sizes(parameters: Parameters) -> Array:
    """Share of recruits in each bin (..., size): eq. 14, gamma as in the study's code."""
    mean, sd = _by_size(parameters["recruit_size"]), _by_size(parameters["recruit_size_sd"])
    xp = namespace(mean, sd)
    # The first edge is left out because the gamma CDF has no gradient at zero.
    below = special(xp).gammainc((mean / sd) ** 2, EDGES[1:] * mean / sd**2)
    return xp.diff(below, axis=-1, prepend=0.0)


Shape = Literal["logistic", "bell"]
SHAPE_PARAMETERS: dict[Shape, tuple[str, ...]] = {
    "logistic": ("max_hazard", "steepness", "midpoint"),
    "bell": ("max_hazard", "peak_size", "width"),
}
"""A gear's parameters are named `<gear>_<one of these>`."""


def trap_hazard(gear: str, shape: Shape, parameters: Parameters) -> Array:
    """H (..., size) of one trap for one day: eqs. 17-18 (logistic) or 19 (bell)."""
    height, first, second = (_by_size(parameters[f"{gear}_{name}"]) for name in SHAPE_PARAMETERS[shape])
    xp = namespace(height, first, second)
    if shape == "logistic":
        return height * special(xp).expit(first * (SIZES - second))
    return height * xp.exp(-((SIZES - first) ** 2) / (2 * second**2))


def diminished(sets: Array, usual_sets: Array, power: Array) -> Array:
    """What each of a period's sets is worth, as more go to worse, fuller or unrested stations; 1 at the usual."""
    return (2 / (1 + sets / usual_sets)) ** power


def total_hazard(trap_days: Array, hazards: Array) -> Array:
    """The sum in eqs. 20 and 26 (..., size), for trap-days (..., gear) and hazards (..., gear, size)."""
    if hazards.ndim == 2 and isinstance(hazards, np.ndarray):
        return trap_days.dot(hazards)
    return (trap_days[..., None, :] @ hazards)[..., 0, :]


def capture_probability(hazard: Array) -> Array:
    """p (..., size), eqs. 20 and 26, from the total hazard."""
    return -namespace(hazard).expm1(-hazard)
