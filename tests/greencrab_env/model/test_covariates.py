"""Covariates and users' own models, in the simulator and in stored files."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from fitting import fitted_scenario
from greencrab_env import (
    Catchability,
    Covariate,
    GreenCrabEnv,
    InputError,
    RecruitModel,
    Scenario,
    load_posterior,
    load_scenario,
)
from greencrab_env.simulation.draws import EpisodeSampler

YEARLY = Covariate("Ocean index", ["2022-07-01", "2020-07-01", "2021-07-01"], [2, -1, -1])
DAYS = np.arange("2020-01-01", "2022-01-01", dtype="datetime64[D]")
DAILY = Covariate("warmth", DAYS, np.datetime64("2020-06-01") <= DAYS)


class Steady(RecruitModel):
    def draw(self, parameters, conditions, deviates):
        return 100 + conditions.year + 0 * deviates


def drawn(scenario):
    return EpisodeSampler(scenario).sample(np.random.default_rng(0), (600,), kernels=False)


def test_a_measurement_stands_for_the_days_nearest_to_it():
    assert YEARLY.between(date(2022, 1, 10), date(2022, 12, 20)) == 2
    assert np.isnan(YEARLY.between(date(2023, 2, 1), date(2023, 3, 1)))
    assert DAILY.between(date(2020, 5, 29), date(2020, 6, 1)) == pytest.approx(0.25 - DAILY.values.mean())


@pytest.mark.parametrize(
    ("dates", "values"), [(["May"], [1]), (DAYS[:2], [1]), (DAYS[:2], [1, np.nan]), (DAYS[:2], [3, 3])]
)
def test_an_unusable_series_is_refused(dates, values):
    with pytest.raises(InputError, match="covariate warmth"):
        Covariate("warmth", dates, values)


def test_catchability_follows_its_covariate_period_by_period():
    scenario = Scenario(years=1, catch_model=Catchability([DAILY]), parameters={"catch_warmth": np.log(3)})
    factors = drawn(scenario).catchability[:, 0, 0]
    assert factors[[0, 3, 5, 13]] / factors[0] == pytest.approx([1, 1, 3, 3])
    with pytest.raises(InputError, match="no catch_warmth"):
        drawn(scenario.replace(parameters={}))


def test_recruits_follow_their_covariate_and_a_later_year_takes_a_measured_one():
    values = {"recruit_ocean_index": np.log(2), "recruit_log_mean": np.log(100), "recruit_log_sd": 0}
    recruits = drawn(Scenario(years=5, recruit_model=RecruitModel([YEARLY]), parameters=values)).immigrants.round()
    assert recruits[:3, 0].tolist() == [50, 50, 400]
    assert set(recruits[3:].ravel()) == {50, 400}
    assert (recruits[3:] == 400).mean() == pytest.approx(1 / 3, abs=0.05)


def test_a_scenario_file_keeps_covariates_but_asks_again_for_a_class(tmp_path):
    (scenario := Scenario(catch_model=Catchability([DAILY]))).save(tmp_path / "bay.toml")
    assert load_scenario(tmp_path / "bay.toml") == scenario
    Scenario(recruit_model=Steady()).save(tmp_path / "bay.toml")
    with pytest.raises(InputError, match=r"recruit_model=Steady\(\)"):
        GreenCrabEnv(tmp_path / "bay.toml")
    assert drawn(load_scenario(tmp_path / "bay.toml").replace(recruit_model=Steady())).immigrants[2, 0] == 102


def test_a_posterior_of_format_3_opens_with_its_calendar_and_covariate(root, tmp_path):
    posterior = load_posterior(root / "tests/samples/posterior-v3.nc")
    assert (posterior.calendar.season, posterior.calendar.hemisphere) == ("all-year", "south")
    assert [x.name for x in posterior.catch_model.covariates] == ["temperature"]
    assert {"catch_temperature", "season_winter"} <= posterior.draws.keys()
    replace(posterior, recruit_model=Steady()).save(tmp_path / "posterior.nc")
    southern = fitted_scenario(posterior, root / "tests/samples/posterior-v3.nc")
    assert GreenCrabEnv(southern).scenario.calendar.periods == 24
    with pytest.raises(InputError, match="class Steady"):
        GreenCrabEnv(southern.replace(posterior=tmp_path / "posterior.nc"))
    with pytest.raises(InputError, match="southern hemisphere"):
        GreenCrabEnv(Scenario(posterior=southern.posterior, gears=southern.gears))
