import numpy as np
import pytest

from greencrab_env.model.catchability import AUTUMN, catch_factor, log_season, varies
from greencrab_env.model.posterior import load_posterior

FIELD = {"catchability_period_sd": 0.6, "catchability_gear_sd": 0.4, "season_slope": 0.3, "season_peak": 0.8}


def test_the_factor_has_the_given_mean_and_a_part_that_gears_share():
    factors = catch_factor(FIELD, 0.2, np.random.default_rng(0).standard_normal((200_000, 3)))
    assert factors.mean(axis=0) == pytest.approx(np.exp(0.2), rel=0.01)
    assert np.cov(np.log(factors).T) == pytest.approx(0.6**2 + 0.4**2 * np.eye(2), rel=0.02)


def test_the_seasons_parameters_mean_what_they_say():
    times = np.array([0, AUTUMN / 2, AUTUMN, (AUTUMN + 1) / 2])
    spring, summer, autumn, winter = log_season(FIELD | {"season_winter": -2}, times)
    assert ((autumn - spring) / 2, summer - (spring + autumn) / 2) == pytest.approx((0.3, 0.8))
    assert winter - (spring + autumn) / 2 == pytest.approx(-2)
    assert log_season(FIELD, np.linspace(0, AUTUMN, 1001)).mean() == pytest.approx(0, abs=1e-3)


def test_the_season_repeats_each_year_without_a_jump():
    curve = log_season(FIELD | {"season_winter": -2}, np.linspace(-1, 2, 3001))
    assert curve[:1000] == pytest.approx(curve[2000:3000])
    assert abs(np.diff(curve)).max() < 0.02


def test_a_year_tilts_the_season_and_leaves_its_level():
    times = np.linspace(0, AUTUMN, 11)
    tilt = log_season(FIELD | {"season_year_sd": 0.25, "season_tilt": -2}, times) - log_season(FIELD, times)
    assert tilt == pytest.approx(np.linspace(0.5, -0.5, 11))


def test_the_studys_factor_is_one():
    draws = load_posterior().draws
    assert not varies(draws) and varies(FIELD)
    assert (catch_factor(draws, log_season(draws, 0.2), np.ones((5, 4))) == np.ones((5, 3))).all()
