"""How each kind of policy turns observations (..., feature) into sets (..., gear), on NumPy and on JAX."""

from collections.abc import Callable, Mapping

import numpy as np

from greencrab_env._support.arrays import Array, namespace, special
from greencrab_env.simulation.observation import Observer

Arrays = Mapping[str, Array]

LAST, RECENT, SLOW = range(3)
"""The observation's three memories."""


def schedule(arrays: Arrays, observer: Observer, observation: Array) -> Array:
    """`sets` (period, gear), whatever is caught."""
    return observer.period(observation) @ arrays["sets"]


def rule(arrays: Arrays, observer: Observer, observation: Array) -> Array:
    """`sets` at a `typical_rate` of catch, scaled by a power of the recent rate and by the time of season."""
    # The offset keeps the gradient finite when nothing was caught.
    relative = observer.catch_rate(observation, RECENT) / arrays["typical_rate"] + 1e-3
    effort = arrays["floor"] + (1 - arrays["floor"]) * relative ** arrays["response"]
    lateness = observer.period(observation) @ np.linspace(-0.5, 0.5, observer.periods)
    return (effort * arrays["late_factor"] ** lateness)[..., None] * arrays["sets"]


def zones(arrays: Arrays, observer: Observer, observation: Array) -> Array:
    """A harvest control rule turned round for an invader.

    Below the `lower` reference point of the slowly fading catch rate, a `floor` share of `sets` keeps watch;
    effort then rises in a straight line, to all of `sets` at `lower` + `span`.
    """
    ramp = (observer.catch_rate(observation, SLOW) - arrays["lower"]) / arrays["span"]
    return (arrays["floor"] + (1 - arrays["floor"]) * ramp.clip(0, 1))[..., None] * arrays["sets"]


def card(arrays: Arrays, observer: Observer, observation: Array) -> Array:
    """`sets` (block, band, gear), looked up by the period's `block` and the band of the last period's catch rate.

    A rate at one of the `edges` falls in the band above. `blur` softens the edges, for gradient search only.
    """
    xp = namespace(observation)
    rate = observer.catch_rate(observation, LAST)[..., None]
    if "blur" in arrays:
        above = special(xp).expit(xp.log(rate / arrays["edges"] + 1e-3) / arrays["blur"])
    else:
        above = rate >= arrays["edges"] * (1 - 1e-5)  # The rate has been through float32 logarithms.
    band = -xp.diff(above * 1.0, axis=-1, prepend=1.0, append=0.0)
    by_period = arrays["sets"][arrays["block"]]
    row = observer.period(observation) @ by_period.reshape(observer.periods, -1)
    return (band[..., None] * row.reshape(*band.shape, -1)).sum(axis=-2)


def standardised(arrays: Arrays, observation: Array) -> Array:
    return ((observation - arrays["mean"]) / arrays["scale"]).clip(-10, 10)


def layers(arrays: Arrays, signal: Array) -> Array:
    """`weight0`, `bias0`, ... with tanh between them, or ReLU if `relu`; the action is squashed if `squash`."""
    xp, depth = namespace(signal), sum(name.startswith("weight") for name in arrays)
    for layer in range(depth):
        if layer:
            signal = xp.maximum(signal, 0) if arrays["relu"] else xp.tanh(signal)
        signal = signal @ arrays[f"weight{layer}"] + arrays[f"bias{layer}"]
    return ((xp.tanh(signal) if arrays["squash"] else signal) + 1) / 2 * arrays["limits"]


def network(arrays: Arrays, observer: Observer, observation: Array) -> Array:
    """A feed-forward network on the standardised observation."""
    return layers(arrays, standardised(arrays, observation))


def recurrent(arrays: Arrays, observation: Array, state: Array) -> tuple[Array, Array]:
    """An LSTM cell ahead of the layers. `state` (2, ..., unit) is its output and its cell."""
    signal = np.concatenate([standardised(arrays, observation), state[0]], axis=-1)
    write, keep, new, read = np.split(signal @ arrays["lstm_weight"] + arrays["lstm_bias"], 4, axis=-1)
    gate = special(np).expit
    cell = gate(keep) * state[1] + gate(write) * np.tanh(new)
    output = gate(read) * np.tanh(cell)
    return layers(arrays, output), np.stack([output, cell])


STATELESS: dict[str, Callable[[Arrays, Observer, Array], Array]] = {
    kind.__name__: kind for kind in (schedule, rule, zones, card, network)
}
