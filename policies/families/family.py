"""What every family of policy provides: a rule, a description and, for searches, its parameters."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from greencrab_env import Scenario
from greencrab_env.simulation.observation import Observer
from greencrab_env.support.arrays import Array, Bools, Floats

Arrays = Mapping[str, Array]

LAST, RECENT, SLOW = range(3)
"""The observation's three memories."""


class Family(NamedTuple):
    sets: Callable[[Arrays, Observer, Array], Array]
    """From observations (..., feature) to sets (..., gear), on NumPy and, if it is tuned by gradients, on JAX."""
    describe: Callable[[Arrays, Scenario], str]


class Parameters(NamedTuple):
    """What a search may move in one family: x, which is an array or a dict of arrays. The rest are laid out alike."""

    family: str
    start: Any
    low: Any
    high: Any
    stride: Callable[[Any], Any]
    """A step that suits x."""
    arrays: Callable[[Any], Arrays]
    """The policy's arrays, smooth in x."""
    finished: Callable[[Any], Arrays]
    """Its arrays as they are played and saved."""
    names: tuple[str, ...] = ()
    """Labels for x, where it is a vector."""


class Knob(NamedTuple):
    """One number of a catch-rate rule."""

    low: float
    high: float
    start: float


def limits_of(scenario: Scenario) -> Floats:
    """The most sets (gear,) in a period."""
    return np.array([gear.limit for gear in scenario.gears], float)


def open_periods(scenario: Scenario) -> Bools:
    return ~np.isin(np.arange(scenario.calendar.periods), scenario.calendar.closed)


def stride_of(sets: Floats, limits: Floats) -> Floats:
    """A step (gear,) that suits the effort in hand, whether that is a sliver of the limits or all of them."""
    share = (sets.reshape(-1, len(limits)) / limits).mean(axis=0).max()
    return 0.12 * max(share, 0.03) * limits


def with_knobs(
    family: str, scenario: Scenario, sets: Floats, knobs: Mapping[str, Knob], complete: Callable[[Arrays], Arrays]
) -> Parameters:
    """x is sets by gear and then the knobs; `complete` takes those, by name, to the family's arrays."""
    limits, (low, high, start) = limits_of(scenario), np.transpose(list(knobs.values()))

    def arrays(x: Array) -> Arrays:
        return complete({"sets": x[: len(limits)], **dict(zip(knobs, x[len(limits) :], strict=True))})

    return Parameters(
        family=family,
        start=np.append(sets, start),
        low=np.append(0 * limits, low),
        high=np.append(limits, high),
        stride=lambda x: np.append(stride_of(x[: len(limits)], limits), 0.02 * (high - low)),
        arrays=arrays,
        finished=lambda x: {name: np.asarray(value) for name, value in arrays(x).items()},
        names=(*(gear.name for gear in scenario.gears), *knobs),
    )
