"""Networks on the standardised observation: feed-forward, or with an LSTM cell ahead of the layers."""

from itertools import pairwise

import numpy as np

from greencrab_env import Scenario
from greencrab_env._support.arrays import Array, Floats, namespace, special
from greencrab_env.simulation.observation import Observer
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
    return _layers(arrays, _standardised(arrays, observation))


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


def parameters(scenario: Scenario, sets: Floats, mean: Floats, scale: Floats, seed: int) -> Parameters:
    """x is the weights, which start by giving `sets` whatever is caught: (gear,), or (period, gear) for a schedule.

    `mean` and `scale` are the observations'.
    """
    rng, limits, start, last = np.random.default_rng(seed), limits_of(scenario), {}, len(HIDDEN)
    fixed = {"mean": mean, "scale": scale, "limits": limits, "relu": False, "squash": True}
    for layer, (inputs, outputs) in enumerate(pairwise((len(mean), *HIDDEN, len(limits)))):
        start[f"weight{layer}"] = rng.normal(size=(inputs, outputs)) / np.sqrt(inputs) * (layer < last)
        start[f"bias{layer}"] = np.zeros(outputs)
    wanted = np.arctanh(2 * (sets / limits).clip(0.02, 0.98) - 1)
    start[f"bias{last}"] = np.atleast_2d(wanted).mean(axis=0)
    if sets.ndim == 2:
        # Only the date gets in at first, and the last layer is solved for the schedule.
        start["weight0"] = rng.normal(size=start["weight0"].shape) * (np.arange(len(mean)) < len(sets))[:, None]
        signal = _standardised(fixed, np.eye(len(sets), len(mean)))
        for layer in range(last):
            signal = np.tanh(signal @ start[f"weight{layer}"])
        start[f"weight{last}"] = np.linalg.lstsq(signal, wanted - start[f"bias{last}"], rcond=1e-2)[0]
    low, high, stride = (dict.fromkeys(start, value) for value in (-np.inf, np.inf, 0.015 if sets.ndim == 1 else 0.005))
    return Parameters("network", start, low, high, lambda x: stride, lambda x: fixed | x, lambda x: fixed | x)
