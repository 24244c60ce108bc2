"""The compiled loops, against the equations as `Dynamics.step` joins them."""

import os
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

from greencrab_env import Catchability, RecruitModel, Scenario, load_scenario
from greencrab_env.envs.actions import Spaces
from greencrab_env.simulation.compiled.periods import binomial, remove_binomials
from greencrab_env.simulation.draws import EpisodeSampler
from greencrab_env.simulation.dynamics import Dynamics
from greencrab_env.simulation.noise import Expected, WholeCrabs
from greencrab_env.simulation.population import CompiledPopulation
from greencrab_env.simulation.simulator import Simulator


class Ricker(RecruitModel):
    def settling(self, immigrants, parents):
        adults = parents[..., 8:].sum(axis=-1)
        return immigrants + 5 * adults * np.exp(-adults / 500)


class Fading(Catchability):
    def log_mean(self, parameters, conditions):
        return -0.3 * (conditions.year + conditions.time)


CLOSED = {"local_rate": 2, "capacity": 30_000}
VARYING = {"catchability_period_sd": 0.6, "catchability_gear_sd": 0.5, "season_slope": 0.3, "season_peak": -0.4}
SCENARIOS = {
    "drayton": Scenario(years=2),
    "high-pressure": load_scenario("high-pressure").replace(years=3, start_abundance=500),
    "varying": Scenario(years=2, extra_periods=2, parameters=VARYING, standard_gear="shrimp", abundance_factor=3),
    "all-year": Scenario(years=2, parameters=VARYING, calendar={"season": "all-year"}, recruitment=CLOSED),
    "winter first": Scenario(years=2, calendar={"season": "11-01:04-30"}, recruitment=CLOSED),
    "late and short": Scenario(years=2, calendar={"season": "08-01:09-15"}, damage={"timing": "after-growth"}),
    "quarters": Scenario(years=2, calendar={"edges": (60, 150, 240, 330, 425)}, damage={"timing": "after-growth"}),
    "diminishing": Scenario(years=2, parameters={"usual_sets": 30, "diminishing_sets": 0.4}),
    "own recruits": Scenario(years=3, recruit_model=Ricker(), catch_model=Fading()),
    "product-linear": Scenario(years=2, winter_form="product-linear", parameters={"winter_mortality": 0.02}),
    "sum-linear": Scenario(
        years=2,
        winter_form="sum-linear",
        parameters={"winter_mortality": 100, "winter_size": 20},
        damage={"measure": "numbers"},
    ),
}


@pytest.mark.parametrize("name", SCENARIOS)
def test_in_expectation_the_loops_give_what_the_equations_give(name):
    scenario, rng = SCENARIOS[name], np.random.default_rng(0)
    sampler = EpisodeSampler(scenario)
    dynamics, draws = Dynamics(scenario, sampler.winter_form), sampler.sample(rng, (6,))
    population = CompiledPopulation(dynamics, draws, sampler.kernels.sparse(draws.draw), None)
    state = dynamics.start(draws, Expected())
    for time in range(scenario.steps):
        sets = rng.uniform(0, 60, (6, len(scenario.gears)))
        # The loops drop shares under 1e-7, also of recruits that grow on within the step in which they join.
        growing = state.recruits.max() * (len(dynamics.cycle.stages) > dynamics.cycle.slots)
        state, outcome = dynamics.step(draws, state, sets, time, Expected())
        effort = dynamics.effective(sets, draws.diminishing)
        (crabs, catch, counted), (caught, kilograms, harm, rate) = population.play(effort[None], time)
        for ours, theirs in [
            (crabs, state.crabs),
            (population.recruits, state.recruits),
            (catch, outcome.catch),
            (counted, outcome.counted),
            (caught[0], outcome.catch.sum(axis=1)),
            (kilograms[0], outcome.biomass_kg),
            (dynamics.damage(None, harm[0]), outcome.damage),
            (rate[0], outcome.catch_rate),
        ]:
            # In single precision, a small catch is known only as well as the crabs that it is taken from.
            np.testing.assert_allclose(ours, theirs, rtol=2e-4, atol=3e-7 * max(counted.max(), growing))


@pytest.mark.parametrize(
    ("crabs", "hazard"),
    [
        *[(1, 0.3), (7, 0.05), (9, 2), (30_000, 1e-4), (999, 0.1), (12, 5), (5, 0)],
        *[(1001, 0.1), (30, 4), (3, 1e3), (2e6, 0.7)],  # These start from the likeliest count.
    ],
)
def test_the_compiled_binomial_is_binomial(crabs, hazard):
    chances = (np.arange(5000) + 0.5) / 5000
    drawn = np.sort([binomial(float(crabs), float(hazard), chance) for chance in chances])
    values = np.unique(drawn)
    below = np.searchsorted(drawn, values, side="right") / len(drawn)
    assert below == pytest.approx(
        stats.binom.cdf(values, crabs, -np.expm1(-hazard)), abs=0.01 if crabs > 1e6 else 0.002
    )


