"""A crew's limits on whole sets and whole field days, compiled. `limits.Limits` prepares the tables and says why."""

import math

from greencrab_env._support.arrays import Floats
from greencrab_env.scenario.programme import SLACK
from greencrab_env.simulation.compiled import compiled

PENNY = 1e-7
"""What rounding may take from a sum of money."""


@compiled
def _measure(sets: Floats, shares: Floats, costs: Floats) -> tuple[float, int, float]:
    """The load, the field days and the cost without those days, of sets (gear,)."""
    time = traps = cost = 0.0
    for gear in range(len(sets)):
        time += sets[gear] * shares[gear, 0]
        traps = max(traps, sets[gear] * shares[gear, 1 + gear])
        cost += sets[gear] * costs[gear]
    return max(time, traps), math.ceil(max(time, traps) - SLACK), cost


@compiled
def allow(
    rows: Floats,  # (episode, gear + 2)
    available: Floats,  # (days,) of the year's budget, for sets, after a period's days and what they commit to
    cheapest: Floats,  # (days, gear)
    shares: Floats,
    costs: Floats,
    limits: Floats,
    minimum: int,
    change: int,
    day_cost: float,
) -> None:
    """Change each row from (sets wanted..., money spent, days before) to (sets made..., field days, cost)."""
    most = len(available) - 1
    for row in rows:
        sets, used, last = row[:-2], row[-2] - PENNY, int(row[-1])
        low = min(max(minimum, last - change), most)
        # Real records, unlike the simulator's own, can leave too little money even for this.
        while low > 0 and available[low] - used < _measure(cheapest[low], shares, costs)[2]:
            low -= 1
        high = max(min(most, last + change), low)
        for gear in range(len(sets)):
            sets[gear] = min(sets[gear], limits[gear])
        load, days, cost = _measure(sets, shares, costs)
        if not low <= days <= high or cost > available[days] - used:
            if days == 0 and low > 0:
                for gear in range(len(sets)):
                    sets[gear] = limits[gear]
                load, _, cost = _measure(sets, shares, costs)
            share = 0.0
            if load > 0:
                for tried in range(low, high + 1):
                    share = max(share, min(tried / load, (available[tried] - used) / cost))
                share = min(share, low / load if days < low else 1.0)
            for gear in range(len(sets)):
                sets[gear] = min(math.floor(sets[gear] * share * (1 + 1e-13)), limits[gear])
            load, days, cost = _measure(sets, shares, costs)
            if days < low:
                for gear in range(len(sets)):
                    sets[gear] = cheapest[low, gear]
                load, days, cost = _measure(sets, shares, costs)
        row[-2], row[-1] = days, cost + days * day_cost
