"""Each equation against a slow, obvious version written from the paper."""

from itertools import pairwise
from math import exp, pi, sin

import numpy as np
import pytest
from hypothesis import given
from hypothesis.strategies import floats
from scipy import stats

from greencrab_env.model import equations
from greencrab_env.model.equations import EDGES, SIZES, Growth

GROWTH = Growth(1.2, 80.0, 1.5, 0.25, 2.8)
PARAMETERS = GROWTH._asdict() | {
    "mortality_base": 0.01,
    "mortality_size": 8.0,
    "winter_mortality": 3.0,
    "winter_size": 500.0,
    "adult_log_size": 3.8,
    "adult_log_size_sd": 0.2,
    "recruit_size": 11.0,
    "recruit_size_sd": 5.0,
    "box_max_hazard": 0.004,
    "box_steepness": 0.3,
    "box_midpoint": 47.5,
    "box_peak_size": 42.5,
    "box_width": 5.0,
}


def season(time):
    return 1.5 * 1.2 / (2 * pi) * sin(2 * pi * (time - 0.25))


def test_the_kernel_is_growth_then_survival_at_the_size_reached():
    expected = np.zeros((22, 22))
    for before, size in enumerate(SIZES):
        grown = stats.norm(size + (80 - size) * (1 - exp(-1.2 * 0.1 - season(0.3) + season(0.2))), 2.8)
        column = np.array([grown.cdf(upper) - grown.cdf(lower) for lower, upper in pairwise(EDGES)])
        expected[:, before] = column / column.sum() * np.exp(-2 * (0.01 + 8 / SIZES**2))
    assert equations.period_kernel(PARAMETERS, 0.2, 0.3, 2.0) == pytest.approx(expected, abs=1e-12)


@given(floats(0.1, 2), floats(70, 110), floats(0, 1), floats(0.01, 4), floats(0, 0.5), floats(0, 0.5))
def test_growth_conserves_crabs(rate, largest, amplitude, sd, start, length):
    kernel = equations.growth_kernel(Growth(rate, largest, amplitude, 0.25, sd), start, start + length)
    assert (kernel >= 0).all()
    assert kernel.sum(axis=0) == pytest.approx(1)


def test_size_at_age():
    expected = 80 * (1 - exp(-1.2 * (1.4 - 0.2) - season(1.4) + season(0.2)))
    assert equations.size_at_age(GROWTH, 1.4, 0.2) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("form", "exponent"),
    [
        ("product-squared", 3 * 220 / SIZES**2),
        ("product-linear", 3 * 220 / SIZES),
        ("sum-squared", 3 / 220 + 500 / SIZES**2),
        ("sum-linear", 3 / 220 + 500 / SIZES),
    ],
)
def test_winter_survival_is_capped_at_one(form, exponent):
    hazard = equations.winter_hazard(form, PARAMETERS, np.full(22, 10.0))
    assert equations.winter_survival(hazard, -0.1) == pytest.approx(np.minimum(np.exp(0.1 - exponent), 1))


def test_adults_are_log_normal_and_recruits_gamma():
    adults, recruits = stats.lognorm(0.2, scale=exp(3.8)), stats.gamma((11 / 5) ** 2, scale=25 / 11)
    assert equations.adult_sizes(PARAMETERS) == pytest.approx(np.diff(adults.cdf(EDGES)))
    assert equations.recruit_sizes(PARAMETERS) == pytest.approx(np.diff(recruits.cdf(EDGES)))


def test_selectivity_and_capture():
    logistic, bell = (equations.trap_hazard("box", shape, PARAMETERS) for shape in ("logistic", "bell"))
    assert logistic[[9, 21]] == pytest.approx([0.002, 0.004])
    assert bell[[7, 8, 9]] == pytest.approx(0.004 * np.exp([-0.5, 0, -0.5]))
    hazard = equations.total_hazard(np.array([10.0, 3.0]), np.array([logistic, bell]))
    assert equations.capture_probability(hazard) == pytest.approx(1 - np.exp(-logistic) ** 10 * np.exp(-bell) ** 3)


def test_jax_gives_what_numpy_gives():
    import jax

    def results(parameters):
        kernel = equations.period_kernel(parameters, 0.2, 0.3, 1.0)
        crabs = equations.project(kernel, equations.adult_sizes(parameters) + equations.recruit_sizes(parameters))
        return equations.winter_hazard("sum-linear", parameters, crabs) * crabs

    with jax.enable_x64(True):
        assert np.asarray(jax.jit(results)(PARAMETERS)) == pytest.approx(results(PARAMETERS))


def test_a_kernel_stays_smooth_where_crabs_would_shrink_far_off_the_grid():
    growth = equations.Growth(1.0, 87.0, np.linspace(2.0, 3.5, 300), 0.22, 2.4)
    smallest = equations.growth_kernel(growth, 0.537, 1.0)[:, 0, 0]
    assert smallest == pytest.approx(1, abs=1e-3)
