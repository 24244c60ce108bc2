"""`Dynamics.step` as compiled loops, for the simulator's speed. The tests hold it to the equations.

Each episode has a random stream of its own, which is one 64-bit counter (SplitMix64). Numba takes longer to be handed
a NumPy generator than this takes to play a period.
"""

import math

import numpy as np
from numpy.typing import NDArray

from greencrab_env._support.arrays import Floats, Ints
from greencrab_env.model.equations import SIZES
from greencrab_env.simulation.compiled import compiled

BINS = len(SIZES)
_STRIDE, _FIRST, _SECOND = map(np.uint64, (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB))
_11, _27, _30, _31 = map(np.uint64, (11, 27, 30, 31))


@compiled
def _uniform(stream: np.uint64) -> tuple[float, np.uint64]:
    """A number in [0, 1), and the stream after it."""
    stream += _STRIDE
    bits = (stream ^ (stream >> _30)) * _FIRST
    bits = (bits ^ (bits >> _27)) * _SECOND
    return float(np.int64((bits ^ (bits >> _31)) >> _11)) * 2.0**-53, stream


@compiled
def binomial(crabs: float, hazard: float, chance: float) -> float:
    """How many of the crabs succumb to a hazard, each with probability 1 - exp(-hazard), given a uniform `chance`."""
    hazard = min(hazard, 40.0)
    if crabs * hazard < 40:  # Walk up the distribution function from none.
        count, mass = 0.0, math.exp(-crabs * hazard)
        if chance >= mass:
            odds = math.expm1(hazard)
            while chance >= mass and count < crabs and mass > 0:
                chance -= mass
                mass *= odds * (crabs - count) / (count + 1)
                count += 1
        return count
    # Walk outwards from the likeliest count, by turns up and down.
    odds, probability = math.expm1(hazard), -math.expm1(-hazard)
    up = down = mode = min(np.floor((crabs + 1) * probability), crabs)
    ways = math.lgamma(crabs + 1) - math.lgamma(mode + 1) - math.lgamma(crabs - mode + 1)
    above = below = math.exp(ways + mode * math.log(probability) - (crabs - mode) * hazard)
    chance -= above
    while chance >= 0 and above + below > 1e-18:
        above *= odds * (crabs - up) / (up + 1)
        up += 1
        chance -= above
        if chance < 0:
            return up
        below *= down / (odds * (crabs - down + 1))
        down -= 1
        chance -= below
        if chance < 0:
            return down
    return mode


