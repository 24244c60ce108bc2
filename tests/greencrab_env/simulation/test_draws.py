"""Varying catchability, other worlds, and a start after the data."""

import numpy as np
import pytest

import policies
from greencrab_env import Scenario, load_scenario
from greencrab_env.model.catchability import PARAMETERS
from greencrab_env.simulation.draws import EpisodeSampler
from greencrab_env.simulation.pure import PureSimulator
from greencrab_env.simulation.simulator import Simulator
from policies.evaluation.episodes import play
from policies.search.rollouts import Batch, roll_out

FIELD = load_scenario("drayton-field").replace(years=2)


def drawn(scenario, episodes=2000):
    return EpisodeSampler(scenario).sample(np.random.default_rng(0), (episodes,), kernels=False)


def played(scenario, sets, episodes=1000):
    return play(policies.fixed(sets, scenario), scenario, episodes, 0, limited=False)


def test_catchability_has_a_part_for_the_period_and_a_part_for_the_gear_about_the_season():
    values = {"catchability_period_sd": 0.6, "catchability_gear_sd": 0.3, "season_slope": 0.5, "season_peak": 0}
    factors = drawn(FIELD.replace(parameters=values | {"season_year_sd": 0})).catchability
    season = np.exp(0.5 * np.tile(np.arange(14) / 7 - 1, 2))
    assert factors.mean(axis=(1, 2)) == pytest.approx(season, rel=0.06)
    noise = np.log(factors / season[:, None, None])
    assert np.cov(noise.reshape(-1, 3).T) == pytest.approx(0.36 + 0.09 * np.eye(3), abs=0.01)
    for lag in (1, 14):
        assert abs(np.corrcoef(noise[lag:].ravel(), noise[:-lag].ravel())[0, 1]) < 0.02
    assert drawn(Scenario()).catchability is None


def test_the_season_tilts_anew_in_each_year():
    values = dict.fromkeys(PARAMETERS, 0) | {"season_year_sd": 0.4}
    slopes = -np.log(drawn(FIELD.replace(parameters=values)).catchability[[0, 1, 14], :, 0])
    assert np.cov(slopes[[0, 2]]) == pytest.approx(0.16 * np.eye(2), abs=0.015)
    assert slopes[1] == pytest.approx(slopes[0] * 6 / 7, abs=1e-5)


def test_the_catch_rate_is_at_the_year_s_own_mean_catchability():
    """Without noise, that mean is the factor itself. A tilt of mean 0 raises its average."""
    draws = drawn(FIELD.replace(parameters=dict.fromkeys(PARAMETERS, 0) | {"season_year_sd": 0.6}))
    np.testing.assert_allclose(draws.season, draws.catchability[..., 0], rtol=1e-5)
    assert draws.season[0].mean() == pytest.approx(np.exp(0.6**2 / 2), rel=0.05)


def test_catchability_is_less_sure_in_a_winter_that_nobody_has_tried():
    spread = np.log(
        drawn(
            FIELD.replace(gears=[{"name": "shrimp", "historical": 0}], budget=None, calendar={"season": "all-year"})
        ).season
    ).std(axis=1)
    assert spread[19] > 0.9 > 0.7 > spread[:15].max()


def test_the_catch_follows_the_period_s_catchability():
    simulator = Simulator(FIELD.replace(start_abundance=1e6), 300, limited=False)
    simulator.reset(np.random.default_rng(0))
    for time in range(3):
        crabs, draws = simulator.state.crabs, simulator.draws
        hazard = 30 * draws.catchability[time, :, 2, None] * draws.hazards[:, 2]
        expected = (crabs * (1 - np.exp(-hazard))).sum(axis=1)
        caught = simulator.advance(np.array([0.0, 0, 30])).catch.sum(axis=1)
        assert (np.abs(caught - expected) < 4.5 * np.sqrt(expected)).all()


def test_draws_do_not_depend_on_the_programme():
    other = FIELD.replace(crew=None, budget=5, calendar={"closed": [3]}, catchability_factor=3)
    for name in ("draw", "start", "immigrants", "winter_noise", "catchability"):
        np.testing.assert_array_equal(getattr(drawn(FIELD, 9), name), getattr(drawn(other, 9), name))


def test_the_shadow_meets_the_same_catchability():
    """With so many crabs, whole ones move almost in expectation."""
    crowded = FIELD.replace(abundance_factor=1000)
    simulator = Simulator(crowded, 50, "difference", [0, 0, 60])
    simulator.reset(np.random.default_rng(0))
    for _ in range(20):
        reward, outcome = simulator.step(np.tile([0.0, 0, 60], (50, 1)))
        assert np.median(np.abs(reward) / outcome.loss) < 0.01


