"""What empty traps prove. Rates are crabs per set, and `shape` is the negative binomial's for each set."""

import numpy as np

from greencrab_env.support.arrays import Floats


def detection_hazard(rate: Floats | float, shape: float) -> Floats:
    """Each set multiplies the chance of having caught nothing by exp(-hazard). Clumping makes it less than `rate`."""
    return np.asarray(shape * np.log1p(rate / shape))


def sets_to_detect(rate: float, shape: float, confidence: float) -> int:
    """The fewest sets that catch a crab with this chance."""
    return int(np.ceil(-np.log1p(-confidence) / detection_hazard(rate, shape)))


def highest_rate(sets: Floats, shape: float, confidence: float) -> Floats:
    """The rate at which so many sets would have caught a crab with this chance."""
    return shape * np.expm1(-np.log1p(-confidence) / (sets * shape))
