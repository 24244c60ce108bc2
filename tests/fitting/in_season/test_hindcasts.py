from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import nbinom

from fitting.in_season import fitted_part, hindcast
from fitting.in_season.hindcasts import compare
from fitting.in_season.naive import Naive, tune
from fitting.ipm.simulate import simulate_site
from fitting.records.datasets import UNKNOWN
from greencrab_env import InputError
from greencrab_env.model.posterior import BUNDLED, BUNDLED_FIELD, load_posterior


@pytest.fixture(scope="module")
def removals():
    """Simulated records of 2023 and 2024, to go with the bundled fits, which end in 2023."""
    sets = np.zeros((2, 14, 3))
    sets[:, [1, 2, 5, 9, 10]] = 80, 80, 15
    return simulate_site(sets, "drayton-field", first_year=2023).removals


def test_the_naive_forecast_by_hand():
    trap_days, crabs = (
        np.array([[100.0, 0], [100, 0], [0, 10], [50, 20]]),
        np.array([[10.0, 0], [30, 0], [0, 9], [7, 4]]),
    )
    naive = Naive(fade=0.5, anchor=1e-9, shape=2)
    mean = 50 * (5 + 30) / (50 + 100) + 20 * 9 / 10
    truth = nbinom(2, 2 / (2 + mean))
    assert naive.predict(trap_days, crabs)[-1] == pytest.approx((*truth.ppf([0.05, 0.5, 0.95]), truth.logpmf(11)))
    assert naive.means(trap_days, crabs)[2] == pytest.approx(10 * 40 / 200, rel=0.01)  # an untried gear


@pytest.mark.parametrize("drift", [0, 0.3])
def test_the_naive_forecaster_is_tuned_to_its_records(drift):
    rng, trap_days = np.random.default_rng(0), np.full((150, 1), 100.0)
    mean = 200 * np.exp(np.cumsum(rng.normal(0, drift, (150, 1)), axis=0) % 4 if drift else 0 * trap_days)
    shape = 50 if drift else 4
    naive = tune(trap_days, rng.negative_binomial(shape, shape / (shape + mean)).astype(float))
    assert naive.fade <= 0.3 if drift else naive.fade >= 0.8 and 2.5 < naive.shape < 6


def test_a_prediction_knows_the_past_and_nothing_else(removals):
    crabs = removals.crabs
    extra = pd.DataFrame({"year": [2024] * 60, "period": 5, "gear": "fukui", "set": UNKNOWN, "size_bin": UNKNOWN})
    plain, raised = (
        hindcast(replace(removals, crabs=rows), [BUNDLED_FIELD, BUNDLED], 2023).predictions
        for rows in (crabs, pd.concat([crabs, extra]))
    )
    assert plain["model"].tolist() == 5 * ["field"] + 5 * ["study"] + 5 * ["naive"]
    assert plain["crabs"].tolist() == 3 * [
        ((crabs["year"] == 2024) & (crabs["period"] == p)).sum() for p in (1, 2, 5, 9, 10)
    ]
    ends, until = ["lower", "median", "upper"], plain["period"] <= 5
    pd.testing.assert_frame_equal(plain.loc[until, ends], raised.loc[until, ends])
    then = plain["period"] == 5
    assert (raised.loc[then, "log_score"] < plain.loc[then, "log_score"]).all()
    assert (raised["log_score"] != plain["log_score"]).tolist() == (plain["period"] >= 5).tolist()


def test_the_comparison_counts_an_intervals_ends():
    rows = {"model": ["field"] * 4, "crabs": [1, 2, 5, 6], "lower": 2, "upper": 5, "log_score": [-1, -2, -3, -4.5]}
    assert compare(pd.DataFrame(rows)).to_numpy().tolist() == [["field", 4, 0.5, -10.5]]


def test_the_fitted_part_keeps_each_crab_in_its_trap(removals):
    backwards = removals.sets[::-1].reset_index(drop=True)
    crabs = removals.crabs.assign(set=len(backwards) - 1 - removals.crabs["set"])
    earlier = fitted_part(replace(removals, sets=backwards, crabs=crabs), 2023)
    assert (len(earlier.sets), len(earlier.crabs)) == (875, (crabs["year"] == 2023).sum())
    cell = ["year", "period", "gear"]
    assert np.array_equal(earlier.sets.loc[earlier.crabs["set"], cell], earlier.crabs[cell])


def test_bad_years_and_fits_are_refused(removals):
    def moved(years):
        return replace(removals, **{x: getattr(removals, x).eval(f"year = year + {years}") for x in ("sets", "crabs")})

    sparse = replace(removals, sets=removals.sets.query("year == 2024 or period < 3"))
    for records, fits, through, cause in (
        (removals, [], 2024, "from 2023 to 2023"),
        (removals, [], 2022, "from 2023 to 2023"),
        (sparse, [], 2023, "under 3 periods"),
        (moved(-1), [BUNDLED], 2022, "fitted through 2023"),
        (removals, [BUNDLED, BUNDLED], 2023, "second fit"),
    ):
        with pytest.raises(InputError, match=cause):
            hindcast(records, fits, through)


@pytest.mark.parametrize("amplitude", [0, 1])
def test_the_naive_forecaster_finds_a_season_only_where_there_is_one(amplitude):
    times, trap_days = np.arange(96) / 24 % 1, np.full((96, 1), 100.0)
    mean = 50 * np.exp(amplitude * np.cos(2 * np.pi * (times[:, None] - 0.5)))
    naive = tune(trap_days, np.random.default_rng(0).negative_binomial(20, 20 / (20 + mean)).astype(float), times)
    assert (naive.amplitude, naive.peak) == (amplitude, 0.5 * amplitude)


def test_sets_that_are_counted_by_their_worth_are_not_diminished_again(removals, tmp_path, monkeypatch):
    monkeypatch.setattr("fitting.in_season.particles.ROWS", 100)
    monkeypatch.setattr("fitting.in_season.hindcasts.REPLICATES", 1000)
    halves = {gear: {"2024": [0.5] * 15} for gear in removals.gears}
    placement = {"worth": halves, "usual_sets": 10, "diminishing": 0.8, "diminishing_sd": 0}
    posterior = load_posterior(BUNDLED_FIELD)
    replace(posterior, provenance=posterior.provenance | {"placement": placement}).save(tmp_path / "posterior.nc")
    halved = replace(removals, sets=removals.sets.eval("soak_days = soak_days / 2"))
    by_worth = hindcast(replace(removals, placement=placement), [tmp_path], 2023)
    pd.testing.assert_frame_equal(by_worth.of("field"), hindcast(halved, [BUNDLED_FIELD], 2023).of("field"))
