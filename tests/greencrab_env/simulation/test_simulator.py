import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from greencrab_env import SIZES, Gear, Scenario, load_posterior
from greencrab_env.envs.actions import Spaces
from greencrab_env.simulation.draws import EpisodeSampler
from greencrab_env.simulation.dynamics import Dynamics
from greencrab_env.simulation.noise import Expected, WholeCrabs
from greencrab_env.simulation.simulator import Simulator


def started(scenario, episodes=8, seed=0):
    simulator = Simulator(scenario, episodes)
    simulator.reset(np.random.default_rng(seed))
    return simulator


def slow_year(p, crabs, traps, recruits, noise):
    """A year of expected numbers, written out from the paper with none of our functions."""
    edges = np.arange(0, 111, 5)

    def grow(crabs, start, end):
        def s(t):
            return p["growth_amplitude"] * p["growth_rate"] / (2 * np.pi) * np.sin(2 * np.pi * (t - p["growth_peak"]))

        grown = np.zeros(22)
        for size, count in zip(SIZES, crabs, strict=True):
            share = 1 - np.exp(-p["growth_rate"] * (end - start) - s(end) + s(start))
            column = np.diff(stats.norm.cdf(edges, size + (p["asymptotic_size"] - size) * share, p["growth_sd"]))
            grown += count * column / column.sum()
        return grown

    def logistic(gear):
        return p[f"{gear}_max_hazard"] / (1 + np.exp(-p[f"{gear}_steepness"] * (SIZES - p[f"{gear}_midpoint"])))

    minnow = p["minnow_max_hazard"] * np.exp(-((SIZES - p["minnow_peak_size"]) ** 2) / (2 * p["minnow_width"] ** 2))
    for period in range(14):
        crabs = crabs * np.exp(-traps[0] * logistic("fukui") - traps[1] * minnow - traps[2] * logistic("shrimp"))
        crabs = grow(crabs, 14 * period / 365, 14 * (period + 1) / 365)
        crabs *= np.exp(-p["mortality_base"] - p["mortality_size"] / SIZES**2)
        if period == 6:
            mean, sd = p["recruit_size"], p["recruit_size_sd"]
            crabs += recruits * np.diff(stats.gamma.cdf(edges, (mean / sd) ** 2, scale=sd**2 / mean))
    crabs = grow(crabs, 196 / 365, 1)
    return crabs * np.minimum(np.exp(-p["winter_mortality"] * crabs.sum() / SIZES**2 - noise), 1)


def test_a_year_matches_the_paper_written_out_slowly():
    sampler, traps = EpisodeSampler(Scenario()), np.array([80.0, 120, 20])
    dynamics, draws = Dynamics(Scenario(), sampler.winter_form), sampler.sample(np.random.default_rng(0))
    state = dynamics.start(draws, Expected())
    for time in range(14):
        state, _ = dynamics.step(draws, state, traps, time, Expected())
    draw = {name: values[draws.draw] for name, values in load_posterior().draws.items()}
    expected = slow_year(draw, draw["spring_abundance"][0], traps, draws.immigrants[0], draws.winter_noise[0])
    assert state.crabs == pytest.approx(expected, rel=1e-3, abs=1e-3)


@pytest.fixture
def draw():
    """Call a method of the noise on rows of crabs."""
    return lambda method, *rows: getattr(WholeCrabs(np.random.default_rng(0)), method)(*rows)


@pytest.mark.parametrize(("crabs", "probability"), [(1, 0.3), (7, 0.05), (9, 0.85), (40, 0.6), (30_000, 1e-4)])
def test_the_quick_binomial_is_binomial(draw, crabs, probability):
    drawn = draw("binomial", np.full((4000, 22), crabs, "f4"), np.full((4000, 22), probability, "f4"))
    values = np.arange(min(crabs, 50) + 1)
    below = (drawn.ravel() <= values[:, None]).mean(axis=1)
    assert below == pytest.approx(stats.binom.cdf(values, crabs, probability), abs=0.006)


def test_certain_and_impossible_catches(draw):
    crabs = np.tile(np.arange(22, dtype="f4"), (100, 1))
    np.testing.assert_array_equal(draw("binomial", crabs, np.ones_like(crabs)), crabs)
    assert not draw("binomial", crabs, np.zeros_like(crabs)).any()


def test_rounding_to_whole_crabs_is_unbiased_and_keeps_the_total(draw):
    expected = np.random.default_rng(0).exponential(0.4, 22).astype("f4")
    whole = draw("whole", np.tile(expected, (20_000, 1)))
    assert (whole % 1 == 0).all()
    assert whole.mean(axis=0) == pytest.approx(expected, abs=0.015)
    assert np.abs(whole.sum(axis=1) - expected.sum()).max() < 1


def test_actions_do_not_disturb_the_draws_of_this_episode_or_the_next():
    dealt = []
    for sets in (0, 200):
        simulator, rng = Simulator(Scenario(years=1), 40), np.random.default_rng(0)
        simulator.reset(rng)
        while not simulator.finished:
            simulator.step(np.full((40, 3), sets))
        simulator.reset(rng)
        dealt.append((simulator.draws.draw, simulator.draws.immigrants, simulator.draws.winter_noise))
    np.testing.assert_equal(*dealt)


def immigrants(**recruitment):
    return EpisodeSampler(Scenario(recruitment=recruitment)).sample(np.random.default_rng(0), (500,))


