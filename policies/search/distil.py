"""The field card: an adaptive policy distilled into a table of time of season × last period's catch rate."""

import numpy as np

from greencrab_env import Scenario
from greencrab_env._support.arrays import Array
from greencrab_env.simulation.observation import Observer
from policies.families import rules
from policies.search.first_guess import Trace

BLOCKS, BANDS = 5, 6
_ROUND_NUMBERS = np.outer(10.0 ** np.arange(-3, 4), (1, 1.5, 2, 3, 5, 7)).ravel().round(4)


def distil(seen: Trace, scenario: Scenario) -> dict[str, Array]:
    """The arrays of a card whose cells hold the mean of what a policy did in them."""
    observer, periods = Observer(scenario), scenario.calendar.periods
    observations = seen.observations.reshape(-1, seen.observations.shape[-1])
    sets, rate = seen.sets.reshape(len(observations), -1), observer.catch_rate(observations, rules.LAST)
    # Bands hold equal shares of the effort rather than of the time, as the rare crowded periods matter most.
    weights = sets.sum(axis=-1) + 1e-9
    edges = np.quantile(rate, np.arange(1, BANDS) / BANDS, weights=weights, method="inverted_cdf")
    edges = np.unique(_ROUND_NUMBERS[np.abs(np.log(_ROUND_NUMBERS / np.maximum(edges, 1e-3)[:, None])).argmin(axis=1)])
    # The first period has a row of its own, as its last catch was before the winter.
    later = min(BLOCKS, periods) - 1
    block = np.append(0, 1 + np.arange(periods - 1) * later // max(periods - 1, 1))
    cell = block[observer.period(observations).argmax(axis=-1)], np.searchsorted(edges, rate, side="right")
    totals, visits = np.zeros((later + 1, len(edges) + 1, sets.shape[1])), np.zeros((later + 1, len(edges) + 1, 1))
    np.add.at(totals, cell, sets)
    np.add.at(visits, cell, 1)
    # A cell that was seldom or never met leans on the rest of its band.
    band_mean = totals.sum(axis=0) / np.maximum(visits.sum(axis=0), 1)
    return {"edges": edges, "block": block, "sets": (totals + 5 * band_mean) / (visits + 5)}


def watch(card: dict[str, Array], limits: Array) -> Array:
    """The least sets (block, band, gear) that each band adds: the first keeps watch with its row's main gear.

    Too few traps would nearly always come up empty, and hold the card in its first band, which the relaxed
    simulator's fractional catches hide. So the watch expects half a crab at the rate where that band ends.
    """
    sets, least = card["sets"], np.zeros_like(card["sets"])
    enough = min(0.5 / card["edges"][0], sets[:, 0].sum(axis=-1).mean())  # No more than the network made there.
    least[np.arange(len(sets)), 0, sets.sum(axis=1).argmax(axis=-1)] = max(np.ceil(enough), 2)
    return np.minimum(least, limits)


def tidy(sets: Array, limits: Array) -> Array:
    """Whole sets (block, band, gear), with no gear brought in for too few sets to be worth carrying."""
    sets = np.minimum(np.rint(sets), limits)
    return np.maximum.accumulate(np.where(sets < 0.05 * sets.sum(axis=-1, keepdims=True), 0, sets), axis=1)
