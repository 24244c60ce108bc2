"""The removals as the field model takes them: each gear's catch in each period, its sizes, and its traps."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
import pandas as pd

from fitting.ipm.binomial import concentration, log_rising
from fitting.ipm.catch import expected_catch, log_size_bin, log_size_sample, log_totals
from fitting.ipm.removals import Trapping, padded, tally
from fitting.records.datasets import UNKNOWN
from greencrab_env.model.equations import SIZES, Parameters
from greencrab_env.support.arrays import Array, Floats


class Sizes(NamedTuple):
    """The measured crabs. Occasions are counted with any leading axes flattened, and padding has no crabs."""

    bins: Array  # (bin, 4) of those with a catch: occasion, gear, size, crabs
    samples: Array  # (sample, 2) for each gear on each occasion: occasion, crabs


class GearCatches(NamedTuple):
    """Catches on several occasions (...): the periods of each year, or the events of an experiment."""

    trap_days: Array  # (..., gear)
    totals: Array  # (..., gear), measured or not
    sizes: Sizes | None


class Clumps(NamedTuple):
    """The terms of eq. 16 among one gear's traps, each (term,). Like ones are counted in `weight`."""

    share: Array  # of the gear's trap-days in that period
    crabs: Array  # of one size
    weight: Array


def gear_catches(trap_days: Floats, totals: Floats, measured: Floats) -> GearCatches:
    """`measured` is (..., gear, size)."""
    measured = measured.reshape(-1, *measured.shape[-2:]).astype(int)
    samples = measured.sum(axis=-1)
    sizes = Sizes(
        padded(np.column_stack([*np.nonzero(measured), measured[measured > 0]]), 0),
        padded(np.column_stack([np.nonzero(samples)[0], samples[samples > 0]]), 0),
    )
    return GearCatches(trap_days, totals, sizes if measured.any() else None)


def prepare_gear_catches(trapping: Trapping, gears: int) -> GearCatches:
    by_gear = {"year": len(trapping.years), "period": trapping.slots, "gear": gears}
    crabs = trapping.crabs[trapping.crabs["gear"] != UNKNOWN]
    return gear_catches(
        tally(trapping.traps, by_gear, trapping.traps["trap_days"].to_numpy()),
        tally(crabs, by_gear),
        tally(crabs[crabs["size_bin"] != UNKNOWN], by_gear | {"size_bin": len(SIZES)}),
    )


def prepare_clumps(trapping: Trapping) -> Clumps:
    """A trap with n crabs gives Γ(a + n)/Γ(a), a being its share of the concentration. The gear's total divides."""
    group, traps, crabs = ["year", "period", "gear"], trapping.traps, trapping.crabs
    share = (traps["trap_days"] / traps.groupby(group)["trap_days"].transform("sum")).to_numpy()
    crabs = crabs[(crabs["gear"] != UNKNOWN) & (crabs["size_bin"] != UNKNOWN)]
    held, totals = crabs.groupby(["trap", "size_bin"]).size(), crabs.groupby([*group, "size_bin"]).size()
    # A lone crab's term is its trap's share, which is constant, times the concentration.
    shares = np.where(held > 1, share[held.index.get_level_values("trap")], 1.0)
    terms = pd.DataFrame(
        {
            "share": np.append(shares, np.ones(len(totals))),
            "crabs": np.append(held, totals),
            "weight": np.append(np.ones(len(held)), -np.ones(len(totals))),
        }
    )
    terms = terms.groupby(["share", "crabs"], as_index=False).sum()
    return Clumps._make(padded(terms[name].to_numpy(float), float(name != "weight")) for name in Clumps._fields)


def log_clumps(clumps: Clumps, overdispersion: Array) -> Array:
    """How crabs of one size fell among a gear's traps, up to a constant. It informs only `overdispersion`."""
    a = clumps.share * concentration(overdispersion)
    return clumps.weight @ log_rising(a, clumps.crabs)


def log_gear_catches(
    catches: GearCatches, parameters: Parameters, log_mean: Array, crabs: Array, hazards: Array
) -> Array:
    """The log-likelihood (...) of each occasion's catch, for its log mean catchability (...) and crabs (..., size)."""
    expected = expected_catch(parameters, log_mean, crabs, hazards, catches.trap_days)
    terms = jnp.ravel(log_totals(catches.totals, expected.catch, expected.period_sd, expected.gear_sd))
    if catches.sizes is not None:
        (occasion, gear, size, caught), (sampled, measured) = catches.sizes.bins.T, catches.sizes.samples.T
        exposed, per_trap_day = (x.reshape(len(terms), -1) for x in (expected.exposed, expected.per_trap_day))
        share = hazards[gear, size] * exposed[occasion, size] / per_trap_day[occasion, gear]
        terms = terms.at[occasion].add(log_size_bin(caught, share, parameters["size_overdispersion"]))
        terms = terms.at[sampled].add(log_size_sample(measured, parameters["size_overdispersion"]))
    return terms.reshape(catches.totals.shape[:-1])
