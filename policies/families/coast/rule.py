"""The index rule, which a coordinator can follow on paper: a bay's score is its factor times its recent catch a day.

A factor is worked out from what the bay's scenario says, so the rule also serves other coasts. On its own coast each
bay has a correction too.
"""

from typing import Any

import numpy as np
import pandas as pd

from greencrab_env.coast.observation import FACTS, FADES, CoastObserver, Seen
from greencrab_env.coast.world import CoastWorld
from greencrab_env.support.arrays import Array, namespace
from policies.families.coast.split import even_pace, shared_out
from policies.families.family import LAST, RECENT, Arrays, Parameters

_RATIOS = np.isin(FACTS, ("usual_catch", "day_share", "weight", "day_cost"))
_TYPICAL = np.array([{"usual_catch": 15, "day_share": 3}.get(name, 1) for name in FACTS])


def traits(seen: Seen) -> Array:
    """The FACTS (..., bay, fact), near 0 for a typical bay, and as logs where they are ratios."""
    xp = namespace(seen.facts)
    return xp.where(_RATIOS, xp.log(xp.expm1(seen.facts) / _TYPICAL.astype(np.float32) + 0.01), seen.facts)


def expected_catch(seen: Seen, empty_share: Array) -> Array:
    """A day's catch (..., bay) to assume until a bay is trapped: its usual, or a share of that if it was empty."""
    return seen.fact("usual_catch") * empty_share ** seen.fact("empty")


def catch_rates(seen: Seen, expected: Array, trust: Array) -> Array:
    """Catch a day (..., bay, fade), as if each memory also held `trust` days with the `expected` catch (..., bay)."""
    return (seen.tally("catch") + trust * expected[..., None]) / (seen.tally("days") + trust) + 1e-3


def factors(arrays: Arrays, seen: Seen) -> Array:
    """(..., bay)"""
    own = arrays["own"] if len(arrays["own"]) == seen.open.shape[-1] else 0
    return namespace(seen.facts).exp(traits(seen) @ arrays["by_trait"] + own)


def scores(arrays: Arrays, seen: Seen) -> Array:
    """Each bay's index (..., bay)."""
    rates = catch_rates(seen, expected_catch(seen, arrays["empty_share"]), arrays["trust"])
    return factors(arrays, seen) * rates[..., int(arrays["memory"])]


def shares(arrays: Arrays, seen: Seen) -> Array:
    logits = arrays["power"] * namespace(seen.facts).log(scores(arrays, seen))
    return shared_out(logits, seen.open, seen.period @ arrays["pace"])


def describe(arrays: Arrays, world: CoastWorld) -> str:
    observer, coast = CoastObserver(world), world.coast
    seen = Seen.of(observer.observe(observer.forget(), 0, 0.0), world.periods, truths=False)
    allowance = arrays["trust"] * expected_catch(seen, arrays["empty_share"]) * observer.unit
    unit = "kg" if np.array_equal(world.dynamics.harm, world.dynamics.kilograms) else "units of damage"
    factor = factors(arrays, seen)
    table = pd.DataFrame({"factor": factor / factor.max(), f"allowance, {unit}": allowance}, coast.names)
    days = ", ".join(f"{days:.2g}" for days in arrays["pace"] * world.crew.days_per_period)
    points = ", ".join(f"{100 * (share / 100) ** arrays['power']:.0f} for {share}%" for share in range(90, 0, -20))
    return (
        f"Keep two running totals for each bay: its field days, and its catch in {unit}. After each period, multiply "
        f"both by {FADES[int(arrays['memory'])]:g} and add that period's.\n"
        f"A bay's score is factor × (catch + allowance) ÷ (days + {arrays['trust']:.2g}).\n"
        f"Give the open bay with the highest score 100 points, and the others points by their share of that score: "
        f"{points}. That is the share to the power {arrays['power']:.2g}.\n"
        "Split the crew's days in proportion to the points, and save up parts of a day. "
        f"The days to split, by period: {days}.\n"
        + table.to_string(float_format=lambda x: np.format_float_positional(x, 3, fractional=False, trim="-"))
    )


def plain(world: CoastWorld) -> dict[str, Any]:
    """The arrays that share days in proportion to the recent catch a day."""
    none = {"by_trait": np.zeros(len(FACTS)), "own": np.zeros(len(world.weights))}
    return none | {"memory": RECENT, "trust": 0.5, "empty_share": 0.25, "power": 1.0, "pace": even_pace(world)}


def parameters(world: CoastWorld) -> Parameters:
    """x is the arrays, with the three single numbers as logs. It starts from catch times weight.

    It keeps the shortest memory, which was the best of the three on the bundled coast.
    """
    logs = "trust", "empty_share", "power"
    first: dict[str, Any] = plain(world) | {"by_trait": 1.0 * np.isin(FACTS, "weight"), "power": 3.0}
    start = {name: np.log(x) if name in logs else x for name, x in first.items() if name != "memory"}

    def arrays(x: Any) -> Arrays:
        return x | {name: namespace(x[name]).exp(x[name]) for name in logs} | {"memory": LAST}

    low, high = dict.fromkeys(start, -4.0) | {"pace": 0}, dict.fromkeys(start, 3.0) | {"pace": 1}
    stride = dict.fromkeys(logs, 0.1) | {"by_trait": 0.04, "own": 0.02, "pace": 0.03}
    return Parameters("coast-rule", start, low, high, lambda x: stride, arrays, arrays)