def test_whole_crabs_vary_in_the_loops_as_in_the_equations():
    """All episodes have the same draws, so that what varies is the catching, the rounding and the winter."""
    scenario, sets, episodes = Scenario(years=2), np.array([50.0, 80, 10]), 4000
    sampler, rng = EpisodeSampler(scenario), np.random.default_rng(0)
    draws = sampler.sample(rng, draw=np.zeros(episodes, int))
    draws = draws._replace(immigrants=0 * draws.immigrants + 300, winter_noise=0 * draws.winter_noise + 0.1)
    dynamics, noise = Dynamics(scenario, sampler.winter_form), WholeCrabs(rng)
    population = CompiledPopulation(dynamics, draws, sampler.kernels.sparse(draws.draw), rng)
    state = dynamics.start(draws, noise)
    for time in range(16):
        state, outcome = dynamics.step(draws, state, sets, time, noise)
        (crabs, catch, _), _ = population.play(sets[None, None], time)
        for ours, theirs in [(crabs, state.crabs), (catch, outcome.catch)]:
            error = np.sqrt((ours.var(axis=0) + theirs.var(axis=0)) / episodes)
            assert (np.abs(ours.mean(axis=0) - theirs.mean(axis=0)) <= 4.5 * error + 1e-3).all()
            assert ours.sum(axis=1).std() == pytest.approx(theirs.sum(axis=1).std(), rel=0.08)


@pytest.mark.parametrize("name", ["varying", "own recruits", "diminishing"])
def test_following_a_schedule_is_the_same_as_stepping_through_it(name):
    table = np.random.default_rng(0).integers(0, 50, (14, 3)).astype(float)
    stepped, followed = (Simulator(SCENARIOS[name], 5) for _ in range(2))
    for simulator in (stepped, followed):
        simulator.reset(np.random.default_rng(1))
    outcomes = [stepped.advance(table[time % 14]) for time in range(28)]
    counted, (catch, _, damage, _) = followed.follow(table, 28)
    np.testing.assert_array_equal(followed.state.crabs, stepped.state.crabs)
    np.testing.assert_array_equal(counted, sum(outcome.counted for outcome in outcomes))
    np.testing.assert_array_equal(catch, [outcome.catch.sum(axis=1) for outcome in outcomes])
    np.testing.assert_array_equal(damage, [outcome.damage for outcome in outcomes])


def test_numba_is_loaded_late_and_compiles_without_a_cache_if_none_can_be_written(tmp_path):
    (tmp_path / "home").touch()  # Not even an administrator can make a folder in a file.
    (tmp_path / "__pycache__").touch()
    (tmp_path / "loop.py").write_text(
        "import sys, policies\nassert 'numba' not in sys.modules\n"
        "from greencrab_env.simulation.compiled import compiled\n"
        "@compiled\ndef twice(x):\n    return 2 * x\n"
        "assert twice(2) == 4"
    )
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(tmp_path / "home"))
    subprocess.run([sys.executable, tmp_path / "loop.py"], check=True, env=os.environ | homes)


@pytest.mark.long
def test_the_cache_heals_after_an_upgrade_or_damage(tmp_path):
    (tmp_path / "loop.py").write_text(
        "import sys\nfrom greencrab_env.simulation.compiled import compiled\nFACTOR = int(sys.argv[1])\n"
        "@compiled\ndef times(x):\n    return FACTOR * x\n"
        "print(times(1), sum(times.stats.cache_hits.values()))"
    )

    def run(factor):
        command = [sys.executable, tmp_path / "loop.py", str(factor)]
        return tuple(map(int, subprocess.run(command, check=True, capture_output=True).stdout.split()))

    assert [run(2), run(3)] == [(2, 0), (3, 0)]
    for ending, damage in (("nbi", lambda data: data[:20]), ("nbc", lambda data: data.replace(b"ELF", b"FLY"))):
        for entry in tmp_path.rglob(f"*.{ending}"):
            entry.write_bytes(damage(entry.read_bytes()))
        assert run(3) == (3, 0)
    assert run(3) == (3, 1)


@pytest.mark.parametrize("dtype", [np.float32, float])
def test_the_compiled_sets_are_those_of_the_equation(dtype):
    actions = np.linspace(-1.5, 1.5, 1801, dtype=dtype).repeat(3).reshape(-1, 3)  # With halves to round.
    spaces = Spaces(Simulator(episodes=len(actions)))
    np.testing.assert_array_equal(spaces.sets(actions), spaces.decode(actions))


def test_a_batch_s_binomials_are_those_drawn_one_at_a_time():
    rng, count = np.random.default_rng(0), 20_000
    crabs = np.floor(10 ** rng.uniform(0, 5, count)).astype(np.float32)
    hazards, chances = (10 ** rng.uniform(-6, 1.8, count)).astype(np.float32), rng.random(count)
    hits, left, expected = np.arange(0, count, 2, dtype=np.uint32), crabs.copy(), crabs.copy()
    expected[hits] -= [binomial(float(crabs[one]), float(hazards[one]), chances[one]) for one in hits]
    remove_binomials(left, hazards, chances, hits, np.empty((5, count)))
    np.testing.assert_array_equal(left, expected)
