import subprocess
import sys
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

import policies
from fitting.in_season import advise, read_season
from fitting.in_season.outlook import PolicyRunner
from fitting.in_season.predictive import CatchCheck
from fitting.in_season.season_records import season_records
from fitting.in_season.work import Work
from fitting.ipm.simulate import simulate_site
from fitting.records.datasets import UNKNOWN, Removals
from greencrab_env import InputError, Scenario, load_scenario
from greencrab_env.model.posterior import load_posterior
from greencrab_env.simulation.dynamics import kilograms
from greencrab_env.simulation.observation import Observer
from greencrab_env.simulation.simulator import Simulator
from policies.families.card import arrays_of

LATEST = Scenario(start="latest")
STEADY = policies.fixed([10, 20, 30])
FIELD = load_scenario("drayton-field")
FOUR_DAYS = policies.fixed({"shrimp": 80}, FIELD)
UNCHECKED = CatchCheck(2024, 0, 1, 0, 0, 0, 0, True, 1, 1)
DAY = 900 + 20 * 3
"""The cost of a field day of shrimp traps."""


def season(periods, seed=0, scenario=LATEST, years=1, sets=(80, 80, 15)):
    plan = np.tile(sets, (years, 14, 1))
    plan[-1, periods:] = 0
    return simulate_site(plan, scenario, seed, first_year=2024)


def estimate(advice, quantity="crabs now"):
    return advice.totals.set_index("quantity").loc[quantity]


def worked(days):
    """A season of the field scenario with these field days of shrimp traps in its first periods."""
    plan = np.zeros((1, 14, 3))
    plan[0, : len(days), 2] = 20 * np.array(days)
    return simulate_site(plan, FIELD, first_year=2024).removals


@pytest.mark.long
@pytest.mark.parametrize(("scenario", "policy"), [(LATEST, STEADY), (FIELD, FOUR_DAYS)], ids=["study", "field"])
def test_intervals_cover_the_truth_as_often_as_they_say(scenario, policy, monkeypatch):
    """In first and second seasons. A true 90% falls outside these bounds in about one run of 300."""
    monkeypatch.setattr("fitting.in_season.particles.ROWS", 120)
    monkeypatch.setattr("fitting.in_season.particles.COLUMNS", 8)
    monkeypatch.setattr("fitting.in_season.advice.check_catch", lambda particles, record: UNCHECKED)
    scenario, covered, widths = scenario.replace(budget=None), [], []

    def width(advice):
        rate = estimate(advice, "catch rate now")
        return np.log((rate["upper"] + 0.1) / (rate["lower"] + 0.1))

    for seed in range(100):
        period = 1 + seed % 13
        site = season(period, seed, scenario, years=2 if seed % 3 == 0 else 1)
        advice = advise(site.removals, policy, scenario, seed=seed)
        now = estimate(advice, "kg now")
        covered.append(now["lower"] <= site.abundance[-1, period] @ kilograms(scenario) <= now["upper"])
        widths += [width(advice)] * (advice.year == 2025)
    assert 0.80 <= np.mean(covered) <= 0.97
    # A filter that ignored the catches would cover as well, with wider intervals.
    assert np.median(widths) < 0.75 * width(advise(None, policy, scenario, today=date(2025, 7, 1)))


@pytest.mark.parametrize(("scenario", "policy"), [(LATEST, STEADY), (FIELD, FOUR_DAYS)], ids=["study", "field"])
def test_ordinary_catches_are_foreseen_and_bring_no_warning(scenario, policy):
    advices = [advise(season(13, seed, scenario, sets=(200, 200, 30)).removals, policy, scenario) for seed in range(5)]
    assert pd.concat([advice.checks for advice in advices])["p_number"].between(0.1, 1).mean() >= 0.8
    assert not any("unlike anything" in warning for advice in advices for warning in advice.warnings)


def test_thousands_of_unmeasured_crabs_a_period():
    crowded = FIELD.replace(abundance_factor=300, catchability_factor=0.5)
    site = season(12, scenario=crowded, sets=(0, 0, 60))
    advice = advise(replace(site.removals, crabs=site.removals.crabs.assign(size_bin=UNKNOWN)), FOUR_DAYS, crowded)
    assert advice.checks["crabs"].median() > 1000
    assert advice.checks["held"].mean() >= 0.75
    assert advice.effective_draws > 99
    rate, truth = estimate(advice, "catch rate now"), 100 * site.abundance[0, 12] @ site.hazards[0]
    assert rate["lower"] / 2 < truth < 2 * rate["upper"] < 40 * rate["lower"]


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
    assert "were expected from 2024-03-31 to 2024-04-14" in advice.warnings[0]
    assert advice.effective_draws >= 100 - 0.01
    assert np.isfinite(advice.abundance).all(axis=None)


