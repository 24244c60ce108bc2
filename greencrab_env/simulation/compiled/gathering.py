"""Each episode's share of a table of posterior draws, compiled: it is most of the cost of a batch's reset."""

import numpy as np

from greencrab_env.simulation.compiled import compiled
from greencrab_env.support.arrays import Floats, Ints


@compiled
def gather(table: Floats, rows: Ints, draws: Ints, out: Floats) -> None:
    """Write `table[rows][:, draws]` to `out`."""
    for index, row in enumerate(rows):
        source, target = table[row], out[index]
        for episode in range(len(draws)):
            target[episode] = source[np.uint64(draws[episode])]
