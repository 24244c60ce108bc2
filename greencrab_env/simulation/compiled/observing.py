"""`Observer`'s steps, compiled. For a single episode, NumPy's cost per call is most of the work."""

import math

import numpy as np

from greencrab_env.simulation.compiled import compiled
from greencrab_env.support.arrays import Floats

_BLOCK = 64
"""Episodes that are transposed together, so that their observations stay in the nearest cache."""


@compiled
def remember(memory: Floats, traps: Floats, catch: Floats, update: Floats) -> Floats:
    after, row = np.zeros(len(memory), np.float32), 0
    for part in (memory, traps.astype(np.float32), catch):
        for value in part:
            if value:
                for column in range(len(after)):
                    after[column] += value * update[row, column]
            row += 1
    return after


@compiled
def remember_batch(memory: Floats, traps: Floats, catch: Floats, update: Floats) -> Floats:
    """With episodes last. `update` is mostly zeros, on which BLAS would keep a second core spinning."""
    after, row = np.zeros_like(memory), 0
    for part in (memory, traps, catch):
        for index in range(len(part)):
            for column in range(len(after)):
                weight = update[row, column]
                if weight:
                    for episode in range(after.shape[1]):
                        after[column, episode] += weight * part[index, episode]
            row += 1
    return after


@compiled
def observe(seen: Floats, period: int, periods: int, left: float, days: float, observation: Floats) -> None:
    """Fill an `observation` of zeros. To return a new array would take longer than all the rest."""
    observation[period], observation[periods] = 1, max(left, 0)
    observation[-1] = math.log1p(days)  # Written over if there is no crew.
    for index in range(len(seen)):
        observation[periods + 1 + index] = math.log1p(seen[index])


@compiled
def remember_and_observe(
    memory: Floats,
    traps: Floats,
    catch: Floats,
    update: Floats,
    period: int,
    periods: int,
    left: float,
    days: float,
    observation: Floats,
) -> None:
    """`memory` is changed in place."""
    memory[:] = remember(memory, traps, catch, update)
    observe(memory, period, periods, left, days, observation)


@compiled
def observe_batch(logs: Floats, period: int, periods: int, left: Floats, log_days: Floats, features: int) -> Floats:
    """`logs` has its episodes last, but learners expect each observation in one piece."""
    observations = np.zeros((len(left), features), logs.dtype)
    observations[:, -1] = log_days  # Written over if there is no crew.
    for first in range(0, len(left), _BLOCK):
        block = observations[first : first + _BLOCK]
        for index in range(len(logs)):
            row, column = logs[index, first : first + _BLOCK], np.uint64(periods + 1 + index)
            for episode in range(len(block)):
                block[episode, column] = row[episode]
        for episode in range(len(block)):
            block[episode, period], block[episode, periods] = 1, max(left[first + episode], 0)
    return observations
