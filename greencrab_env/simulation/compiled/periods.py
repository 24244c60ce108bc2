"""`Dynamics.step` as compiled loops, for the simulator's speed. The tests hold it to the equations.

Episodes run along the last axis of every array, so that the innermost loops use the processor's vector units.
Each episode has a random stream of its own, which is one 64-bit counter (SplitMix64). Numba takes longer to be handed
a NumPy generator, or to hand back a new array, than this takes to play a period.
"""

import math
from typing import NamedTuple

import numba
import numpy as np
from numba.experimental import structref
from numpy.typing import NDArray

from greencrab_env.model.equations import SIZES
from greencrab_env.simulation.compiled import compiled
from greencrab_env.support.arrays import Floats, Ints

BINS = len(SIZES)
_STRIDE, _FIRST, _SECOND = map(np.uint64, (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB))
_STRETCH = 12
"""The counts that `remove_binomials` walks before it drops the episodes that have arrived."""
_27, _30, _33 = map(np.uint64, (27, 30, 33))


@compiled
def _uniform(stream: np.uint64) -> float:
    """A number between 0 and 1 for each value of a stream's counter."""
    bits = (stream ^ (stream >> _30)) * _FIRST
    bits = (bits ^ (bits >> _27)) * _SECOND
    return (np.int32(bits >> _33) + 0.5) * 2.0**-31


@compiled
def binomial(crabs: float, hazard: float, chance: float) -> float:
    """How many of the crabs succumb to a hazard, each with probability 1 - exp(-hazard), given a uniform `chance`."""
    hazard = min(hazard, 40.0)
    if crabs * hazard < 100:  # Walk up the distribution function from none.
        count, mass = 0.0, math.exp(-crabs * hazard)
        if chance >= mass:
            odds = math.exp(hazard) - 1  # Thrice as quick as expm1, and as good in double precision.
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
def _exp(x: float) -> float:
    """To 13 digits, from -100 to 100. Unlike `math.exp`, it runs on vector units."""
    value = 1.0
    for term in range(13, 0, -1):
        value = 1 + value * x * (1 / (256 * term))
    for _ in range(8):
        value *= value
    return value


@compiled
def remove_binomials(left: Floats, hazards: Floats, chances: Floats, hits: Ints, work: Floats) -> None:
    """Take `binomial` from those of the crabs `left` (episode,) that `hits` lists, whose walks go on side by side."""
    crabs, odds, chance, mass, count, walking = work[0], work[1], work[2], work[3], work[4], 0
    for one in hits:
        if left[one] * hazards[one] < 99 and hazards[one] < 40:
            at = np.uint64(walking)
            hits[at], crabs[at], odds[at], chance[at] = one, left[one], hazards[one], chances[one]
            walking += 1
        else:
            left[one] -= binomial(np.float64(left[one]), np.float64(hazards[one]), chances[one])
    for i in range(walking):
        mass[i], odds[i] = _exp(-crabs[i] * odds[i]), _exp(odds[i]) - 1
    done = 0.0
    while walking:
        for i in range(walking):
            rest, term, passed = chance[i], mass[i], done
            for step in range(_STRETCH):
                passed += (rest >= term) & (term > 0) & (done + step < crabs[i])
                rest -= term
                term *= odds[i] * (crabs[i] - done - step) * (1 / (done + step + 1))
            chance[i], mass[i], count[i] = rest, term, passed
        done, last, walking = done + _STRETCH, walking, 0
        for i in range(last):
            left[hits[i]] = crabs[i] - count[i]
            if count[i] == done:
                at = np.uint64(walking)
                hits[at], crabs[at], odds[at], chance[at], mass[at] = hits[i], crabs[i], odds[i], chance[i], mass[i]
                walking += 1


class EpisodeArrays(NamedTuple):
    """What each episode has of its own. The last three are changed in place."""

    shares: Floats  # (entry, episode), as in `kernels.Sparse`
    hazards: Floats  # (gear, size, episode)
    recruit_sizes: Floats  # (size, episode)
    immigrants: Floats  # (year, episode) that follow each year's winter
    winter_noise: Floats  # (year, episode)
    winter: Floats  # (3, episode): eq. 9 as (a·N + b) / size + c / N
    catchability: Floats  # (step, gear, episode), or no steps if it is constant
    season: Floats  # (step or 1, episode), its mean
    streams: NDArray[np.uint64]  # (episode,); with none, crabs move in expectation
    recruits: Floats  # (episode,)
    parents: Floats  # (size, episode) before the last winter


class Rules(NamedTuple):
    """What the episodes share."""

    sources: Ints  # as in `kernels.Sparse`
    bounds: Ints  # likewise
    by_size: Floats  # (3, size): a crab's kilograms, its harm, and 1 / size in eq. 9
    stages: Ints  # (2, stage) in the order of time: each one's slot, and its index in `LifeCycle.stages`
    recruit_stage: int
    winter_stage: int
    standard: int  # gear
    counted_early: bool
    local_rate: float
    capacity: float


@structref.register
class _HeldType(numba.types.StructRef):
    """The type that a `Held` has in compiled code."""


class Held(structref.StructRefProxy):
    """Both records behind one pointer. To hand Numba their arrays anew takes longer than one episode's period."""

    own: EpisodeArrays
    rules: Rules


structref.define_proxy(Held, _HeldType, ["own", "rules"])


@compiled
def hold(own: EpisodeArrays, rules: Rules) -> Held:
    return Held(own, rules)


