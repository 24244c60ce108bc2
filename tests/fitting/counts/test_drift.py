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


@pytest.mark.long
def test_the_density_is_the_plain_drifting_model_in_other_coordinates():
    rng, (years, sites, rows) = np.random.default_rng(0), (3, 4, 40)
    cell, design, sets = rng.permutation(rows) % 11, rng.integers(2, size=(rows, 2)) * 1.0, rng.integers(1, 4, rows)
    crabs = rng.poisson(2, rows) * (cell % sites > 0)
    basis, missed = rng.normal(0, 0.5, (sites, 2)), rng.uniform(0, 1, sites)
    counts, _ = Counts.of(cell, design, sets, crabs, years * sites)
    layout = drift.Layout.of(counts, basis, missed, np.array([0.7, 1.5]))
    fixed = dict(zip(drift.SCALARS, (1.7, 0.4, 0.1, 0.6, 0.9, 1.3, 0.2, 0.35, 0.5), strict=True))
    fixed["slopes"] = np.array([0.3, -0.2])

    def at(x):
        parts = x[:3], x[3:12].reshape(years, 3), x[12:].reshape(years + 1, sites)
        return fixed | dict(zip(("first_departure", "surprise_departure", drift.OWN), parts, strict=True))

    def effects(x):
        """The shared effects, and each site's own first level and surprises, worked back from what is recorded."""
        seen = handlers.trace(handlers.substitute(drift.coast_model, at(x))).get_trace(counts, layout)
        first, shared, log_rate = (seen[name]["value"] for name in ("first", "surprise", "log_rate"))
        loadings, own = np.column_stack([np.ones(sites), basis]), []
        level = seen["own_level"]["value"] + loadings @ seen["shared_level"]["value"]
        for year in reversed(range(years)):
            surprise = (log_rate[year] - level + fixed["growth"]) / (1 - fixed["persistence"])
            level = log_rate[year] - surprise
            own.append(surprise - loadings @ shared[year])
        own_first = level - loadings @ first - drift.TYPICAL_LEVEL
        return jax.numpy.concatenate([first, shared.ravel(), own_first, *own]), log_rate

    with float64():
        point = rng.normal(size=12 + (years + 1) * sites)
        (values, log_rate), (jacobian, _) = jax.device_get(
            jax.jit(lambda x: (effects(x), jax.jacfwd(effects)(x)))(point)
        )
        ours = float(jax.jit(lambda x: log_density(drift.coast_model, (counts, layout), {}, at(x))[0])(point))

    mean, shape = sets * np.exp(log_rate.ravel()[cell] + design @ fixed["slopes"]), 1 / (1 / (1.7 * sets) + 0.4**2)
    terms = [
        stats.nbinom.logpmf(crabs, shape, shape / (shape + mean)),
        stats.norm.logpdf(values[:3], 0, [3, 1.3, 1.3]),
        stats.norm.logpdf(values[3:12].reshape(years, 3), 0, [0.2, 0.35, 0.35]),
        stats.norm.logpdf(values[12:16], 0, np.sqrt(0.9**2 + 1.3**2 * missed)),
        stats.t.logpdf(values[16:].reshape(years, sites), 4, 0, np.sqrt(0.5**2 + 0.35**2 * missed)),
        stats.norm.logpdf([0.3, -0.2, 0.1], 0, [0.7, 1.5, 0.15]),
        stats.gamma.logpdf([0.4, 0.9, 1.3, 0.2, 0.35, 0.5], 3, scale=1 / np.array([6, 2.5, 2.5, 9, 9, 9])),
        stats.lognorm.logpdf(1.7, 1) + stats.beta.logpdf(0.6, 3, 2),
        np.linalg.slogdet(jacobian)[1],
    ]
    assert ours == pytest.approx(sum(map(np.sum, terms)))


@pytest.mark.parametrize("longitude", [-123, 180])
def test_the_basis_gives_the_field_s_differences_between_sites(longitude):
    """Against the full covariance, with 300 sites on 400 km of a north-south shore, which may lie on the date line."""
    rng = np.random.default_rng(0)
    north, east = rng.uniform(0, 400, 300), rng.uniform(-2, 2, 300)
    places = np.column_stack([north / 111.2, (longitude + east / 111.2 + 180) % 360 - 180])
    basis, missed = Neighbours.of(places).at(places)
    km = np.column_stack([north, east])
    true = 2 * (1 - np.exp(-cdist(km, km) / RANGE_KM))
    ours = cdist(basis, basis, "sqeuclidean") + missed[:, None] + missed
    assert np.median(abs(ours - true)) < 0.1
    assert abs(ours - true)[true < 0.1].max() < 0.6
    assert np.allclose(basis.sum(axis=0), 0)


def test_a_site_off_the_map_keeps_the_field_s_variance_as_its_own():
    places = np.array([[48, -123], [48.01, -123], [50, -127], [np.nan, np.nan]])
    basis, missed = (neighbours := Neighbours.of(places)).at(places)
    assert basis[:3].any()
    assert not basis[3].any()
    assert missed[3] == neighbours.variance > 0.4
    assert Neighbours.of(places[2:]).at(places[2:])[0].shape == (2, 0)
