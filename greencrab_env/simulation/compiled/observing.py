"""`Observer`'s steps, compiled. For a single episode, NumPy's cost per call is most of the work."""

import math

import numpy as np

from greencrab_env.simulation.compiled import compiled
from greencrab_env.support.arrays import Floats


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
            for column in np.flatnonzero(update[row]):
                weight = update[row, column]
                for episode in range(after.shape[1]):
                    after[column, episode] += weight * part[index, episode]
            row += 1
    return after


@compiled
def observe(seen: Floats, period: int, periods: int, left: float, days: float, features: int) -> Floats:
    observation = np.zeros(features, np.float32)
    observation[period], observation[periods] = 1, max(left, 0)
    observation[-1] = math.log1p(days)  # Written over if there is no crew.
    for index in range(len(seen)):
        observation[periods + 1 + index] = math.log1p(seen[index])
    return observation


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
    features: int,
) -> Floats:
    """`memory` is changed in place."""
    memory[:] = remember(memory, traps, catch, update)
    return observe(memory, period, periods, left, days, features)


@compiled
def observe_batch(logs: Floats, period: int, periods: int, left: Floats, log_days: Floats, features: int) -> Floats:
    """`logs` has its episodes last, but learners expect each observation in one piece."""
    observations = np.zeros((len(left), features), logs.dtype)
    for episode in range(len(left)):
        own = observations[episode]
        own[period], own[periods], own[-1] = 1, max(left[episode], 0), log_days[episode]
        for index in range(len(logs)):
            own[np.uint64(periods + 1 + index)] = logs[index, episode]
    return observations
