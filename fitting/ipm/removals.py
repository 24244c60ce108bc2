"""The removal likelihood (D1, eqs. 15-20): how many crabs of each size were caught, and in which traps.

A cell is one size bin in one period of one year. Nearly all cells and traps are empty, and the terms that
empty ones contribute are linear or zero, so the cost follows the catch and not the number of trap records.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
import pandas as pd
from scipy import special

from fitting.ipm.binomial import (
    TINY,
    concentration,
    log_caught,
    log_escaped,
    log_poisson,
    log_rising,
    log_rounding_wall,
)
from fitting.records.datasets import UNKNOWN, Removals
from greencrab_env.model.equations import SIZES, capture_probability, total_hazard
from greencrab_env.support.arrays import Array

LEAST_ROWS = 128


class Cells(NamedTuple):
    """The cells with a catch, each array (cell, ...). Padding has `real` 0."""

    index: Array  # into (year, period, size), flattened
    real: Array
    caught: Array
    occupied: Array  # (cell, gear) traps that held a crab of this size
    constant: Array  # the terms of eq. 16 that hold no parameter


class Crowds(NamedTuple):
    """Traps that held several crabs of one size, each array (crowd,). Like ones are counted in `weight`."""

    cell: Array
    gear: Array
    trap_days: Array
    caught: Array
    weight: Array


class Unmeasured(NamedTuple):
    """Crabs without a size. They are credited to their share of their gear's effort in that period."""

    trap_days: Array  # (year, period, gear)
    trapped: Array  # (year, period)
    removed: Array  # (year, period), hand captures too


class Catches(NamedTuple):
    trap_days: Array  # (year, period, gear) behind the measured catch
    caught: Array  # (year, period, size) in the likelihood
    removed: Array  # (year, period, size) leaving the population, hand captures too
    cells: Cells
    crowds: Crowds
    unmeasured: Unmeasured | None


class Trapping(NamedTuple):
    """Removals with years and gears as indices from 0. Hand captures have gear UNKNOWN."""

    years: tuple[int, ...]
    slots: int  # the periods, and the off-season
    traps: pd.DataFrame  # year, period, gear, trap_days; a row for each trap whose own catch is known
    crabs: pd.DataFrame  # year, period, gear, size_bin, trap (a row of `traps`)


def index_removals(removals: Removals) -> Trapping:
    """Where any measured crab lacks its trap, that gear's sets in that period count as one large trap.

    That is exact: a Dirichlet-multinomial stays one when categories are merged.
    """
    seen = pd.concat([removals.sets["year"], removals.crabs["year"]])
    years = tuple(range(int(seen.min()), int(seen.max()) + 1))
    shape = (len(years), removals.calendar.periods + 1, len(removals.gears))

    def indices(table: pd.DataFrame) -> pd.DataFrame:
        gear = pd.Index(list(removals.gears)).get_indexer(pd.Index(table["gear"].astype(object)))
        return pd.DataFrame({"year": table["year"] - years[0], "period": table["period"], "gear": gear}).astype(int)

    sets, crabs = indices(removals.sets), indices(removals.crabs)
    soak = removals.sets["soak_days"].to_numpy(float)
    size_bin, row = (removals.crabs[column].to_numpy(int) for column in ("size_bin", "set"))
    set_group, crab_group = (np.ravel_multi_index(t.to_numpy().T, shape, mode="clip") for t in (sets, crabs))
    trapped = (crabs["gear"].to_numpy() != UNKNOWN) & np.isin(crab_group, set_group[soak > 0])
    pooled = crab_group[trapped & (row == UNKNOWN) & (size_bin != UNKNOWN)]
    set_key = np.where(np.isin(set_group, pooled), -1 - set_group, np.arange(len(sets)))
    keys, first, trap = np.unique(set_key, return_index=True, return_inverse=True)
    crab_key = np.where(np.isin(crab_group, pooled), -1 - crab_group, row)
    return Trapping(
        years,
        shape[1],
        sets.iloc[first].reset_index(drop=True).assign(trap_days=np.bincount(trap, soak)),
        crabs.assign(
            gear=np.where(trapped, crabs["gear"], UNKNOWN), size_bin=size_bin, trap=np.searchsorted(keys, crab_key)
        ),
    )


def tally(table: pd.DataFrame, axes: dict[str, int], weights: Array = 1.0) -> Array:
    """Count a table's rows into an array whose axes are the named columns."""
    counts = np.zeros(tuple(axes.values()))
    np.add.at(counts, tuple(table[axis].to_numpy() for axis in axes), weights)
    return counts