def test_crabs_of_odd_sizes_bring_a_warning():
    removals = season(3, sets=(80, 80, 60)).removals
    advice = advise(replace(removals, crabs=removals.crabs.assign(size_bin=1)), STEADY)
    assert "unexpected sizes" in advice.warnings[0]


def test_a_fit_that_did_not_converge_brings_a_warning(tmp_path):
    replace(load_posterior(), diagnostics={"converged": False}).save(tmp_path / "rough.nc")
    assert "has not settled" in advise(None, STEADY, Scenario(posterior=tmp_path / "rough.nc")).warnings[0]


def test_the_budget_is_spread_over_the_periods_left():
    removals = season(4).removals  # 4 periods at 220 units; the policy wants 10 more at 150
    assert advise(removals, STEADY).traps == {"fukui": 10, "minnow": 20, "shrimp": 30}
    advice = advise(removals, STEADY, Scenario(budget=880 + 750))
    assert (advice.budget_left, advice.traps) == (750, {"fukui": 5, "minnow": 10, "shrimp": 15})
    assert estimate(advice, "cost still to spend this season")["upper"] == 750
    assert advise(removals, STEADY, Scenario(budget=500)).cost == 0
    assert advise(removals, STEADY, Scenario().replace(calendar={"closed": [4]})).cost == 0


@pytest.mark.parametrize("family", ["schedule", "card"])
def test_a_policy_made_for_this_budget_is_paced_after_overspending(family):
    scenario = Scenario(budget=2100)
    policy = policies.fixed([10, 20, 30], scenario)  # 14 periods at 150 units
    if family == "card":
        cells = {"edges": np.array([1.0]), "block": np.zeros(14, int), "sets": np.tile([10.0, 20, 30], (1, 2, 1))}
        policy = policies.Policy("card", cells, scenario)
    assert advise(season(4, sets=(10, 20, 30)).removals, policy, scenario).traps["shrimp"] == 30
    advice = advise(season(5, sets=(105, 120, 15)).removals, policy, scenario)
    assert advice.outlook["cost"].tolist() == 9 * [75]
    assert "cut to 50%" in advice.notes[-1]


def test_a_crew_is_paced_in_whole_days():
    advice = advise(worked([4, 4, 4, 4]), FOUR_DAYS, FIELD.replace(budget=(16 + 25) * DAY))
    days = advice.outlook["field_days"]
    assert (advice.budget_left, advice.cost) == (25 * DAY, advice.field_days * DAY)
    assert (set(days), days.sum()) == ({2, 3}, 25)
    assert advice.outlook["sets_shrimp"].tolist() == (20 * days).tolist()


@pytest.mark.parametrize(
    ("days", "asked", "expected", "warning"),
    [
        ([1, 1], 8, [3, 5, 7, 8], None),
        ([4, 7], 0, [5, 3, 1, 1], None),
        ([4, 12], 0, [8, 6, 4, 2], "steeper drop"),
        ([8] * 10, 4, [0, 0, 0, 0], "does not pay for the crew's minimum"),
    ],
)
def test_advice_obeys_the_crews_limits(days, asked, expected, warning):
    scenario = FIELD.replace(budget=80 * DAY if len(days) > 2 else None)
    advice = advise(worked(days), policies.fixed({"shrimp": 20 * asked}, FIELD), scenario)
    assert advice.outlook["field_days"][:4].tolist() == expected
    said = [text for text in advice.warnings if "crew's" in text]
    assert [warning in text for text in said] == [True] * bool(warning)


def test_a_crews_card_is_followed_as_printed():
    load, scenario = np.array([0.0, 0, 20]), FIELD.replace(budget=50 * DAY)
    days, kept = np.tile([2, 3, 5], (14, 1)), 2 * np.arange(14)[::-1]
    arrays = arrays_of(scenario, days, kept, load, np.array([1, 1, 10.0]), np.array([2.0, 10.0]))
    card = policies.Policy("crew-card", arrays, scenario)

    def days_after(before, crabs_a_day):
        cells = [(period, day) for period, count in enumerate(before) for day in range(count * crabs_a_day)]
        crabs = pd.DataFrame({"year": 2024, "period": [cell[0] for cell in cells], "gear": "shrimp", "set": UNKNOWN})
        return advise(replace(worked(before), crabs=crabs.assign(size_bin=12)), card, scenario).field_days

    # A day is 200 standard sets. At the highest level the card would outrun the budget, but it is not cut early.
    assert [days_after([3, 3], crabs) for crabs in (1, 10, 30)] == [2, 3, 5]
    assert days_after([5] * 7, 30) == 50 - 35 - kept[7]


