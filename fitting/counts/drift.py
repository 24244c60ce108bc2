"""Catch rates on a coast, from year to year.

    log rate[t] = level[t] + surprise[t]
    level[t + 1] = level[t] + persistence × surprise[t] + growth

The first levels and each year's surprises have three parts: the whole coast's, the neighbours' and the site's own.
A site's own surprises have heavy tails, since now and then one bay explodes.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist

from fitting.counts.model import Counts, count_model
from fitting.counts.negative_binomial import row_shape
from fitting.counts.random_effects import normal_effects
from greencrab_env.support.arrays import Array, Floats, namespace

TAILS = 4
"""Degrees of freedom of a site's own surprises."""
LEVEL_SD = 3
TYPICAL_LEVEL = -3
"""The prior of the coast's first log catch per set spans 0.01 to 2,000 crabs per 100 sets."""
OWN = "own_departure"
"""The sampled site whose size grows with the coast's."""
SCALARS = (
    *("shape", "visit_sd", "growth", "persistence"),
    *("site_level_sd", "neighbour_level_sd", "coast_year_sd", "neighbour_year_sd", "site_year_sd"),
)


class Layout(NamedTuple):
    """The coast, and static guesses that choose the sampler's coordinates and leave the posterior exact."""

    basis: Array  # (site, pattern)
    missed: Array  # (site,) the neighbours' variance that the basis lacks
    slope_sd: Array  # (column,)
    expected: Array  # (year, site) roughly the mean catch; 0 where the site has caught nothing
    visit_sets: Array  # (year, site) in a mean visit
    level_precision: Array  # (1 + pattern,) what the data say of the coast's and each pattern's first level
    year_precision: Array  # (year, 1 + pattern) and of their surprises

    @classmethod
    def of(cls, counts: Counts, basis: Floats, missed: Floats, slope_sd: Floats) -> "Layout":
        visits = np.bincount(counts.cell, counts.rows, len(counts.cell_sets))
        sets, crabs, visits = (x.reshape(-1, len(basis)) for x in (counts.cell_sets, counts.cell_crabs, visits))
        pooled = sets * crabs.sum(axis=0) / sets.sum(axis=0)
        expected = pooled * (crabs + 1) / (pooled + 1)
        loadings, total = np.column_stack([np.ones(len(basis)), basis]) ** 2, expected.sum(axis=0)
        by_level, by_year = total / (1 + 1.5 * total) @ loadings, expected / (2 + 0.6 * expected) @ loadings
        by_year[0] = 0  # The first year's surprise cannot be told from the first level.
        return cls(basis, missed, slope_sd, expected, np.maximum(sets / np.maximum(visits, 1), 1), by_level, by_year)

    def start(self) -> dict[str, Array]:
        """Where the chains begin. Finding the priors' medians would take seconds to compile."""
        years, sites = self.expected.shape
        sizes = {OWN: (1 + years, sites), "slopes": self.slope_sd.shape}
        sizes |= {"first_departure": self.level_precision.shape, "surprise_departure": self.year_precision.shape}
        return dict.fromkeys(SCALARS, 0.5) | {"growth": 0.0} | {name: np.zeros(size) for name, size in sizes.items()}


def own_sd(site_sd: Array, neighbour_sd: Array, missed: Array) -> Array:
    """A site's own part takes in what the basis misses of its neighbours'."""
    return namespace(site_sd).sqrt(site_sd**2 + neighbour_sd**2 * missed)


