import subprocess
import sys
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

import policies
from fitting.in_season import advise, particles, read_season
from fitting.in_season.outlook import Follower
from fitting.in_season.season_records import season_records
from fitting.ipm.simulate import simulate_site
from fitting.records.datasets import UNKNOWN
from greencrab_env import InputError, Scenario
from greencrab_env.model.posterior import load_posterior
from greencrab_env.simulation.observation import Observer
from greencrab_env.simulation.simulator import Simulator

LATEST = Scenario(start="latest")
STEADY = policies.fixed([10, 20, 30])


@pytest.fixture(autouse=True)
def few_particles(monkeypatch):
    monkeypatch.setattr(particles, "ROWS", 400)


def season(periods, seed=0, scenario=LATEST, years=1, sets=(80, 80, 15)):
    plan = np.tile(sets, (years, 14, 1))
    plan[-1, periods:] = 0
    return simulate_site(plan, scenario, seed, first_year=2024)


def estimate(advice, quantity="crabs now"):
    return advice.totals.set_index("quantity").loc[quantity]


def test_intervals_cover_the_truth():
    covered, warned = [], []
    for seed in range(30):
        period = 1 + seed % 13
        site = season(period, seed)
        advice = advise(site.removals, STEADY, seed=seed)
        now = estimate(advice)
        covered.append(now["lower"] <= site.abundance[0, period].sum() <= now["upper"])
        warned.append(bool(advice.warnings))
    assert np.mean(covered) >= 0.75
    assert np.mean(warned) <= 0.1


@pytest.mark.parametrize("measured", [True, False])
def test_catches_reveal_the_years_recruits(measured):
    site = season(13, scenario=LATEST.replace(recruitment={"kind": "normal", "mean": 3000}), sets=(200, 200, 15))
    crabs = site.removals.crabs if measured else site.removals.crabs.assign(size_bin=UNKNOWN)
    before = estimate(advise(None, STEADY, today=date(2024, 10, 20)), "recruits this year")
    after = estimate(advise(replace(site.removals, crabs=crabs), STEADY), "recruits this year")
    assert before["upper"] > 100 * before["lower"]
    assert 1000 < after["lower"] < after["upper"] < 9000


def test_the_filter_crosses_a_winter():
    site = season(5, scenario=LATEST.replace(recruitment={"kind": "normal", "mean": 600}), years=2)
    advice = advise(site.removals, STEADY)
    assert (advice.year, advice.period, len(advice.checks)) == (2025, 5, 19)
    assert estimate(advice)["median"] == pytest.approx(site.abundance[1, 5].sum(), rel=0.35)


def test_hand_captures_leave_the_population():
    removals = season(1).removals
    by_hand = pd.DataFrame({"year": [2024] * 20, "period": 0, "gear": "", "set": UNKNOWN, "size_bin": UNKNOWN})
    more = replace(removals, crabs=pd.concat([removals.crabs, by_hand]))
    crabs = [advise(records, STEADY).abundance["mean"].sum() for records in (removals, more)]
    assert crabs[0] - crabs[1] == pytest.approx(20, abs=4)


def test_wild_catches_bring_a_warning_and_no_collapse():
    advice = advise(season(4, scenario=LATEST.replace(start_abundance=20_000)).removals, STEADY)
    assert "were expected in period 0 of 2024" in advice.warnings[0]
    assert advice.effective_draws >= 100 - 0.01
    assert np.isfinite(advice.abundance).all(axis=None)


def test_crabs_of_odd_sizes_bring_a_warning():
    removals = season(3, sets=(80, 80, 60)).removals
    advice = advise(replace(removals, crabs=removals.crabs.assign(size_bin=1)), STEADY)
    assert "unexpected sizes" in advice.warnings[0]


def test_a_fit_that_did_not_converge_brings_a_warning(tmp_path):
    replace(load_posterior(), diagnostics={"converged": False}).save(tmp_path / "rough.nc")
    assert "did not converge" in advise(None, STEADY, Scenario(posterior=tmp_path / "rough.nc")).warnings[0]


def test_the_budget_is_spread_over_the_periods_left():
    removals = season(4).removals  # 4 periods at 220 units; the policy wants 10 more at 150
    assert advise(removals, STEADY).traps == {"fukui": 10, "minnow": 20, "shrimp": 30}
    advice = advise(removals, STEADY, Scenario(budget=880 + 750))
    assert (advice.budget_left, advice.traps) == (750, {"fukui": 5, "minnow": 10, "shrimp": 15})
    assert estimate(advice, "cost still to spend this season")["upper"] == 750
    assert advise(removals, STEADY, Scenario(budget=500)).cost == 0
    assert advise(removals, STEADY, Scenario().replace(calendar={"closed": [4]})).cost == 0


def test_the_policy_sees_what_the_environment_would_show():
    """The simulator that made the site is played again with the same luck, and keeps its own memory."""
    seen = []

    class Spy:
        scenario, minds_budget = Scenario(budget=5000), True

        def sets(self, observation, state=None):
            seen.append(observation[0])
            return np.zeros((1, 3)), None

    scenario = LATEST.replace(budget=5000, years=2)
    simulator, rows = Simulator(scenario), []
    simulator.reset(np.random.default_rng(0))
    site = simulate_site(np.tile([80, 80, 15], (2, 14, 1)), scenario, first_year=2024)
    for _ in range(20):
        rows.append(simulator.observe())
        simulator.step(np.array([80.0, 80, 15]))
    follower = Follower(Spy(), 5000)
    records = season_records(site.removals, scenario, range(2024, 2026))[:20]
    follower.decide(5, follower.relive(records, simulator.sampler))
    assert np.shape(seen) == (20, len(Observer(scenario).names))
    np.testing.assert_allclose(seen, rows, atol=1e-4)


def test_which_period_is_advised():
    def when(periods, today=None):
        advice = advise(season(periods).removals, STEADY, today=today)
        return advice.year, advice.period

    assert when(3) == when(3, date(2024, 5, 10)) == (2024, 3)
    assert when(3, date(2024, 7, 20)) == (2024, 7)
    assert when(14) == when(3, date(2024, 12, 1)) == when(3, date(2025, 2, 1)) == (2025, 0)
    for today, cause in ((date(2024, 4, 1), "before the end"), (date(2050, 4, 1), "over 10 years")):
        with pytest.raises(InputError, match=cause):
            when(3, today)


def test_records_inside_the_fit_are_not_used_twice():
    old = simulate_site(np.tile([80, 80, 15], (1, 14, 1)), first_year=2023).removals
    with pytest.raises(InputError, match="the fit already covers"):
        advise(old, STEADY)
    with_old, without = (advise(records, STEADY, today=date(2024, 4, 1)) for records in (old, None))
    pd.testing.assert_frame_equal(with_old.abundance, without.abundance)


def test_another_calendar():
    scenario = Scenario().replace(calendar={"edges": [91, 152, 213, 274], "step_days": 0, "recruit_period": 1})
    sheet = pd.DataFrame({"gear": ["shrimp"], "date": "2024-07-20", "count": 1})
    advice = advise(read_season(sheet, sheet, scenario).removals, policies.fixed([1, 2, 3], scenario), scenario)
    assert advice.outlook["period"].tolist() == [2]
    with pytest.raises(InputError, match="does not fit"):
        advise(None, STEADY, scenario)


def test_jax_is_not_loaded():
    subprocess.run([sys.executable, "-c", "import sys, fitting.in_season; assert 'jax' not in sys.modules"], check=True)