@pytest.mark.long
def test_the_gradient_rollout_meets_the_same_catchability_and_limits():
    import jax

    table, relaxed = np.outer([6, 0, 0, 0, 0, 8, 8] * 2, [20.0, 0, 20]), PureSimulator(FIELD)
    simulator = Simulator(FIELD, 300)
    simulator.reset(np.random.default_rng(0))
    outcomes = [simulator.advance(table[time % 14]) for time in range(28)]
    draws = simulator.draws._replace(kernels=simulator.sampler.kernels[simulator.draws.draw])
    batch = Batch(draws, Batch.of(relaxed, np.random.default_rng(1), 300).noise)
    damage, cost, _ = jax.jit(lambda batch: roll_out(relaxed, "schedule", {"sets": table}, batch))(batch)
    assert damage == pytest.approx(np.mean([outcome.damage for outcome in outcomes]), rel=0.01)
    assert cost == pytest.approx(np.mean([outcome.cost for outcome in outcomes]), rel=0.01)


def test_under_one_year_in_a_hundred_of_the_field_scenario_reaches_the_cap():
    assert (drawn(FIELD.replace(years=10), 4000).immigrants >= FIELD.recruitment.cap).mean() < 0.01


def test_a_third_of_the_catchability_is_a_third_of_the_sets():
    weak, usual = played(FIELD.replace(catchability_factor=1 / 3), [0, 0, 90]), played(FIELD, [0, 0, 30])
    assert weak.biomass_kg.mean() == pytest.approx(usual.biomass_kg.mean(), rel=1e-3)


@pytest.mark.parametrize(
    ("name", "parameters"), [("drayton", {}), ("high-pressure", {"winter_size": 600, "winter_mortality": 2000})]
)
def test_three_times_the_abundance_is_the_same_world_on_a_larger_scale(name, parameters):
    scenario = load_scenario(name).replace(years=3, extra_periods=0, parameters=parameters)
    larger, usual = (played(scenario.replace(abundance_factor=factor), {"fukui": 50}) for factor in (3, 1))
    assert larger.yearly_kg.mean(axis=0) == pytest.approx(3 * usual.yearly_kg.mean(axis=0), rel=0.01)


def test_sets_beyond_a_gear_s_proven_use_count_for_half_and_cost_in_full():
    doubted = FIELD.replace(gears=[{"name": "fukui"}, {"name": "minnow"}, {"name": "shrimp", "proven": 20}])
    for sets, worth in ((80, 50), (15, 15)):
        ours = played(doubted, [30, 0, sets], 50)
        np.testing.assert_array_equal(ours.biomass_kg, played(FIELD, [30, 0, worth], 50).biomass_kg)
        np.testing.assert_array_equal(ours.cost, played(FIELD, [30, 0, sets], 50).cost)


@pytest.mark.parametrize("kind", ["lognormal", "resampled"])
def test_an_outlook_takes_the_first_year_class_from_its_third_of_the_range(kind):
    usual = drawn(FIELD.replace(recruitment={"kind": kind})).immigrants
    weak, average, strong = (
        drawn(FIELD.replace(recruitment={"kind": kind, "outlook": outlook})).immigrants
        for outlook in ("weak", "average", "strong")
    )
    assert ((weak[0] <= average[0]) & (average[0] <= strong[0])).all()
    mixed = np.concatenate([weak[0], average[0], strong[0]])
    assert [(mixed <= value).mean() for value in np.quantile(usual, [0.2, 0.5, 0.8])] == pytest.approx(
        [0.2, 0.5, 0.8], abs=0.03
    )
    assert np.median(strong[0]) > 2 * np.median(weak[0])
    np.testing.assert_array_equal(strong[1:], usual[1:])


def test_a_later_start_is_where_the_present_programme_leads_with_the_uncertainty_that_adds():
    later = EpisodeSampler(FIELD.replace(start=2026, budget=20_000, calendar={"closed": [0, 1, 2]}))
    assert (later.start_year, later.carried_years) == (2026, 2)
    present = policies.Policy("schedule", {"sets": FIELD.present_sets}, FIELD)
    large = slice(12, None)  # Those that the trapping thins most.
    reached, carried = play(present, FIELD, 4000, 0, limited=False).spring, later.start
    for sizes in (slice(None), large):
        ours, theirs = (np.quantile(crabs[:, sizes].sum(axis=1), [0.25, 0.5, 0.75]) for crabs in (carried, reached))
        assert ours == pytest.approx(theirs, rel=0.12)
    untrapped = played(FIELD, {}, 4000).spring
    assert np.median(untrapped[:, large].sum(axis=1)) > 1.3 * np.median(carried[:, large].sum(axis=1))
    assert np.log(carried.sum(axis=1)).std() > np.log(EpisodeSampler(FIELD).start.sum(axis=1)).std()
