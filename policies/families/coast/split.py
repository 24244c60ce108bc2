"""The fixed split: a table of `shares` (period, bay) of the crew's days, whatever is caught."""

from typing import Any

import numpy as np
import pandas as pd

from greencrab_env.coast.observation import Seen
from greencrab_env.coast.world import CoastWorld
from greencrab_env.support.arrays import Array, Floats, namespace, special
from policies.families.family import Arrays, Parameters


def shared_out(logits: Array, is_open: Array, total: Array) -> Array:
    """A `total` (...) divided among the open bays (..., bay), in proportion to exp(logits)."""
    return total[..., None] * is_open * special(namespace(logits)).softmax(logits - 1e4 * (1 - is_open), axis=-1)


def even_pace(world: CoastWorld) -> Floats:
    """The share (period,) of the crew's days that the budget pays for, if they are spread evenly."""
    return np.full(world.periods, min(float(world.crew.affordable(0.0, 0)), 1.0))


def shares(arrays: Arrays, seen: Seen) -> Array:
    return (seen.period @ arrays["shares"]) * seen.open


def describe(arrays: Arrays, world: CoastWorld) -> str:
    days = arrays["shares"] * world.open * world.crew.days_per_period
    table = pd.DataFrame(days.T, world.coast.names, range(1, world.periods + 1)).assign(year=days.sum(axis=0))
    return f"Field days by period, whatever is caught. Parts of a day are saved up.\n{table.round(1).to_string()}"


def parameters(world: CoastWorld, seasonal: bool) -> Parameters:
    """x is each bay's logit, the pace and, if `seasonal`, each period's departures. It starts as an even split."""
    periods, bays = world.open.shape
    start = {"bay": np.zeros(bays), "period": np.zeros((periods, bays)), "pace": even_pace(world)}
    start["pace"] = start["pace"][: periods if seasonal else 1]

    def arrays(x: Any) -> Arrays:
        return {"shares": shared_out(x["bay"] + x["period"], 1.0 * world.open, x["pace"])}

    low, high = ({"bay": limit, "period": limit, "pace": pace} for limit, pace in ((-20, 0), (20, 1)))
    stride = {"bay": 0.15, "period": 0.25 * seasonal, "pace": 0.03}
    return Parameters("coast-split", start, low, high, lambda x: stride, arrays, arrays)