@compiled
def play(
    kernels: Floats,  # (draw, period + 1, size after, size before)
    draw: Ints,  # (episode,)
    hazards: Floats,  # (episode, gear, size)
    recruit_sizes: Floats,  # (episode, size)
    immigrants: Floats,  # (year, episode)
    winter_noise: Floats,  # (year, episode)
    winter: Floats,  # (episode, 3): eq. 9 as (a·N + b) / size + c / N
    catchability: Floats,  # (step, episode, gear), or no steps if it is constant
    season: Floats,  # (period, episode), likewise
    by_size: Floats,  # (3, size): a crab's kilograms, its harm, and 1 / size in eq. 9
    rules: tuple[int, int, bool, float, float],
    streams: NDArray[np.uint64],  # (episode,), changed in place; with none, crabs move in expectation
    recruits: Floats,  # (episode,), changed in place
    start: Floats,  # (episode, size)
    sets: Floats,  # (period or 1, episode or 1, gear), as they count towards the hazard
    time: int,
    steps: int,
) -> tuple[Floats, Floats]:
    """Play `steps` periods from `time` on.

    Returns (3, episode, size): the crabs at the end, and the sums of the catch and of the crabs counted; and
    (4, step, episode): the crabs caught, the kilograms and the harm of those counted, and the catch rate.
    """
    recruit_period, standard, counted_early, local_rate, capacity = rules
    episodes, periods, whole = len(draw), kernels.shape[1] - 1, len(streams) > 0
    sizes, totals = np.empty((3, episodes, BINS), np.float32), np.empty((4, steps, episodes))
    crabs, grown, hazard = np.empty(BINS, np.float32), np.empty(BINS, np.float32), np.empty(BINS, np.float32)
    catch, counted = np.empty(BINS), np.empty(BINS)

    # These are inlined. Passing arrays to a function would cost as much as its work.
    def remove(stream: np.uint64, tally: float) -> tuple[float, np.uint64]:
        removed = 0.0
        for size in range(BINS):
            present, lost = float(crabs[size]), 0.0
            if not whole:
                lost = present * -math.expm1(-hazard[size])
            elif present > 0:
                chance, stream = _uniform(stream)
                if chance >= 1 - present * hazard[size]:  # Below this none is lost, whatever the exact bound.
                    lost = binomial(present, float(hazard[size]), chance)
            crabs[size] = present - lost
            catch[size] += tally * lost
            removed += lost
        return removed, stream

    def grow(stream: np.uint64, episode: int, period: int, joining: float) -> np.uint64:
        row = draw[episode]
        for after in range(BINS):
            total = np.float32(joining) * recruit_sizes[episode, after]
            for size in range(BINS):
                total += kernels[row, period, after, size] * crabs[size]
            grown[after] = total
        if whole:  # As WholeCrabs.whole.
            running, stream = _uniform(stream)
            passed = 0.0
            for size in range(BINS):
                running += grown[size]
                crabs[size] = np.floor(running) - passed
                passed = np.floor(running)
        else:
            for size in range(BINS):
                crabs[size] = grown[size]
        return stream

    def count(step: int, episode: int) -> None:
        kilograms = harm = 0.0
        for size in range(BINS):
            kilograms += crabs[size] * by_size[0, size]
            harm += crabs[size] * by_size[1, size]
            counted[size] += crabs[size]
        totals[1, step, episode], totals[2, step, episode] = kilograms, harm

    for episode in range(episodes):
        stream = streams[episode] if whole else _STRIDE
        for size in range(BINS):
            crabs[size], catch[size], counted[size] = start[episode, size], 0, 0
        year, period = divmod(time, periods)
        for step in range(steps):
            rate = np.float32(0)
            for size in range(BINS):
                rate += crabs[size] * hazards[episode, standard, size]
                hazard[size] = 0
            totals[3, step, episode] = 100 * rate * (season[period, episode] if len(season) else 1)
            for gear in range(hazards.shape[1]):
                effort = np.float32(sets[min(period, len(sets) - 1), min(episode, sets.shape[1] - 1), gear])
                if len(catchability):
                    effort *= catchability[time + step, episode, gear]
                for size in range(BINS):
                    hazard[size] += effort * hazards[episode, gear, size]
            totals[0, step, episode], stream = remove(stream, 1.0)
            if counted_early:
                count(step, episode)
            stream = grow(stream, episode, period, recruits[episode] if period == recruit_period else 0.0)
            if not counted_early:
                count(step, episode)
            period += 1
            if period == periods:
                parents = float(crabs.sum())
                stream = grow(stream, episode, period, 0.0)
                wintering = float(crabs.sum())
                by_width = winter[episode, 0] * wintering + winter[episode, 1]
                shared = winter[episode, 2] / max(wintering, 1) + winter_noise[year, episode]
                for size in range(BINS):
                    hazard[size] = max(by_width * by_size[2, size] + shared, 0)
                _, stream = remove(stream, 0.0)
                year, period = year + 1, 0
                recruits[episode] = (local_rate * parents + immigrants[year, episode]) * max(1 - parents / capacity, 0)
        if whole:
            streams[episode] = stream
        for size in range(BINS):
            sizes[0, episode, size] = crabs[size]
            sizes[1, episode, size], sizes[2, episode, size] = catch[size], counted[size]
    return sizes, totals