def test_kinds_of_recruitment():
    posterior = load_posterior().draws
    draws = immigrants(cap=1e7)
    standard = (np.log(draws.immigrants + 1e-30) - posterior["recruit_log_mean"][draws.draw]) / posterior[
        "recruit_log_sd"
    ][draws.draw]
    assert np.quantile(standard, (0.16, 0.5, 0.84)) == pytest.approx([-1, 0, 1], abs=0.07)
    assert immigrants().immigrants.max() == 20_000
    draws = immigrants(kind="resampled")
    assert np.isclose(draws.immigrants[..., None], posterior["recruits"][draws.draw]).mean(
        axis=(0, 1)
    ) == pytest.approx([0.25] * 4, abs=0.03)
    assert immigrants(kind="normal", mean=100, trend=0.1).immigrants[:3, 0] == pytest.approx([100, 110, 121])
    booms = immigrants(kind="normal", mean=100, boom_probability=0.2).immigrants
    assert set(booms.ravel()) == {100, 1000}
    assert (booms == 1000).mean() == pytest.approx(0.2, abs=0.02)


def test_local_reproduction_follows_the_crabs_before_winter():
    recruitment = {"kind": "normal", "mean": 100, "local_rate": 2, "capacity": 5000, "first_year": False}
    simulator = started(Scenario(recruitment=recruitment, damage={"timing": "after-growth"}))
    assert not simulator.state.recruits.any()
    total = [simulator.advance(np.zeros(3)) for _ in range(14)][-1].counted.sum(axis=1)
    assert simulator.state.recruits == pytest.approx((2 * total + 100) * (1 - total / 5000), rel=1e-5)


@pytest.mark.parametrize(
    ("damage", "expected"),
    [
        ({"measure": "numbers"}, lambda crabs: crabs.sum(axis=1)),
        ({"weight_curve": [1000]}, lambda crabs: crabs @ SIZES),
        ({"measure": "size-weighted", "size_weights": [[0, 0], [50, 1]]}, lambda c: c @ np.minimum(SIZES / 50, 1)),
        ({"measure": "function", "function": lambda crabs: crabs[..., 9] ** 2}, lambda crabs: crabs[:, 9] ** 2),
        (
            {"measure": "numbers", "threshold": {"midpoint": 400, "steepness": 0.01, "ceiling": 3}},
            lambda crabs: 3 / (1 + np.exp(4 - crabs.sum(axis=1) / 100)),
        ),
    ],
)
def test_kinds_of_damage(damage, expected):
    simulator = started(Scenario(damage=damage))
    before = simulator.state.crabs
    outcome = simulator.advance(np.full(3, 20.0))
    assert outcome.damage == pytest.approx(expected(before - outcome.catch), rel=1e-5)


@st.composite
def scenarios(draw):
    edges = sorted(draw(st.sets(st.integers(1, 366), min_size=3, max_size=8)))
    names = draw(st.lists(st.sampled_from(["fukui", "minnow", "shrimp"]), min_size=1, unique=True))
    return Scenario(
        years=2,
        start=draw(st.sampled_from(["first", "latest", 2022])),
        start_abundance=draw(st.none() | st.floats(0, 1e7)),
        budget=draw(st.none() | st.floats(0, 5000)),
        observation=draw(st.sampled_from(["catch", "cpue", "cpue-weight", "state"])),
        calendar={"edges": edges, "step_days": 0, "recruit_period": 0, "closed": draw(st.sets(st.just(1)))},
        gears=[Gear(name=name, cost=draw(st.floats(0.01, 50)), limit=draw(st.integers(1, 100_000))) for name in names],
        recruitment={
            "cap": draw(st.floats(0, 1e7)),
            "boom_probability": draw(st.floats(0, 1)),
            "boom_multiplier": draw(st.floats(0, 1000)),
            "capacity": draw(st.none() | st.floats(1, 1e7)),
        },
    )


@given(scenarios(), st.sampled_from([None, 30]), st.integers(0, 99))
def test_invariants_hold_for_any_scenario_and_actions(scenario, episodes, seed):
    simulator, rng = started(scenario, episodes, seed), np.random.default_rng(seed)
    kernels = simulator.sampler.kernels[simulator.draws.draw]
    deathless = [set(stage.steps) <= {14} for stage in simulator.dynamics.cycle.stages]  # Winter's growth, or nothing.
    assert kernels[deathless].sum(axis=-2) == pytest.approx(1, abs=1e-5)
    assert (kernels.sum(axis=-2) < 1 + 1e-5).all()
    spent, spaces = np.zeros((2, *simulator.batch)), Spaces(simulator)
    while not simulator.finished:
        before, (year, period) = simulator.state.crabs, divmod(simulator.time, scenario.calendar.periods)
        reward, outcome = simulator.step(spaces.sets(rng.uniform(-1.3, 1.3, (*simulator.batch, len(scenario.gears)))))
        for counts in (simulator.state.crabs, outcome.catch, before - outcome.catch, outcome.traps):
            assert (counts >= 0).all()
            assert (counts % 1 == 0).all()
        assert (
            outcome.traps <= [gear.limit * (period not in scenario.calendar.closed) for gear in scenario.gears]
        ).all()
        assert np.isfinite(reward).all()
        assert all(row in spaces.observation_space for row in np.atleast_2d(simulator.observe()))
        spent[year] += outcome.traps @ [gear.cost for gear in scenario.gears]
    assert scenario.budget is None or (spent <= scenario.budget + 1e-6).all()
