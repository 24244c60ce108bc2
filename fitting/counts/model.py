"""The count model: a catch is negative binomial about its cell's rate, times the effects of its covariates.

A cell is a place in a year. The index leaves each year free (`random_effects`); on a coast, years follow one
another (`drift`).
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist

from fitting.counts.negative_binomial import count_term, mean_term, row_shape
from greencrab_env.support.arrays import Array, Floats, Ints


class Counts(NamedTuple):
    """Sufficient statistics. Rows alike in cell, covariates and sets form one pattern, which makes a survey cheap."""

    cell: Array  # (pattern,)
    design: Array  # (column, pattern), as products are thrice as fast this way round
    rows: Array  # (pattern,)
    row_sets: Array  # (pattern,) in each of those rows
    crabs: Array  # (pattern,) in all of them
    outcomes: Array  # (outcome, 2) the different pairs of a row's crabs and sets
    frequencies: Array  # (outcome,) rows with that pair
    cell_sets: Array  # (cell,)
    cell_crabs: Array  # (cell,)

    @classmethod
    def of(cls, cell: Ints, design: Floats, sets: Floats, crabs: Floats, cells: int) -> tuple["Counts", Ints]:
        """The statistics of some rows, and each row's pattern."""
        patterns, pattern = np.unique(np.column_stack([cell, sets, design]), axis=0, return_inverse=True)
        pattern = pattern.ravel()
        outcomes, frequencies = np.unique(np.column_stack([crabs, sets]), axis=0, return_counts=True)
        spare = (0, -len(outcomes) % 64)  # Catches on one design then have one shape, and share a compilation.
        counts = cls(
            patterns[:, 0].astype(int),
            patterns[:, 2:].T.copy(),
            np.bincount(pattern).astype(float),
            patterns[:, 1],
            np.bincount(pattern, crabs),
            np.pad(outcomes, (spare, (0, 0)), mode="edge"),
            np.pad(frequencies, spare),
            np.bincount(cell, sets, cells),
            np.bincount(cell, crabs, cells),
        )
        return counts, pattern


def count_model(
    counts: Counts, log_rates: Callable[[Array], Array], slope_sd: Array, shape: Array, visit_sd: Array = 0
) -> None:
    """Sample the covariates' `slopes`, and observe the catch.

    `log_rates` samples each cell's log catch per set. It is given the cell's effort in sets with no covariates.
    """
    slopes = numpyro.sample("slopes", dist.Normal(jnp.zeros(len(counts.design)), slope_sd))
    effort = counts.row_sets * jnp.exp(slopes @ counts.design)
    cells = log_rates(jnp.zeros(len(counts.cell_sets)).at[counts.cell].add(counts.rows * effort))
    mean, (crabs, sets) = jnp.exp(cells)[counts.cell] * effort, counts.outcomes.T
    numpyro.factor(
        "catch",
        counts.cell_crabs @ cells
        + slopes @ (counts.design @ counts.crabs)
        + mean_term(counts.crabs, counts.rows, mean, row_shape(counts.row_sets, shape, visit_sd)).sum()
        + counts.frequencies @ (crabs * jnp.log(sets) + count_term(crabs, row_shape(sets, shape, visit_sd))),
    )
