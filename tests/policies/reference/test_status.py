import numpy as np
import pandas as pd
import pytest
from scipy.optimize import curve_fit

from greencrab_env.support.errors import InputError
from policies.reference import Fishery, assess, dungeness_index, equilibria, fit_beverton_holt


def by_year(*values, start=2000):
    return pd.Series(values, range(start, start + len(values)))


def test_table_e5_gives_the_published_points_and_status():
    found = assess(dungeness_index()["female"])
    assert found.points.set_index("method").loc["mean", ["limit", "upper"]].tolist() == pytest.approx(
        [0.228, 0.456], rel=0.04
    )
    zones = found.status.set_index("year")["zone"]
    # Table 2: below the upper point more likely than not from 2005 to 2019, and never below the limit.
    assert zones.loc[1990:2004].eq("Healthy").all()
    assert zones.loc[2005:2019].eq("Cautious").all()


def test_points_and_running_median_by_hand():
    found = assess(by_year(10, 10, 1, 1, 3, 5), method="max", invader=True)
    assert found.points[["limit", "upper"]].to_numpy().tolist() == [[2, 4], [2, 4]]
    assert found.status["median"].tolist()[2:] == [10, 1, 1, 3]
    assert found.status["zone"].tolist()[2:] == ["High", "Low", "Low", "Elevated"]
    assert found.status.iloc[:2][["median", "zone"]].isna().all(axis=None)


def test_a_window_with_a_missing_year_has_no_status():
    status = assess(by_year(1, 2, 3, 4, 5, 6, 7).drop(2003)).status
    assert status.dropna(subset="zone")["year"].tolist() == [2002, 2006]


def test_probabilities_count_draws_against_their_own_points():
    rng = np.random.default_rng(0)
    draws = pd.DataFrame(rng.lognormal([1, 1, 1, 0, 0], 0.6, (500, 5)) * rng.lognormal(0, 2, (500, 1)))
    counted = np.zeros(3)
    for draw in draws.to_numpy():
        median = sorted(draw[-3:])[1]
        counted[int(median >= 0.4 * draw.mean()) + int(median >= 0.8 * draw.mean())] += 1 / 500
    last = assess(draws).status.iloc[-1]
    assert counted.min() > 0.05
    assert last[["p_critical", "p_cautious", "p_healthy"]].tolist() == pytest.approx(counted)


def test_fishing_brings_the_simulated_points_down_to_the_empirical_ones():
    fishery = Fishery.load()
    points = assess(dungeness_index()["female"], fishery=fishery).points.set_index("method")[["limit", "upper"]]
    fished = equilibria(fishery, points.loc["simulation"].tolist())["final_cpue"]
    assert fished.tolist() == pytest.approx(points.loc["mean"].tolist(), rel=0.002)


def test_beverton_holt_recovers_a_simulated_truth_and_agrees_with_scipy():
    rng = np.random.default_rng(1)
    spawners = pd.DataFrame(rng.lognormal(-0.7, 1, (200, 40)), columns=range(1980, 2020))
    recruits = 3 * spawners / (0.4 + spawners) * rng.lognormal(0, 0.2, spawners.shape)
    recruits.columns += 4
    fits = fit_beverton_holt(spawners, recruits)
    assert fits[["alpha", "beta", "sd"]].median().tolist() == pytest.approx([3, 0.4, 0.2], rel=0.04)
    assert fits["bounded"].all()
    best, _ = curve_fit(lambda s, a, b: np.log(a * s / (b + s)), spawners.loc[0], np.log(recruits.loc[0]))
    assert fits.loc[0, ["alpha", "beta"]].tolist() == pytest.approx(best, rel=1e-4)
    assert fit_beverton_holt(spawners, recruits, lag=3)["sd"].median() > 0.4
    points = assess(spawners, recruits=recruits).points.set_index("method")
    assert points.loc["beverton-holt", ["limit", "upper"]].tolist() == pytest.approx([0.4, 0.8], rel=0.04)


def test_recruits_that_never_level_off_are_flagged():
    spawners = by_year(1, 2, 3, 4, 5, 6)
    assert "Do not rely" in assess(spawners, recruits=spawners * 2, lag=0).warnings[0]


@pytest.mark.parametrize(
    ("index", "options", "message"),
    [
        (by_year(1, 2), {}, "3 years in a row"),
        (by_year(1, np.nan, 2), {}, "2001 is missing"),
        (by_year(0, 0, 0), {}, "zero in every year"),
        (pd.Series([1, 2, 3], list("abc")), {}, "whole years"),
        (by_year(1, 2, 3), {"method": "beverton-holt"}, "needs recruits"),
        (by_year(1, 2, 3), {"recruits": by_year(1, 2, 3)}, "Shorten the lag"),
        (by_year(1, 2, 3), {"fishery": Fishery.load(females_per_legal_male=0.01)}, "collapses"),
    ],
)
def test_bad_input_is_explained(index, options, message):
    with pytest.raises(InputError, match=message):
        assess(index, **options)