@compiled
def play(
    held: Held,
    batch: int | None,  # episodes; None is one, for which Numba compiles a version with no inner loops
    start: Floats,  # (size, episode)
    sets: Floats,  # (period or 1, episode or 1, gear), as they count towards the hazard
    time: int,
    sizes: Floats,  # (3, size, episode): the crabs at the end, and the sums of the catch and of the crabs counted
    totals: Floats,  # (4, step, episode): the crabs caught, the kilograms and harm of those counted, the catch rate
) -> None:
    """Play from `time` on, for as many periods as `totals` has. It and `sizes` come as zeros, and are filled."""
    own, rules = held.own, held.rules
    shares, hazards, recruit_sizes, immigrants, winter_noise, winter = own[:6]
    catchability, season, streams, recruits, parents = own[6:]
    sources, bounds, by_size, stages, recruit_stage, winter_stage, standard, counted_early, local_rate, capacity = rules
    episodes = 1 if batch is None else batch
    gears, periods, whole = len(hazards), stages[0, -1], len(streams) > 0
    crabs, catch, counted, left = sizes[0], sizes[1], sizes[2], np.empty((BINS, episodes), np.float32)
    effort, row = np.empty((gears, episodes), np.float32), np.empty(episodes, np.float32)
    work, hits = np.empty((8, episodes)), np.empty(episodes, np.uint32)
    chance, running, total = work[5], work[6], work[7]

    # These are inlined. Passing the arrays to functions would cost as much as a single episode's work.
    def draw_chances() -> None:
        for e in range(episodes):
            streams[e] += _STRIDE
            chance[e] = _uniform(streams[e])

    def remove(size: int) -> None:
        """Of `crabs`, those that escape the hazard in `row` become `left`."""
        if not whole:
            for e in range(episodes):
                left[size, e] = crabs[size, e] * math.exp(-row[e])
            return
        draw_chances()
        for e in range(episodes):  # Below this chance none is lost, whatever the exact bound.
            left[size, e], hits[e] = crabs[size, e], chance[e] >= 1 - crabs[size, e] * row[e]
        found = 0
        for e in range(episodes):  # Apart, so that the last loop runs on vector units.
            hit, hits[np.uint64(found)] = hits[e], e
            found += hit
        if found and batch is None:
            left[size, 0] -= binomial(np.float64(crabs[size, 0]), np.float64(row[0]), chance[0])
        elif found:
            remove_binomials(left[size], row, chance, hits[:found], work)

    def grow(stage: int) -> None:
        """From `left` to `crabs`, which are rounded as by `WholeCrabs.whole`."""
        if whole:
            draw_chances()
        for size in range(BINS):
            for e in range(episodes):
                row[e] = recruits[e] * recruit_sizes[size, e] if stage == recruit_stage else 0
            for entry in range(bounds[stage * BINS + size], bounds[stage * BINS + size + 1]):
                source = sources[entry]
                for e in range(episodes):
                    row[e] += shares[entry, e] * left[source, e]
            for e in range(episodes):
                if whole:
                    running[e] = chance[e] + row[e]
                    chance[e] = running[e] - np.floor(running[e])
                crabs[size, e] = np.floor(running[e]) if whole else row[e]

    def count(these: Floats, step: int) -> None:
        for size in range(BINS):
            kilograms, harm = by_size[0, size], by_size[1, size]
            for e in range(episodes):
                counted[size, e] += these[size, e]
            for e in range(episodes):
                totals[1, step, e] += kilograms * these[size, e]
            for e in range(episodes):
                totals[2, step, e] += harm * these[size, e]

    def add_up(these: Floats) -> None:
        total[:] = 0
        for size in range(BINS):
            for e in range(episodes):
                total[e] += these[size, e]

    def trap(step: int, period: int) -> None:
        for gear in range(gears):
            for e in range(episodes):
                effort[gear, e] = sets[min(period, len(sets) - 1), min(e, sets.shape[1] - 1), gear]
                if len(catchability):
                    effort[gear, e] *= catchability[time + step, gear, e]
        now = min(time + step, len(season) - 1)
        for size in range(BINS):
            for e in range(episodes):
                totals[3, step, e] += np.float32(100) * season[now, e] * hazards[standard, size, e] * crabs[size, e]
            row[:] = 0
            for gear in range(gears):
                for e in range(episodes):
                    row[e] += effort[gear, e] * hazards[gear, size, e]
            remove(size)
            for e in range(episodes):
                catch[size, e] += crabs[size, e] - left[size, e]
            for e in range(episodes):
                totals[0, step, e] += crabs[size, e] - left[size, e]

    def copy(source: Floats, target: Floats) -> None:
        for size in range(BINS):
            for e in range(episodes):
                target[size, e] = source[size, e]

    def overwinter(year: int) -> None:
        """The winter's deaths, once `left` has grown into `crabs`."""
        copy(left, parents)
        add_up(parents)
        for e in range(episodes):
            recruits[e] = (local_rate * total[e] + immigrants[year, e]) * max(1 - total[e] / capacity, 0)
        add_up(crabs)
        for size in range(BINS):
            for e in range(episodes):
                hazard = (winter[0, e] * total[e] + winter[1, e]) * by_size[2, size] + winter[2, e] / max(total[e], 1)
                row[e] = max(hazard + winter_noise[year, e], 0)
            remove(size)
        copy(left, crabs)

    copy(start, crabs)
    for step in range(totals.shape[1]):
        year, period = divmod(time + step, periods)
        trap(step, period)
        if counted_early:
            count(left, step)
        for index in range(period, stages.shape[1]):  # The period's stages, and after the last the off-season's.
            slot, stage = stages[0, index], stages[1, index]
            if slot < period:
                continue
            if slot > period and period < periods - 1:
                break
            if stage != period:
                copy(crabs, left)
            grow(stage)
            if stage == winter_stage:
                overwinter(year)
            if not counted_early and slot == period and stages[0, index + 1] > period:
                count(crabs, step)
