"""`actions.to_sets`, compiled, with its check. NumPy's cost per call, and per short row, is most of the work."""

import numpy as np

from greencrab_env.simulation.compiled import compiled
from greencrab_env.support.arrays import Floats


@compiled
def to_sets(action: Floats, limits: Floats, sets: Floats) -> bool:
    """Fill `sets` (..., gear) from a flat `action`, and say whether all of it was finite."""
    flat, finite = sets.reshape(-1), True
    for first in range(0, len(action), len(limits)):
        for gear in range(len(limits)):
            value = np.float64(action[first + gear])
            finite &= np.isfinite(value)
            flat[first + gear] = np.rint((min(max(value, -1.0), 1.0) + 1) * (limits[gear] / 2))
    return finite
