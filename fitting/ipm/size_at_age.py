"""The size-at-age likelihood (D2, eqs. 21-22)."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from fitting.records.datasets import SizeAtAge
from greencrab_env.model.equations import Growth, Parameters, size_at_age
from greencrab_env.support.arrays import Array


class Ages(NamedTuple):
    size_mm: Array  # (crab,)
    age: Array  # (crab,)
    member: Array  # (year, crab) 1 for the crabs of that year


def prepare_ages(data: SizeAtAge) -> Ages:
    member = np.unique(data.year_index)[:, None] == np.asarray(data.year_index)
    return Ages(np.asarray(data.size_mm, float), np.asarray(data.age, float), member.astype(float))


def log_size_at_age(ages: Ages, parameters: Parameters) -> Array:
    """The log-likelihood of each year's crabs (year,).

    The year's random effect is integrated out, which is exact for normals and spares the sampler a funnel.
    """
    miss = ages.size_mm - size_at_age(Growth.of(parameters), ages.age, parameters["age_at_size_zero"])
    within, between = parameters["size_at_age_sd"] ** 2, parameters["size_at_age_year_sd"] ** 2
    count = ages.member.sum(axis=1)
    pooled = within + count * between
    squares = (ages.member @ miss**2 - between / pooled * (ages.member @ miss) ** 2) / within
    return -(squares + count * jnp.log(2 * np.pi * within) + jnp.log(pooled / within)) / 2