def _own_paths(
    rough: Array, precision: Array, level_sd: Array, year_sd: Array, persistence: Array
) -> tuple[Array, Array]:
    """The sites' own part of each log rate (year, site), and of the level after the last year.

    As in `normal_effects`, each is sampled as a departure from its approximate conditional posterior. That comes from
    a backward information filter on the `rough` log rates, at a cost linear in sites and years.
    """
    departure = numpyro.sample(OWN, dist.Normal(jnp.zeros((1 + len(rough), len(level_sd)))).mask(False))

    def backward(later: tuple[Array, Array], year: tuple[Array, Array]) -> tuple[tuple[Array, Array], Array]:
        """Later years give a level the log likelihood `pull` × level - `weight` × level² / 2."""
        (weight, pull), (seen, sureness) = later, year
        variance = 1 / (1 / (1.5 * year_sd**2) + sureness + persistence**2 * weight)
        coupling, push = sureness + persistence * weight, sureness * seen + persistence * pull
        earlier = sureness + weight - coupling**2 * variance, sureness * seen + pull - coupling * push * variance
        return earlier, (push * variance, coupling * variance, jnp.sqrt(variance))

    def forward(level: Array, year: tuple[Array, Array]) -> tuple[Array, tuple[Array, Array]]:
        surprise = year[0] - year[1] * level
        return level + persistence * surprise, (level + surprise, surprise)

    nothing = jnp.zeros_like(level_sd)
    (weight, pull), (mean, gain, scale) = jax.lax.scan(backward, (nothing, nothing), (rough, precision), reverse=True)
    first_scale = (weight + level_sd**-2) ** -0.5
    first = first_scale**2 * pull + first_scale * departure[0]
    last, (paths, surprises) = jax.lax.scan(forward, first, (mean + scale * departure[1:], gain))
    numpyro.factor("own_level_prior", dist.Normal(0, level_sd).log_prob(first) + jnp.log(first_scale))
    numpyro.factor("own_year_prior", dist.StudentT(TAILS, 0, year_sd).log_prob(surprises) + jnp.log(scale))
    return paths, last


def coast_model(counts: Counts, layout: Layout) -> None:
    """Records `log_rate` (year, site), and the next year's level as `shared_level` (1 + pattern,) and `own_level`."""
    shape = numpyro.sample("shape", dist.LogNormal(0, 1))
    visit_sd = numpyro.sample("visit_sd", dist.Gamma(3, 6))
    growth = numpyro.sample("growth", dist.Normal(0, 0.15))
    persistence = numpyro.sample("persistence", dist.Beta(3, 2))
    level_sd = {part: numpyro.sample(f"{part}_level_sd", dist.Gamma(3, 2.5)) for part in ("neighbour", "site")}
    year_sd = {part: numpyro.sample(f"{part}_year_sd", dist.Gamma(3, 9)) for part in ("coast", "neighbour", "site")}

    whole = jnp.arange(len(layout.level_precision)) == 0
    first = normal_effects("first", jnp.where(whole, LEVEL_SD, level_sd["neighbour"]), 0, layout.level_precision)
    surprises = normal_effects(
        "surprise", jnp.where(whole, year_sd["coast"], year_sd["neighbour"]), 0, layout.year_precision
    )
    steps = persistence * surprises + growth * whole
    levels = first + TYPICAL_LEVEL * whole + jnp.cumsum(steps, axis=0)
    numpyro.deterministic("shared_level", levels[-1])
    patterns = levels - steps + surprises
    shared = patterns[:, :1] + patterns[:, 1:] @ layout.basis.T

    def log_rates(effort: Array) -> Array:
        sets, crabs, effort = (x.reshape(shared.shape) for x in (counts.cell_sets, counts.cell_crabs, effort))
        expected = jnp.where(known := layout.expected > 0, layout.expected, 1)
        rough = jnp.log(expected / jnp.where(known, effort, 1)) + crabs / expected - 1
        cell_shape = row_shape(layout.visit_sets, shape, visit_sd) * jnp.maximum(sets, 1) / layout.visit_sets
        paths, last = _own_paths(
            rough - shared,
            known / (1 / expected + 1 / cell_shape),
            own_sd(level_sd["site"], level_sd["neighbour"], layout.missed),
            own_sd(year_sd["site"], year_sd["neighbour"], layout.missed),
            persistence,
        )
        numpyro.deterministic("own_level", last)
        return numpyro.deterministic("log_rate", shared + paths).ravel()

    count_model(counts, log_rates, layout.slope_sd, shape, visit_sd)
