"""The card for a scenario without a crew: sets by time of season and by the last period's catch rate."""

from itertools import pairwise

import numpy as np
import pandas as pd

from greencrab_env import Scenario
from greencrab_env.simulation.observation import Observer
from greencrab_env.support.arrays import Array, Floats, Ints, namespace, special
from policies.families.family import LAST, Arrays, Family, Parameters, limits_of
from policies.families.words import dates, sets_in_words

BLOCKS, BANDS = 5, 6
_DECADE = (1, 1.5, 2, 3, 5, 7)
ROUND_NUMBERS = np.outer(10.0 ** np.arange(-3, 4), _DECADE).ravel().round(4)


def sets(arrays: Arrays, observer: Observer, observation: Array) -> Array:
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


def table(arrays: Arrays, scenario: Scenario, year: int) -> pd.DataFrame:
    """A row for each time of season, a column for each band of catch rate; a cell lists the sets by gear."""
    edges, rows = [f"{10 * edge:g}" for edge in arrays["edges"]], {}
    bands = [f"under {edges[0]}", *(f"{a} to under {b}" for a, b in pairwise(edges)), f"{edges[-1]} or more"]
    for block, cells in enumerate(arrays["sets"]):
        periods = [int(p) for p in np.flatnonzero(arrays["block"] == block) if p not in scenario.calendar.closed]
        if periods:
            rows[dates(scenario, year, periods[0], periods[-1])] = [sets_in_words(cell, scenario) for cell in cells]
    return pd.DataFrame.from_dict(rows, orient="index", columns=bands)


def describe(arrays: Arrays, scenario: Scenario) -> str:
    cells = table(arrays, scenario, 2001).map(lambda words: " + ".join(words) or "none")
    return f"Sets a period, by the last period's crabs per 10 sets:\n{cells.to_string()}"


FAMILY = Family(sets, describe)


def parameters(scenario: Scenario, observations: Floats, made: Floats) -> Parameters:
    """A card that starts from the sets that another policy made on seeing some observations.

    x holds the `rises` from band to band, as no crew would trust a card on which more crabs mean fewer traps, and
    the `edges`, which only a lower price moves: a smaller catch then repays a set, and all would lie in one band.
    """
    first, limits = _distil(observations, made, scenario), limits_of(scenario)
    watch = _watch(first, limits)

    def cells(x: Arrays) -> Array:
        """A lower first edge takes more traps to notice."""
        return x["rises"].cumsum(axis=1) + watch[:, :1] * (first["edges"][0] / x["edges"][0] - 1).clip(0)

    def stride(x: Arrays) -> Arrays:
        sets = np.minimum(cells(x), limits)
        return {"rises": 0.05 * (sets + 0.1 * sets.max(axis=-1, keepdims=True) + 1), "edges": 0}

    def places(edges: Floats) -> Ints:
        return np.abs(np.log(ROUND_NUMBERS / edges[:, None])).argmin(axis=1)

    def repriced(x: Arrays, ratio: float) -> Arrays:
        old = places(x["edges"])
        shift = np.clip(round(len(_DECADE) * np.log10(ratio)), -old[0], 0)
        return {**x, "edges": ROUND_NUMBERS[old + shift]}

    rises = np.diff(np.maximum.accumulate(first["sets"], axis=1), axis=1, prepend=0)
    return Parameters(
        family="card",
        start={"rises": rises, "edges": first["edges"]},
        low={"rises": watch, "edges": 0},
        high={"rises": limits, "edges": np.inf},
        stride=stride,
        arrays=lambda x: first | {"edges": x["edges"], "sets": cells(x), "blur": 0.1},
        finished=lambda x: first | {"edges": ROUND_NUMBERS[places(x["edges"])], "sets": _tidy(cells(x), limits)},
        repriced=repriced,
    )


def _distil(observations: Floats, made: Floats, scenario: Scenario) -> dict[str, Array]:
    """The arrays of a card whose cells hold the mean of the sets that a policy made in them."""
    observer, periods = Observer(scenario), scenario.calendar.periods
    observations = observations.reshape(-1, observations.shape[-1])
    made, rate = made.reshape(len(observations), -1), observer.catch_rate(observations, LAST)
    # Bands hold equal shares of the effort rather than of the time, as the rare crowded periods matter most.
    weights = made.sum(axis=-1) + 1e-9
    edges = np.quantile(rate, np.arange(1, BANDS) / BANDS, weights=weights, method="inverted_cdf")
    edges = np.unique(ROUND_NUMBERS[np.abs(np.log(ROUND_NUMBERS / np.maximum(edges, 1e-3)[:, None])).argmin(axis=1)])
    # The first period has a row of its own, as its last catch was before the winter.
    later = min(BLOCKS, periods) - 1
    block = np.append(0, 1 + np.arange(periods - 1) * later // max(periods - 1, 1))
    cell = block[observer.period(observations).argmax(axis=-1)], np.searchsorted(edges, rate, side="right")
    totals, visits = np.zeros((later + 1, len(edges) + 1, made.shape[1])), np.zeros((later + 1, len(edges) + 1, 1))
    np.add.at(totals, cell, made)
    np.add.at(visits, cell, 1)
    # A cell that was seldom or never met leans on the rest of its band.
    band_mean = totals.sum(axis=0) / np.maximum(visits.sum(axis=0), 1)
    return {"edges": edges, "block": block, "sets": (totals + 5 * band_mean) / (visits + 5)}


def _watch(card: Arrays, limits: Floats) -> Floats:
    """The least sets (block, band, gear) that each band adds: the first keeps watch with its row's main gear.

    Too few traps would nearly always come up empty, and hold the card in its first band, which the relaxed
    simulator's fractional catches hide. So the watch expects half a crab at the rate where that band ends.
    """
    sets, least = card["sets"], np.zeros_like(card["sets"])
    enough = min(0.5 / card["edges"][0], sets[:, 0].sum(axis=-1).mean())  # No more than the network made there.
    least[np.arange(len(sets)), 0, sets.sum(axis=1).argmax(axis=-1)] = max(np.ceil(enough), 2)
    return np.minimum(least, limits)


def _tidy(sets: Floats, limits: Floats) -> Floats:
    """Whole sets (block, band, gear), with no gear brought in for too few sets to be worth carrying."""
    sets = np.minimum(np.rint(sets), limits)
    return np.maximum.accumulate(np.where(sets < 0.05 * sets.sum(axis=-1, keepdims=True), 0, sets), axis=1)
