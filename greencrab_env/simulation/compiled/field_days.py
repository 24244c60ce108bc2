"""A crew's limits on whole sets and whole field days, compiled. `limits.Limits` prepares the tables and says why."""

import math

from greencrab_env.scenario.programme import SLACK
from greencrab_env.simulation.compiled import compiled
from greencrab_env.support.arrays import Floats

PENNY = 1e-7
"""What rounding may take from a sum of money."""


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
    most, gears = len(available) - 1, len(limits)

    # This is inlined and indexes the table, as a call or a slice would cost more than the sums.
    def measure(table: Floats, row: int) -> tuple[float, int, float]:
        """The load, the field days and the cost without those days, of a row's sets."""
        time = traps = cost = 0.0
        for gear in range(gears):
            time += table[row, gear] * shares[gear, 0]
            traps = max(traps, table[row, gear] * shares[gear, 1 + gear])
            cost += table[row, gear] * costs[gear]
        return max(time, traps), math.ceil(max(time, traps) - SLACK), cost

    for row in range(len(rows)):
        used, last = rows[row, gears] - PENNY, int(rows[row, gears + 1])
        low = min(max(minimum, last - change), most)
        # Real records, unlike the simulator's own, can leave too little money even for this.
        while low > 0 and available[low] - used < measure(cheapest, low)[2]:
            low -= 1
        high = max(min(most, last + change), low)
        for gear in range(gears):
            rows[row, gear] = min(rows[row, gear], limits[gear])
        load, days, cost = measure(rows, row)
        if not low <= days <= high or cost > available[days] - used:
            if days == 0 and low > 0:
                for gear in range(gears):
                    rows[row, gear] = limits[gear]
                load, _, cost = measure(rows, row)
            share = 0.0
            if load > 0:
                for tried in range(low, high + 1):
                    share = max(share, min(tried / load, (available[tried] - used) / cost))
                share = min(share, low / load if days < low else 1.0)
            for gear in range(gears):
                rows[row, gear] = min(math.floor(rows[row, gear] * share * (1 + 1e-13)), limits[gear])
            load, days, cost = measure(rows, row)
            if days < low:
                for gear in range(gears):
                    rows[row, gear] = cheapest[low, gear]
                load, days, cost = measure(rows, row)
        rows[row, gears], rows[row, gears + 1] = days, cost + days * day_cost
