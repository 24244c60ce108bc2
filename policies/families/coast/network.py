"""A network whose weights are shared between bays, so that it plays a coast of any size.

Each bay passes through the same two layers, and the second also reads the mean of all bays' first.
"""

from collections.abc import Callable

import numpy as np

from greencrab_env.coast.observation import FACTS, FADES, TRUTHS, Seen
from greencrab_env.coast.world import CoastWorld
from greencrab_env.support.arrays import Array, Floats, namespace, special
from policies.families.coast import rule
from policies.families.coast.split import even_pace, shared_out
from policies.families.family import RECENT, Arrays, Parameters

HIDDEN = 32
OVERSHOOT = 1.1
"""It may ask for so many times the crew's days, since a sigmoid never reaches 1."""
WATCH = {"watch_empty": 0.05, "watch": 0.05}
"""The days for watching bays that were empty at the start, and the others, before they are tuned."""
_OWN = 3 * len(FADES) + len(FACTS) + 1
_TYPICAL_TRUTHS = np.log([15, 500, 200, 500, 2], dtype=np.float32)


def inputs(seen: Seen) -> tuple[Array, Array]:
    """What it reads of the coast (..., feature) and of each bay (..., bay, feature), each of about unit size."""
    xp, days = namespace(seen.facts), seen.tally("days")
    rates = xp.log(rule.catch_rates(seen, rule.expected_catch(seen, 0.25), 0.5) / 15)
    small = xp.log((seen.tally("small_crabs") + 1) / (days + 0.5) / 3)
    own = [rates, rule.traits(seen), small, xp.log(1 + days) - 1, seen.open[..., None] - 1]
    own += [(seen.truths - _TYPICAL_TRUTHS) / 2] if seen.truths.shape[-1] else []
    money = xp.stack([3 * xp.log(seen.affordable + 0.1), seen.outlook], axis=-1)
    return xp.concatenate([seen.period, money], axis=-1), xp.concatenate(own, axis=-1)


def layers(weights: Arrays, coast: Array, bays: Array, tanh: Callable[[Array], Array]) -> tuple[Array, Array]:
    """From the `inputs` to each bay's logit (..., bay) and the pace (...). It runs on torch too."""
    first = tanh(bays @ weights["bay"] + (coast @ weights["coast"] + weights["bias"])[..., None, :])
    others = first.mean(axis=-2) @ weights["others"] + weights["second_bias"]
    second = tanh(first @ weights["second"] + others[..., None, :])
    pace = second.mean(axis=-2) @ weights["pace"] + coast @ weights["direct_pace"]
    return second @ weights["logit"] + bays @ weights["direct_logit"], pace


def decoded(logits: Array, pace: Array, seen: Seen, arrays: Arrays) -> Array:
    """The shares (..., bay) of the crew's days for the outputs of `layers`.

    Whatever those say, a few days go to watching each bay, in proportion to its weight times its usual catch.
    """
    xp, worth = namespace(pace), seen.fact("weight") * seen.fact("usual_catch")
    watch = xp.where(seen.fact("empty") > 0.5, arrays["watch_empty"], arrays["watch"]) * seen.open
    watch = watch * worth / (worth.sum(axis=-1, keepdims=True) + 1e-9)
    total = OVERSHOOT * special(xp).expit(pace) / (1 + watch.sum(axis=-1))
    return shared_out(logits, seen.open, total) + total[..., None] * watch


def shares(arrays: Arrays, seen: Seen) -> Array:
    return decoded(*layers(arrays, *inputs(seen), namespace(seen.facts).tanh), seen, arrays)


def describe(arrays: Arrays, world: CoastWorld) -> str:
    return f"A network that reads {len(arrays['bay'])} numbers on each bay, with the same weights for all bays."


def untrained(world: CoastWorld, seed: int) -> dict[str, Floats]:
    """Weights that share the days by the cube of catch rate times weight."""
    rng, own, periods = (
        np.random.default_rng(seed),
        _OWN + len(TRUTHS) * (world.coast.observation == "state"),
        world.periods,
    )
    rows = {"bay": own, "coast": periods + 2, "second": HIDDEN, "others": HIDDEN}
    weights = {name: rng.normal(size=(count, HIDDEN)) * (2 * count) ** -0.5 for name, count in rows.items()}
    weights |= {name: np.zeros(HIDDEN) for name in ("bias", "second_bias", "logit", "pace")}
    weights["direct_logit"] = 3.0 * np.isin(np.arange(own), (RECENT, len(FADES) + FACTS.index("weight")))
    weights["direct_pace"] = np.append(special(np).logit(even_pace(world).clip(0.02, 0.98) / OVERSHOOT), [0, 0])
    if world.coast.observation == "state":  # The true catch rate in place of the recent one.
        weights["direct_logit"][[RECENT, _OWN]] = 0, 6
    return {name: values.astype(np.float32) for name, values in weights.items()}


def parameters(world: CoastWorld, seed: int) -> Parameters:
    """x is the weights. One that sees the true crabs need not watch."""
    weights, watch = (
        untrained(world, seed),
        {name: x * (world.coast.observation != "state") for name, x in WATCH.items()},
    )
    low, high = dict.fromkeys(weights, -np.inf), dict.fromkeys(weights, np.inf)
    stride = dict.fromkeys(weights, 0.01) | {"logit": 0.04, "direct_logit": 0.05, "direct_pace": 0.05}
    return Parameters("coast-network", weights, low, high, lambda x: stride, lambda x: x | watch, lambda x: x | watch)