@pytest.fixture
def midseason(tmp_path):
    """A fit that saw 2023 up to period 9, in which 10 crabs were caught, and left 660."""
    posterior = load_posterior("drayton-field")
    samples = {**posterior.samples, "last_abundance": np.full_like(posterior.samples["last_abundance"], 30)}
    provenance = {**posterior.provenance, "last_period": {"period": 9, "crabs": 10}}
    replace(posterior, samples=samples, provenance=provenance).save(tmp_path / "fit.nc")
    return FIELD.replace(posterior=tmp_path / "fit.nc", parameters={"mortality_base": 0, "mortality_size": 0})


def test_a_season_of_which_the_fit_saw_a_part(midseason):
    def after(**crabs):
        periods = [int(name[1:]) for name in crabs]
        sets = pd.DataFrame({"year": 2023, "period": periods, "gear": "shrimp", "soak_days": 20.0})
        caught = sets.loc[sets.index.repeat(list(crabs.values()))].assign(set=UNKNOWN, size_bin=UNKNOWN)
        return advise(Removals(sets, caught, {"shrimp": "logistic"}), FOUR_DAYS, midseason)

    for advice, period, crabs, checked in (
        (after(p8=300, p9=10), 10, 660, []),
        (after(p8=300, p9=50), 10, 620, []),  # More was caught later in the fit's last period.
        (after(p8=300, p9=10, p10=25), 11, 635, [10]),
    ):
        assert (advice.year, advice.period, advice.checks["period"].tolist()) == (2023, period, checked)
        assert estimate(advice)["median"] == pytest.approx(crabs, abs=1)
        assert advice.budget_left == FIELD.budget - (period - 8) * DAY
    with pytest.raises(InputError, match="whole season"):
        after(p10=25)
    with pytest.raises(InputError, match="before the end of the fit"):
        advise(None, FOUR_DAYS, midseason, today=date(2023, 5, 1))


def test_a_plan_for_a_later_year():
    later = FIELD.replace(start=2026)
    carried = advise(None, FOUR_DAYS, later, today=date(2025, 12, 1))
    assert (carried.year, carried.period) == (2026, 0)
    assert "present programme is taken to have gone on" in carried.notes[0]
    assert advise(worked([4, 4]), FOUR_DAYS, later).checks["year"].tolist() == [2024, 2024]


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
    runner = PolicyRunner(Spy(), 5000)
    records = season_records(site.removals, scenario, range(2024, 2026))[:21]
    runner.replay(records, work := Work(site.removals, scenario), simulator.sampler)
    runner.decide(5, work.before(2025, 5))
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
    assert advice.outlook["period"].tolist() == [1, 2]
    assert advice.outlook["first_day"][0] == date(2024, 7, 21)
    with pytest.raises(InputError, match="does not fit"):
        advise(None, STEADY, scenario)


def test_jax_is_not_loaded():
    subprocess.run([sys.executable, "-c", "import sys, fitting.in_season; assert 'jax' not in sys.modules"], check=True)


def test_the_outlook_keeps_the_seasonal_curve_that_the_catches_show():
    """With the population known and no other noise, rising catches can only be a rising curve."""
    fixed = dict.fromkeys(("catchability_period_sd", "catchability_gear_sd", "season_slope", "season_peak"), 0)
    fixed |= {"shrimp_max_hazard": 1e-4, "shrimp_midpoint": 0, "mortality_base": 0, "mortality_size": 0}
    known = FIELD.replace(start_abundance=20_000, recruitment={"first_year": False})
    site = season(
        7, scenario=known.replace(parameters=fixed | {"season_slope": 1, "season_year_sd": 0}), sets=(0, 0, 40)
    )
    advice = advise(site.removals, FOUR_DAYS, known.replace(parameters=fixed | {"season_year_sd": 1}))
    assert advice.outlook["catch_rate"].iloc[-1] > 1.8 * advice.outlook["catch_rate"].iloc[0]
