"""Catch rates on a coast, from year to year.

    log rate[t] = level[t] + surprise[t]
    level[t + 1] = level[t] + persistence × surprise[t] + growth

The first levels and each year's surprises have three parts: the whole coast's, the neighbours' and the site's own.
A site's own surprises have heavy tails, since now and then one bay explodes. They are sampled only for the years in
which it was trapped: through the years between, its level makes one normal step of the same variance.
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
from greencrab_env.support.arrays import Array, Floats, Ints, namespace

TAILS = 4
"""Degrees of freedom of a site's own surprises."""
LEVEL_SD = 3
TYPICAL_LEVEL = -3
"""The prior of the coast's first log catch per set spans 0.01 to 2,000 crabs per 100 sets."""
SPREAD = (TAILS / (TAILS - 2)) ** 0.5
"""Their standard deviation, over their scale."""
OWN = ("own_surprise_departure", "own_step_departure")
"""The sampled sites whose size grows with the coast's."""
LEVEL_RATES, YEAR_RATES = {"neighbour": 1.5, "site": 2.5}, {"coast": 9, "neighbour": 6, "site": 9}
"""Of the gamma priors on the standard deviations, whose means are 3 over these."""
SCALARS = (
    *("shape", "visit_sd", "growth", "persistence"),
    *("site_level_sd", "neighbour_level_sd", "coast_year_sd", "neighbour_year_sd", "site_year_sd"),
)


