"""Group and group-by-level effects: locations and years in the index, years and periods in the shares."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pandas as pd

from greencrab_env.support.arrays import Array, Ints


class GroupedLevels(NamedTuple):
    """The combinations of a fixed level and a random group that were sampled."""

    level: Array  # (cell,) index
    group: Array  # (cell,) index
    sizes: Array  # (group,) cells in it

    @classmethod
    def of(cls, levels: pd.Series, groups: pd.Series) -> tuple["GroupedLevels", Ints]:
        """The cells of some rows, and each row's cell. Levels are numbered in sorted order."""
        codes = np.column_stack([pd.factorize(levels, sort=True)[0], pd.factorize(groups, sort=True)[0]])
        pairs, cell = np.unique(codes, axis=0, return_inverse=True)
        return cls(pairs[:, 0], pairs[:, 1], np.bincount(pairs[:, 1])), cell.ravel()


def with_random_effects(fixed: Array, cells: GroupedLevels, rough: Array, variance: Array, group: str) -> Array:
    """Each cell's linear predictor: its level's `fixed` effect, plus normal group and cell effects.

    `rough` and `variance` approximate what each cell's own data say of its predictor. They choose the
    sampler's coordinates and leave the posterior exact. With one group there are no random effects.
    """
    level = fixed[cells.level]
    if len(cells.sizes) == 1:
        return level
    spread = dist.FoldedDistribution(dist.StudentT(3, 0, 2.5))
    group_sd, cell_sd = numpyro.sample(f"{group}_sd", spread), numpyro.sample("interaction_sd", spread)
    weight, by_group = 1 / (variance + cell_sd**2), jnp.zeros(len(cells.sizes)).at[cells.group].add
    precision = by_group(weight)
    groups = normal_effects(group, group_sd, by_group(weight * (rough - level)) / precision, precision)[cells.group]
    return level + groups + normal_effects("interaction", cell_sd, rough - level - groups, 1 / variance)


def normal_effects(name: str, sd: Array, estimate: Array, precision: Array) -> Array:
    """Normal(0, sd) effects, sampled as departures from their approximate conditional posterior.

    Surveys mix sites of thousands of sets with sites of four. Centred effects make a funnel of the second
    kind and non-centred effects of the first; these coordinates suit both.
    """
    scale = (precision + sd**-2) ** -0.5
    departure = numpyro.sample(f"{name}_departure", dist.Normal(jnp.zeros_like(scale)).mask(False))
    effects = numpyro.deterministic(name, scale**2 * precision * estimate + scale * departure)
    numpyro.factor(f"{name}_prior", dist.Normal(0, sd).log_prob(effects) + jnp.log(scale))
    return effects
