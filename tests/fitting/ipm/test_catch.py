"""The field model's catch likelihood, against quadrature and against catches that are really drawn."""

import jax
import numpy as np
import pytest
from scipy import stats

from fitting.ipm.catch import STRAY, expected_catch, log_totals
from fitting.ipm.period_likelihoods import PeriodCatch, log_field_period
from greencrab_env.model.catchability import catch_factor
from greencrab_env.model.equations import SIZES, capture_probability, trap_hazard

FIELD = {"catchability_period_sd": 0.6, "catchability_gear_sd": 0.5}
CRABS = 900 * stats.norm.pdf(SIZES, 55, 12) * 5


@pytest.fixture
def hazards(parameters):
    return np.stack([trap_hazard("minnow", "bell", parameters), trap_hazard("shrimp", "logistic", parameters)])


def by_quadrature(totals, median, period_sd, gear_sd):
    z = np.linspace(-8, 8, 801)
    weights = stats.norm.pdf(z) * (z[1] - z[0])
    factor = np.exp(period_sd * z[:, None] + gear_sd * z)
    gears = [stats.poisson.pmf(count, mean * factor) @ weights for count, mean in zip(totals, median, strict=True)]
    return np.log(np.prod(gears, axis=0) @ weights)


@pytest.mark.parametrize("sds", [(0.6, 0.5), (1.0, 0.2), (0.1, 0.9), (0, 0)])
@pytest.mark.parametrize(
    ("totals", "median"), [([0, 0], [0.01, 2]), ([1, 7], [3, 2]), ([0, 30], [15, 12]), ([900, 40], [700, 55])]
)
def test_the_factors_are_integrated_out(totals, median, sds):
    totals, median = np.array(totals, float), np.array(median, float)
    assert log_totals(totals, median, *sds) == pytest.approx(by_quadrature(totals, median, *sds), abs=0.03)


def test_jax_gives_the_same_value_and_its_true_gradient():
    def value(x):
        return log_totals(np.array([0.0, 30.0]), x[:2], x[2], x[3])

    at = np.array([15, 12, 0.6, 0.5])
    found, gradient = jax.jit(jax.value_and_grad(value))(at)
    assert found == pytest.approx(value(at))
    assert gradient == pytest.approx([(value(at + h) - value(at - h)) / 2e-5 for h in 1e-5 * np.eye(4)], rel=1e-3)


@pytest.mark.parametrize("sets", [10, 120])
def test_the_expected_catch_follows_the_simulators_equations_even_under_heavy_trapping(hazards, sets):
    days = np.array([50.0, sets])
    factors = catch_factor(FIELD, 0.4, np.random.default_rng(0).standard_normal((20_000, 3)))
    exposure = (days * factors)[..., None] * hazards
    total = exposure.sum(axis=1, keepdims=True)
    shrimp = np.log((CRABS * capture_probability(total) * exposure / total).sum(axis=-1)[:, 1])
    expected = expected_catch(FIELD, 0.4, CRABS, hazards, days)
    assert np.log(expected.catch[1]) == pytest.approx(np.median(shrimp), abs=0.03)
    assert np.hypot(expected.period_sd, expected.gear_sd) == pytest.approx(shrimp.std(), rel=0.06)


def test_sizes_are_dirichlet_multinomial_and_unmeasured_crabs_count_in_the_total(hazards):
    days, caught = np.array([0.0, 2.0]), np.zeros((2, len(SIZES)))
    caught[1, [9, 12]] = 1, 3
    parameters = FIELD | {"size_overdispersion": 0.1}
    expected = expected_catch(parameters, 0.1, CRABS, hazards, days)
    share = CRABS * capture_probability(expected.catch[1] / expected.per_trap_day[1] * hazards[1])
    share = (share / share.sum() + STRAY) / (1 + 22 * STRAY)
    sizes = stats.dirichlet_multinomial.logpmf(caught[1], 9 * share, 4)
    total = by_quadrature([6], expected.catch[1:], expected.period_sd, expected.gear_sd)
    found = log_field_period(
        PeriodCatch(days, caught, np.array([0.0, 2.0])), parameters, 0.1, np.tile(CRABS, (3, 1)), hazards
    )
    assert found == pytest.approx([sizes + total] * 3, abs=0.02)
