"""What a bay's adults do to the next year class: they spawn it and, in an enclosed bay, eat it."""

import numpy as np

from greencrab_env.model.equations import SIZES
from greencrab_env.support.arrays import Array

MATURE_MM = 35
_BY_SIZE = ((SIZES > MATURE_MM) * (SIZES / 60) ** 3).astype(np.float32)


def adults(crabs: Array) -> Array:
    """The mature ones (...) among crabs (..., size), each counted by its bulk: one of 60 mm counts as 1."""
    return crabs @ _BY_SIZE


def spared(relative_adults: Array, rebound: Array) -> Array:
    """The factor (...) on recruits that adults eat at a constant hazard each.

    It is 1 where the adults (...) are at 1 times their present numbers, and `rebound` where there are none.
    """
    return rebound ** (1 - relative_adults)
