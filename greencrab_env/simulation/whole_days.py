"""A crew's limits on whole sets and whole field days, compiled. `limits.Limits` prepares the tables and says why."""

import math

import numpy as np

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
    wanted: Floats,  # (episode, gear)
    spent: Floats,  # (episode,)
    before: Floats,  # (episode,) field days
    available: Floats,  # (days,) of the year's budget, for sets, after a period's days and what they commit to
    cheapest: Floats,  # (days, gear)
    shares: Floats,
    costs: Floats,
    limits: Floats,
    minimum: int,
    change: int,
    day_cost: float,
) -> tuple[Floats, Floats, Floats]:
    """The sets (episode, gear) that are made, and their field days and cost (episode,)."""
    made, field_days, paid = np.empty(wanted.shape), np.empty(len(wanted)), np.empty(len(wanted))
    most = len(available) - 1
    for episode in range(len(wanted)):
        sets, used, last = made[episode], spent[episode] - PENNY, int(before[episode])
        low = min(max(minimum, last - change), most)
        # Real records, unlike the simulator's own, can leave too little money even for this.
        while low > 0 and available[low] - used < _measure(cheapest[low], shares, costs)[2]:
            low -= 1
        high = max(min(most, last + change), low)
        for gear in range(len(sets)):
            sets[gear] = min(wanted[episode, gear], limits[gear])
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
        field_days[episode], paid[episode] = days, cost + days * day_cost
    return made, field_days, paid
