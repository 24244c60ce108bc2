import numpy as np
import pytest

from greencrab_env.model.calendar import Calendar
from greencrab_env.model.catchability import Catchability, catch_factor, in_year, log_season, varies
from greencrab_env.model.posterior import load_posterior

FIELD = Catchability(0.6, 0.4, 0.3, 0.8)
AUTUMN = Calendar().times[-1]


def test_the_factor_has_the_seasons_mean_and_a_part_that_gears_share():
    factors = catch_factor(FIELD, 0.2, np.random.default_rng(0).standard_normal((200_000, 3)))
    assert factors.mean(axis=0) == pytest.approx(np.exp(log_season(FIELD, 0.2)), rel=0.01)
    assert np.cov(np.log(factors).T) == pytest.approx(0.6**2 + 0.4**2 * np.eye(2), rel=0.02)


def test_the_seasons_parameters_mean_what_they_say():
    before, spring, summer, autumn, after = log_season(FIELD, AUTUMN * np.array([-0.3, 0, 0.5, 1, 1.3]))
    assert ((autumn - spring) / 2, summer - (spring + autumn) / 2) == pytest.approx((0.3, 0.8))
    assert (before, after) == (spring, autumn)
    assert log_season(FIELD, np.linspace(0, AUTUMN, 1001)).mean() == pytest.approx(0, abs=1e-3)


def test_a_year_tilts_the_season_and_leaves_its_level():
    times = np.linspace(0, AUTUMN, 11)
    tilt = log_season(in_year(FIELD._replace(season_year_sd=0.25), -2), times) - log_season(FIELD, times)
    assert tilt == pytest.approx(np.linspace(0.5, -0.5, 11))


def test_the_studys_factor_is_one():
    draws = load_posterior().draws
    assert not varies(draws) and varies(FIELD._asdict())
    assert (catch_factor(Catchability.of(draws), 0.2, np.ones((5, 4))) == np.ones((5, 3))).all()
