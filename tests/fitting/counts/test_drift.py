import jax
import numpy as np
import pytest
from numpyro import handlers
from numpyro.infer.util import log_density
from scipy import stats
from scipy.spatial.distance import cdist

from fitting.counts import drift
from fitting.counts.model import Counts
from fitting.counts.neighbours import RANGE_KM, Neighbours
from fitting.inference.compiling import float64

TRAPPED = [(0, 0), (0, 1), (0, 2), (0, 3), (1, 0), (1, 3), (2, 1), (3, 2), (3, 3)]
"""(site, year): one site in every year, one with a gap of two, and two that start late."""


def layout_of(rng, rows=40):
    site, year = np.array(TRAPPED)[rng.permutation(rows) % len(TRAPPED)].T
    design, sets = rng.integers(2, size=(rows, 2)) * 1.0, rng.integers(1, 4, rows)
    (cells, cell), crabs = drift.SiteYears.of(site, year), rng.poisson(2, rows) * (site != 2)
    counts, _ = Counts.of(cell, design, sets, crabs, cells.site.size)
    basis, missed = rng.normal(0, 0.5, (4, 2)), rng.uniform(0, 1, 4)
    return counts, drift.Layout.of(counts, cells, 4, basis, missed, np.array([0.7, 1.5])), (cell, design, sets, crabs)


@pytest.mark.long
def test_the_density_is_the_plain_drifting_model_in_other_coordinates():
    counts, layout, (cell, design, sets, crabs) = layout_of(rng := np.random.default_rng(0))
    fixed = dict(zip(drift.SCALARS, (1.7, 0.4, 0.1, 0.6, 0.9, 1.3, 0.2, 0.35, 0.5), strict=True))
    fixed["slopes"] = np.array([0.3, -0.2])
    site, year = layout.cells.site.ravel(), layout.cells.year.ravel()
    at_cell = {(s, y): i for i, (s, y) in enumerate(zip(site, year, strict=True))}
    firsts, gap = [at_cell[pair] for pair in ((0, 0), (1, 0), (2, 1), (3, 2))], (at_cell[1, 0], at_cell[1, 3])

    def at(x):
        parts = x[:3], x[3:15].reshape(4, 3), x[15:20], x[20:].reshape(layout.cells.site.shape)
        return fixed | dict(zip(("first_departure", "surprise_departure", *drift.OWN[::-1]), parts, strict=True))

    def effects(x):
        """The shared effects, each site's first level, the step over the gap, and each cell's surprise."""
        seen = handlers.trace(handlers.substitute(drift.coast_model, at(x))).get_trace(counts, layout)
        first, shared, level, own = (
            seen[n]["value"].ravel() for n in ("first", "surprise", "own_level", "own_surprise")
        )
        step = level[gap[1]] - level[gap[0]] - 0.6 * own[gap[0]]
        return jax.numpy.concatenate([first, shared, level[np.array(firsts)], step[None], own])

    with float64():
        point = rng.normal(size=20 + len(site))
        values, jacobian = jax.device_get(jax.jit(lambda x: (effects(x), jax.jacfwd(effects)(x)))(point))
        ours = float(jax.jit(lambda x: log_density(drift.coast_model, (counts, layout), {}, at(x))[0])(point))

    shared, own, log_rate = values[3:15].reshape(4, 3), values[20:], np.zeros(len(site))
    for s, y in TRAPPED:
        earlier = sum(own[at_cell[s, t]] for t in range(y) if (s, t) in TRAPPED)
        coast = layout.loadings[s] @ (values[:3] + 0.6 * shared[:y].sum(axis=0) + shared[y]) + 0.1 * y - 3
        log_rate[at_cell[s, y]] = coast + values[15 + s] + 0.6 * earlier + own[at_cell[s, y]]
    log_rate[gap[1]] += values[19]
    mean, shape = sets * np.exp(log_rate[cell] + design @ fixed["slopes"]), 1 / (1 / (1.7 * sets) + 0.4**2)
    year_sd = np.sqrt(0.5**2 + 0.35**2 * layout.missed)
    terms = [
        stats.nbinom.logpmf(crabs, shape, shape / (shape + mean)),
        stats.norm.logpdf(values[:3], 0, [3, 1.3, 1.3]),
        stats.norm.logpdf(shared, 0, [0.2, 0.35, 0.35]),
        stats.norm.logpdf(values[15:19], 0, np.sqrt(0.9**2 + 1.3**2 * layout.missed)),
        stats.norm.logpdf(values[19], 0, 0.6 * np.sqrt(2 * stats.t.var(4, 0, year_sd[1]))),
        stats.t.logpdf(own, 4, 0, year_sd[site]),
        stats.norm.logpdf([0.3, -0.2, 0.1], 0, [0.7, 1.5, 0.15]),
        stats.gamma.logpdf([0.4, 0.9, 1.3, 0.2, 0.35, 0.5], 3, scale=1 / np.array([6, 2.5, 1.5, 9, 6, 9])),
        stats.lognorm.logpdf(1.7, 1) + stats.beta.logpdf(0.6, 3, 2),
        np.linalg.slogdet(jacobian)[1],
    ]
    assert ours == pytest.approx(sum(map(np.sum, terms)))