def padded(rows: Array, fill: float) -> Array:
    """Lengthen the first axis to one of a few sizes, so that similar datasets share one compilation."""
    length = LEAST_ROWS
    while length < len(rows):
        length = length * 3 // 2
    return np.concatenate([rows, np.full((length - len(rows), *rows.shape[1:]), fill, rows.dtype)])


def prepare_catches(trapping: Trapping, gears: int) -> Catches:
    traps, crabs = trapping.traps, trapping.crabs
    when = {"year": len(trapping.years), "period": trapping.slots}
    by_gear, by_size = when | {"gear": gears}, when | {"size_bin": len(SIZES)}
    sized, trapped = crabs["size_bin"] != UNKNOWN, crabs["gear"] != UNKNOWN
    effort = tally(traps, by_gear, traps["trap_days"].to_numpy())
    unsized = tally(crabs[trapped & ~sized], by_gear)
    measured_share = 1 - unsized / np.maximum(tally(crabs[trapped], by_gear), 1)
    caught = tally(crabs[trapped & sized], by_size)

    held = crabs[trapped & sized].groupby([*by_size, "gear", "trap"]).size().rename("caught").reset_index()
    index, held["cell"] = np.unique(
        np.ravel_multi_index(held[list(by_size)].to_numpy().T, caught.shape), return_inverse=True
    )
    share = measured_share[held["year"], held["period"], held["gear"]]
    held["trap_days"] = traps["trap_days"].to_numpy()[held["trap"]] * share
    totals = caught.ravel()[index]
    constant = special.gammaln(totals + 1) + tally(
        held, {"cell": len(index)}, np.log(held["trap_days"]) - special.gammaln(held["caught"] + 1)
    )
    occupied = tally(held, {"cell": len(index), "gear": gears})
    crowds = held[held["caught"] > 1].groupby(list(Crowds._fields[:-1])).size().rename("weight").reset_index()
    return Catches(
        effort * measured_share,
        caught,
        tally(crabs[sized], by_size),
        Cells(*map(padded, (index, np.ones(len(index)), totals, occupied, constant), (0, 0, 1, 0, 0))),
        Crowds(*map(padded, (crowds[name].to_numpy() for name in Crowds._fields), (0, 0, 1, 1, 0))),
        None
        if sized.all()
        else Unmeasured(effort * (1 - measured_share), unsized.sum(axis=-1), tally(crabs[~sized], when)),
    )


def _log_among_traps(catches: Catches, hazards: Array, hazard: Array, overdispersion: Array) -> Array:
    """Eq. 16 for each cell with a catch, whose total hazard is `hazard` (cell,).

    A trap with Dirichlet parameter a and n crabs gives a·(a + 1)...(a + n - 1): 1 if it is empty, and a,
    whose log splits into sums, for a lone crab. Only crowds need gamma functions.
    """
    cells, crowds, total = catches.cells, catches.crowds, concentration(overdispersion)
    size = cells.index % len(SIZES)
    per_hazard = total / (hazard + TINY)
    firsts = cells.occupied.sum(axis=-1) * jnp.log(per_hazard)
    firsts += (cells.occupied * jnp.log(hazards + TINY**2).T[size]).sum(axis=-1)
    a = per_hazard[crowds.cell] * crowds.trap_days * hazards[crowds.gear, size[crowds.cell]]
    others = crowds.weight * log_rising(a + 1, crowds.caught - 1)
    return (cells.constant + firsts - log_rising(total, cells.caught)).at[crowds.cell].add(others)


def log_removals(catches: Catches, crabs: Array, hazards: Array, overdispersion: Array, rounded: bool = False) -> Array:
    """The log-likelihood of each cell's measured catch, for crabs (year, period, size) and hazards (gear, size)."""
    cells = catches.cells
    hazard = total_hazard(catches.trap_days, hazards)
    present, cell_hazard = crabs.ravel()[cells.index], hazard.ravel()[cells.index]
    caught = log_caught(present, cells.caught, cell_hazard)
    caught += _log_among_traps(catches, hazards, cell_hazard, overdispersion)
    if rounded:
        caught += log_rounding_wall(present, cells.caught)
    escaped = log_escaped(crabs, catches.caught, hazard)
    return escaped.ravel().at[cells.index].add(cells.real * caught).reshape(crabs.shape)


def log_unmeasured(catches: Catches, crabs: Array, hazards: Array) -> Array:
    """The log-likelihood (year, period) of the unmeasured catch: Poisson, as a sum over sizes of eq. 15."""
    assert catches.unmeasured is not None
    trap_days, trapped, _ = catches.unmeasured
    chance = capture_probability(total_hazard(trap_days, hazards))
    expected = (jnp.maximum(crabs - catches.caught, 0.0) * chance).sum(axis=-1) + TINY
    return log_poisson(trapped, expected)
