"""Networks on the standardised observation: feed-forward, or with an LSTM cell ahead of the layers."""

from itertools import pairwise

import numpy as np

from greencrab_env import Scenario
from greencrab_env.simulation.observation import Observer
from greencrab_env.support.arrays import Array, Floats, namespace, special
from policies.families.family import Arrays, Family, Parameters, limits_of

HIDDEN = (32, 32)


def _standardised(arrays: Arrays, observation: Array) -> Array:
    return ((observation - arrays["mean"]) / arrays["scale"]).clip(-10, 10)


def _layers(arrays: Arrays, signal: Array) -> Array:
    """`weight0`, `bias0`, ... with tanh between them, or ReLU if `relu`; the output is squashed if `squash`."""
    xp, depth = namespace(signal), sum(name.startswith("weight") for name in arrays)
    for layer in range(depth):
        if layer:
            signal = xp.maximum(signal, 0) if arrays["relu"] else xp.tanh(signal)
        signal = signal @ arrays[f"weight{layer}"] + arrays[f"bias{layer}"]
    return ((xp.tanh(signal) if arrays["squash"] else signal) + 1) / 2 * arrays["limits"]


def sets(arrays: Arrays, observer: Observer, observation: Array) -> Array:
    """The outputs are sets by gear or, if there is a `load` (gear,), the field days on which to set it."""
    outputs = _layers(arrays, _standardised(arrays, observation))
    return outputs * arrays["load"] if "load" in arrays else outputs


def recurrent_sets(
    arrays: Arrays, observation: Floats, state: Floats | None, episode_start: Array
) -> tuple[Floats, Floats]:
    """The sets and the next `state` (2, ..., unit), which is the LSTM's output and its cell."""
    if state is None:
        state = np.zeros((2, *observation.shape[:-1], len(arrays["lstm_bias"]) // 4), np.float32)
    elif episode_start is not None:
        state = np.where(np.reshape(episode_start, (*observation.shape[:-1], 1)), 0, state)
    signal = np.concatenate([_standardised(arrays, observation), state[0]], axis=-1)
    write, keep, new, read = np.split(signal @ arrays["lstm_weight"] + arrays["lstm_bias"], 4, axis=-1)
    gate = special(np).expit
    cell = gate(keep) * state[1] + gate(write) * np.tanh(new)
    output = gate(read) * np.tanh(cell)
    return _layers(arrays, output), np.stack([output, cell])


def describe(arrays: Arrays, scenario: Scenario) -> str:
    return f"A network that reads {len(arrays['mean'])} numbers on the date, the effort and the catch."


FAMILY = Family(sets, describe)


def _layout(inputs: int, start: Floats, limits: Floats, rng: np.random.Generator) -> dict[str, Floats]:
    """Weights that give the outputs `start`, whatever the inputs."""
    weights = {}
    for layer, (before, after) in enumerate(pairwise((inputs, *HIDDEN, len(limits)))):
        weights[f"weight{layer}"] = rng.normal(size=(before, after)) / np.sqrt(before) * (layer < len(HIDDEN))
        weights[f"bias{layer}"] = np.zeros(after)
    return weights | {f"bias{len(HIDDEN)}": _unsquashed(start, limits)}


def _unsquashed(outputs: Floats, limits: Floats) -> Floats:
    return np.arctanh(2 * (outputs / limits).clip(0.02, 0.98) - 1)


def _parameters(weights: dict[str, Floats], stride: float, **fixed: Array) -> Parameters:
    fixed |= {"relu": False, "squash": True}
    low, high, strides = (dict.fromkeys(weights, value) for value in (-np.inf, np.inf, stride))
    return Parameters("network", weights, low, high, lambda x: strides, lambda x: fixed | x, lambda x: fixed | x)


def parameters(scenario: Scenario, constant: Floats, mean: Floats, scale: Floats, seed: int) -> Parameters:
    """x is the weights. They start by giving a constant effort (gear,); `mean` and `scale` are the observations'."""
    limits = limits_of(scenario)
    weights = _layout(len(mean), constant, limits, np.random.default_rng(seed))
    return _parameters(weights, 0.015, mean=mean, scale=scale, limits=limits)


def crew_parameters(days: Floats, most: int, load: Floats, mean: Floats, scale: Floats, seed: int) -> Parameters:
    """A network that chooses up to the `most` field days of one `load` (gear,), starting from `days` (period,).

    One that chose each gear's sets would keep slipping off the narrow ridge where a day is just full.
    """
    rng, limits, last = np.random.default_rng(seed), np.array([most + 1.0]), len(HIDDEN)
    weights, wanted = _layout(len(mean), days.mean(keepdims=True), limits, rng), _unsquashed(days[:, None], limits)
    # Only the date gets in at first, and the last layer is solved for the days.
    weights["weight0"] = rng.normal(size=weights["weight0"].shape) * (np.arange(len(mean)) < len(days))[:, None]
    signal = _standardised({"mean": mean, "scale": scale}, np.eye(len(days), len(mean)))
    for layer in range(last):
        signal = np.tanh(signal @ weights[f"weight{layer}"])
    weights[f"weight{last}"] = np.linalg.lstsq(signal, wanted - weights[f"bias{last}"], rcond=1e-2)[0]
    return _parameters(weights, 0.005, mean=mean, scale=scale, limits=limits, load=load)
