import numpy as np
import pytest
from scipy.special import softmax
from scipy.stats import binom

from fitting.in_season.likelihood import SeasonCatches
from fitting.in_season.particles import Particles, effective_size, systematic_picks, tempered_weights
from fitting.in_season.predictive import PredictedCatch
from fitting.in_season.season_records import PeriodRecord, season_records
from fitting.ipm.simulate import simulate_site
from greencrab_env import Scenario, load_scenario
from greencrab_env.simulation.draws import EpisodeSampler
from greencrab_env.simulation.simulator import Simulator

STUDY = Scenario(start="latest", years=2)
FIELD = load_scenario("drayton-field").replace(years=2)
SETS = np.array([80.0, 80.0, 15.0])


def nothing(years):
    return season_records(None, STUDY, years)


def followed(scenario, records):
    particles = Particles(scenario, np.random.default_rng(0))
    list(particles.follow(records))
    return particles


def test_resampling_follows_each_rows_weights():
    weights = np.array([[0.5, 0, 0.25, 0.25], [0, 0, 3, 1], [7, 0, 0, 0]])
    picks = systematic_picks(np.random.default_rng(0), weights, 8)
    assert [np.bincount(row, minlength=4).tolist() for row in picks] == [[4, 0, 2, 2], [0, 0, 6, 2], [8, 0, 0, 0]]


def test_evidence_is_tempered_only_when_it_must_be_and_from_the_last_layer():
    mild, wild = np.random.default_rng(0).normal(0, [[0.5], [30]], (2, 1000))
    weights, tempered = tempered_weights(np.array([mild, mild]), 100)
    assert not tempered
    np.testing.assert_allclose(weights, softmax(2 * mild))
    weights, tempered = tempered_weights(np.array([mild, wild]), 100)
    powers = np.linalg.lstsq(np.column_stack([mild, wild, np.ones(1000)]), np.log(weights))[0]
    assert tempered
    assert (effective_size(weights), powers[0]) == pytest.approx((100, 1))
    assert 0 < powers[1] < 0.1


def test_the_studys_likelihood_is_binomial():
    model, caught = SeasonCatches(EpisodeSampler(STUDY), np.array([0, 1]), np.zeros(2), 2024), np.zeros((3, 23))
    caught[0, 10], caught[1, 10], caught[2, 14] = 2, 3, 1
    crabs = np.array([[40.0], [90.0]]) * np.ones(22)
    expected = binom.logpmf(caught.sum(axis=0)[:-1], crabs, 1 - np.exp(-SETS @ model.hazards)).sum(axis=-1)
    _, whole = model.log_likelihoods(crabs, PeriodRecord(2024, 0, SETS, caught, np.zeros(23)))
    np.testing.assert_allclose(whole, expected, atol=0.005)


@pytest.mark.parametrize("scenario", [STUDY, FIELD], ids=["study", "field"])
def test_without_traps_the_filter_follows_the_simulator(scenario):
    """Over a season, its recruits and a winter; and it then foresees the simulator's spread of catches."""
    scenario = scenario.replace(start_abundance=2000, recruitment={"kind": "normal", "mean": 900, "sd": 200})
    particles = followed(scenario, nothing(range(2024, 2026))[:22])
    simulator = Simulator(scenario, 3000, limited=False)
    simulator.reset(np.random.default_rng(1))
    for _ in range(21):
        simulator.advance(np.zeros((3000, 3)))
    believed, true = (crabs.sum(axis=-1) for crabs in (particles.sample(3000).crabs, simulator.state.crabs))
    np.testing.assert_allclose(*np.quantile([believed, true], (0.1, 0.5, 0.9), axis=1).T, rtol=0.06)
    catches = simulator.advance(np.tile(3 * SETS, (3000, 1))).catch.sum(axis=-1)
    foreseen = PredictedCatch(particles, 3 * SETS).predict(0)[:3]
    np.testing.assert_allclose(foreseen, np.quantile(catches, (0.05, 0.5, 0.95)), rtol=0.15, atol=1.5)


def test_a_forecasts_probabilities_sum_to_one_and_agree_with_its_interval():
    forecast = PredictedCatch(followed(FIELD, nothing(range(2023, 2025))[:18]), SETS / 4, 1000)
    predictions = [forecast.predict(crabs) for crabs in range(400)]
    running = np.cumsum(np.exp([prediction.log_score for prediction in predictions]))
    assert running[-1] == pytest.approx(1, abs=2e-3)
    np.testing.assert_allclose(predictions[0][:3], np.searchsorted(running, (0.05, 0.5, 0.95)), rtol=0.15, atol=1)


@pytest.mark.parametrize("scenario", [STUDY, FIELD], ids=["study", "field"])
def test_many_distinct_draws_outlast_a_boom_and_a_winter(scenario):
    boom = scenario.replace(recruitment={"kind": "normal", "mean": 8000})
    site = simulate_site(np.tile(SETS, (2, 14, 1)), boom, first_year=2024)
    particles = followed(scenario, season_records(site.removals, scenario, range(2023, 2026))[:42])
    sample = particles.sample(20_000)
    assert effective_size(np.bincount(sample.draw).astype(float)) > 95
    # Catches tell the catch rate, where the number of crabs may stay in doubt.
    rates = (sample.crabs * (SETS @ particles.sampler.hazards[sample.draw])).sum(axis=-1)
    assert abs(np.log(np.median(rates) / (site.abundance[1, 12] @ (SETS @ site.hazards)))) < np.log(2.5)


def test_the_filter_follows_ten_times_the_adults_within_two_periods(monkeypatch):
    """Without its influx it does not. `scripts/validation/advice_coverage.py` measures this on more seasons."""
    monkeypatch.setattr("fitting.in_season.particles.ROWS", 100)
    sets = np.zeros((1, 14, 3))
    sets[0, :2] = SETS
    crowded = FIELD.replace(start_abundance=10 * EpisodeSampler(FIELD).start.sum(axis=-1).mean())
    sites = [simulate_site(sets, crowded, seed, first_year=2024) for seed in range(20)]

    def covered(site):
        particles = followed(FIELD, season_records(site.removals, FIELD, range(2023, 2025))[:17])
        sample = particles.sample(1000)
        rates = (sample.crabs * (SETS @ particles.sampler.hazards[sample.draw])).sum(axis=-1)
        return np.quantile(rates, 0.05) <= site.abundance[0, 2] @ (SETS @ site.hazards) <= np.quantile(rates, 0.95)

    assert np.mean(list(map(covered, sites))) >= 0.7
    monkeypatch.setattr("fitting.in_season.particles.INFLUX_CHANCE", 1e-200)
    assert np.mean(list(map(covered, sites))) < 0.5