def test_the_years_between_two_trapped_ones_are_a_bridge_from_one_level_to_the_next():
    _, layout, _ = layout_of(rng := np.random.default_rng(0))
    count, cells = 20_000, layout.cells
    level = np.where((cells.site == 1) & (cells.year == 3), 3.0, 1.0)
    draws = {"persistence": 0.5, "site_year_sd": 0.4, "neighbour_year_sd": 0.0, "patterns": np.zeros((4, 3))}
    draws |= {"own_level": level, "own_surprise": 0 * level}
    rates, after = drift.every_year({k: np.repeat([x], count, axis=0) for k, x in draws.items()}, layout, rng)
    first = rates[:, 1, 1] - 1
    second = rates[:, 2, 1] - 1 - 0.5 * first
    assert 1 + 0.5 * (first + second) == pytest.approx(rates[:, 3, 1], abs=1e-5)
    assert (first.mean(), first.var()) == pytest.approx((2, stats.t.var(4, 0, 0.4) / 2), rel=0.03)
    assert (after[:, 2].mean(), after[:, 2].var()) == pytest.approx((1, 2 * stats.t.var(4, 0, 0.2)), rel=0.03)


@pytest.mark.parametrize("longitude", [-123, 180])
def test_the_basis_holds_the_field_s_broadest_patterns(longitude):
    """Against the full covariance, with 300 sites on 400 km of a north-south shore, which may lie on the date line."""
    rng = np.random.default_rng(0)
    north, east = rng.uniform(0, 400, 300), rng.uniform(-2, 2, 300)
    places = np.column_stack([north / 111.2, (longitude + east / 111.2 + 180) % 360 - 180])
    basis, missed = Neighbours.of(places).at(places)
    km = np.column_stack([north, east])
    centre = np.eye(300) - 1 / 300
    variances, patterns = np.linalg.eigh(centre @ np.exp(-cdist(km, km) / RANGE_KM) @ centre)
    broadest = patterns[:, -20:] * variances[-20:] @ patterns[:, -20:].T
    assert abs(basis @ basis.T - broadest).max() < 0.02
    assert missed.max() < 0.05
    assert np.allclose(basis.sum(axis=0), 0)


def test_a_site_off_the_map_keeps_the_field_s_variance_as_its_own():
    places = np.array([[48, -123], [48.01, -123], [50, -127], [np.nan, np.nan]])
    basis, missed = (neighbours := Neighbours.of(places)).at(places)
    assert basis[:3].any()
    assert not basis[3].any()
    assert missed[3] == neighbours.variance > 0.4
    assert Neighbours.of(places[2:]).at(places[2:])[0].shape == (2, 0)