class SiteYears(NamedTuple):
    """The site-years with traps, as (turn, lane) tables: a lane holds some sites' years, one site after another.

    Most sites of a large coast are trapped in few years, so this is many times smaller than (year, site).
    """

    site: Array
    year: Array  # from 0; -1 where a lane has ended
    first: Array  # whether it is the site's first
    gap: Array  # the years without traps since the site's last

    @classmethod
    def of(cls, site: Ints, year: Ints) -> tuple["SiteYears", Ints]:
        """The cells of some rows, and each row's place in the flattened tables."""
        pairs, pair = np.unique(np.column_stack([site, year]), axis=0, return_inverse=True)
        lengths = np.bincount(pairs[:, 0])
        turns, starts, used = lengths.max(), np.zeros_like(lengths), 0
        for index in np.argsort(-lengths, kind="stable"):
            starts[index] = used if used % turns + lengths[index] <= turns else used + -used % turns
            used = starts[index] + lengths[index]
        within = np.arange(len(pairs)) - (lengths.cumsum() - lengths)[pairs[:, 0]]
        (lane, turn), lanes = np.divmod(starts[pairs[:, 0]] + within, turns), -(-used // turns)
        tables = np.tile(np.reshape([0, -1, 0, 0], (4, 1, 1)), (turns, lanes))
        tables[:, turn, lane] = *pairs.T, within == 0, (within > 0) * (np.diff(pairs[:, 1], prepend=0) - 1)
        return cls(*tables), (turn * lanes + lane)[pair.ravel()]


class Layout(NamedTuple):
    """The coast, and static guesses that choose the sampler's coordinates and leave the posterior exact."""

    cells: SiteYears
    stepping: Array  # (step,) the flat places of the cells that are a site's first, or follow a gap
    loadings: Array  # (site, 1 + pattern): ones for the whole coast, then the neighbours' basis
    missed: Array  # (site,) the neighbours' variance that the basis lacks
    slope_sd: Array  # (column,)
    expected: Array  # (turn, lane) roughly the mean catch; 0 where the site has caught nothing
    visit_sets: Array  # (turn, lane) in a mean visit
    level_precision: Array  # (1 + pattern,) what the data say of the coast's and each pattern's first level
    year_precision: Array  # (year, 1 + pattern) and of their surprises

    @classmethod
    def of(
        cls, counts: Counts, cells: SiteYears, years: int, basis: Floats, missed: Floats, slope_sd: Floats
    ) -> "Layout":
        site, sets, crabs = cells.site.ravel(), counts.cell_sets, counts.cell_crabs
        pooled = sets * (np.bincount(site, crabs) / np.bincount(site, sets))[site]
        expected = pooled * (crabs + 1) / (pooled + 1)
        loadings, total = np.column_stack([np.ones(len(basis)), basis]), np.bincount(site, expected)
        by_year = np.zeros((years, loadings.shape[1]))
        np.add.at(by_year, cells.year.ravel(), (expected / (2 + 0.6 * expected))[:, None] * loadings[site] ** 2)
        by_year[0] = 0  # The first year's surprise cannot be told from the first level.
        visit_sets = np.maximum(sets / np.maximum(np.bincount(counts.cell, counts.rows, len(sets)), 1), 1)
        expected, visit_sets = (x.reshape(cells.site.shape) for x in (expected, visit_sets))
        stepping, by_level = np.flatnonzero(cells.first + cells.gap), total / (1 + 1.5 * total) @ loadings**2
        return cls(cells, stepping, loadings, missed, slope_sd, expected, visit_sets, by_level, by_year)

    def start(self) -> dict[str, Array]:
        """Where the chains begin. Finding the priors' medians would take seconds to compile."""
        like = {OWN[0]: self.expected, OWN[1]: self.stepping, "slopes": self.slope_sd}
        like |= {"first_departure": self.level_precision, "surprise_departure": self.year_precision}
        return dict.fromkeys(SCALARS, 0.5) | {"growth": 0.0} | {name: np.zeros(x.shape) for name, x in like.items()}


def own_sd(site_sd: Array, neighbour_sd: Array, missed: Array) -> Array:
    """A site's own part takes in what the basis misses of its neighbours'."""
    return namespace(site_sd).sqrt(site_sd**2 + neighbour_sd**2 * missed)


def _own_paths(
    layout: Layout, rough: Array, precision: Array, level_sd: Array, year_sd: Array, persistence: Array
) -> Array:
    """The sites' own part of each log rate (turn, lane), given their standard deviations (site,).

    As in `normal_effects`, each is sampled as a departure from its approximate conditional posterior. That comes from
    a backward information filter on the `rough` log rates, at a cost linear in the cells.
    """
    cells, stepping = layout.cells, layout.stepping
    year_sd, kept = year_sd[cells.site], 1.0 - cells.first
    step_sd = jnp.where(cells.first, level_sd[cells.site], persistence * SPREAD * year_sd * jnp.sqrt(1.0 * cells.gap))
    departure = numpyro.sample(OWN[0], dist.Normal(jnp.zeros(rough.shape)).mask(False))
    step_departure = numpyro.sample(OWN[1], dist.Normal(jnp.zeros(stepping.shape)).mask(False))
    step_departure = jnp.zeros(rough.size).at[stepping].set(step_departure).reshape(rough.shape)

    def backward(later: tuple[Array, Array], cell: tuple[Array, ...]) -> tuple[tuple[Array, Array], Array]:
        """Later years give a level the log likelihood `pull` × level - `weight` × level² / 2."""
        (weight, pull), (seen, sureness, year_sd, step_sd, kept) = later, cell
        variance = 1 / (1 / (1.5 * year_sd**2) + sureness + persistence**2 * weight)
        coupling, push = sureness + persistence * weight, sureness * seen + persistence * pull
        weight = sureness + weight - coupling**2 * variance
        pull = sureness * seen + pull - coupling * push * variance
        shrink = 1 / (1 + step_sd**2 * weight)
        earlier = kept * shrink * weight, kept * shrink * pull
        return earlier, (push * variance, coupling * variance, variance, shrink * pull, earlier[0], shrink)

    def forward(level: Array, cell: tuple[Array, ...]) -> tuple[Array, tuple[Array, ...]]:
        surprise, gain, step, step_gain, step_sd, kept = cell
        step -= step_gain * level
        level = kept * level + step_sd * step
        surprise -= gain * level
        return level + persistence * surprise, (level, surprise, step)

    nothing, seen = jnp.zeros(rough.shape[1]), (rough, precision, year_sd, step_sd, kept)
    _, (mean, gain, variance, pull, weight, shrink) = jax.lax.scan(backward, (nothing, nothing), seen, reverse=True)
    surprises, steps = mean + jnp.sqrt(variance) * departure, step_sd * pull + jnp.sqrt(shrink) * step_departure
    _, (levels, surprises, steps) = jax.lax.scan(
        forward, nothing, (surprises, gain, steps, step_sd * weight, step_sd, kept)
    )
    numpyro.factor("own_step_prior", (dist.Normal().log_prob(steps) + jnp.log(shrink) / 2).ravel()[stepping])
    numpyro.factor("own_year_prior", dist.StudentT(TAILS, 0, year_sd).log_prob(surprises) + jnp.log(variance) / 2)
    return numpyro.deterministic("own_level", levels) + numpyro.deterministic("own_surprise", surprises)


def coast_model(counts: Counts, layout: Layout) -> None:
    """Records the `patterns` (year, 1 + pattern) and their `shared_level` next year, and each cell's own parts."""
    shape = numpyro.sample("shape", dist.LogNormal(0, 1))
    visit_sd = numpyro.sample("visit_sd", dist.Gamma(3, 6))
    growth = numpyro.sample("growth", dist.Normal(0, 0.15))
    persistence = numpyro.sample("persistence", dist.Beta(3, 2))
    level_sd = {part: numpyro.sample(f"{part}_level_sd", dist.Gamma(3, rate)) for part, rate in LEVEL_RATES.items()}
    year_sd = {part: numpyro.sample(f"{part}_year_sd", dist.Gamma(3, rate)) for part, rate in YEAR_RATES.items()}

    whole = jnp.arange(len(layout.level_precision)) == 0
    first = normal_effects("first", jnp.where(whole, LEVEL_SD, level_sd["neighbour"]), 0, layout.level_precision)
    surprises = normal_effects(
        "surprise", jnp.where(whole, year_sd["coast"], year_sd["neighbour"]), 0, layout.year_precision
    )
    steps = persistence * surprises + growth * whole
    levels = first + TYPICAL_LEVEL * whole + jnp.cumsum(steps, axis=0)
    numpyro.deterministic("shared_level", levels[-1])
    patterns = numpyro.deterministic("patterns", levels - steps + surprises)
    shared = (patterns @ layout.loadings.T)[layout.cells.year, layout.cells.site]

    def log_rates(effort: Array) -> Array:
        sets, crabs, effort = (x.reshape(shared.shape) for x in (counts.cell_sets, counts.cell_crabs, effort))
        expected = jnp.where(known := layout.expected > 0, layout.expected, 1)
        rough = jnp.log(expected / jnp.where(known, effort, 1)) + crabs / expected - 1
        cell_shape = row_shape(layout.visit_sets, shape, visit_sd) * jnp.maximum(sets, 1) / layout.visit_sets
        own = _own_paths(
            layout,
            rough - shared,
            known / (1 / expected + 1 / cell_shape),
            own_sd(level_sd["site"], level_sd["neighbour"], layout.missed),
            own_sd(year_sd["site"], year_sd["neighbour"], layout.missed),
            persistence,
        )
        return (shared + own).ravel()

    count_model(counts, log_rates, layout.slope_sd, shape, visit_sd)


def every_year(draws: dict[str, Floats], layout: Layout, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The log rates (draw, year, site) with the untrapped years drawn too, and next year's own levels (draw, site).

    Between two trapped years, a site's surprises are drawn so that they add up to the step that its level made.
    """
    cells, (count, years, _) = layout.cells, draws["patterns"].shape
    levels, surprises = (draws[name].reshape(count, -1) for name in ("own_level", "own_surprise"))
    cell = np.full((years + 1, len(layout.missed)), -1)
    cell[cells.year, cells.site] = np.arange(cells.site.size).reshape(cells.site.shape)
    trapped, sites, persistence = cell[:-1] >= 0, np.arange(cell.shape[1]), draws["persistence"][:, None]
    sd = SPREAD * own_sd(draws["site_year_sd"][:, None], draws["neighbour_year_sd"][:, None], layout.missed)
    first = trapped.argmax(axis=0)
    level, log_rates = levels[:, cell[first, sites]], np.empty((count, *trapped.shape), np.float32)
    for year in range(years):
        wait, surprise = trapped[year:].argmax(axis=0), sd * rng.standard_normal(sd.shape, np.float32)
        gap = np.flatnonzero((wait > 0) & (year > first))
        surprise[:, gap] *= np.sqrt(1 - 1 / wait[gap])
        surprise[:, gap] += (levels[:, cell[year + wait[gap], gap]] - level[:, gap]) / (persistence * wait[gap])
        surprise[:, trapped[year]] = surprises[:, cell[year, trapped[year]]]
        log_rates[:, year] = draws["patterns"][:, year] @ layout.loadings.T + level + surprise
        level += persistence * surprise * (year >= first)
    return log_rates, level
