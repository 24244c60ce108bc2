"""The JAX environment, held to the Gymnasium one."""

import sys
from dataclasses import dataclass
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from greencrab_env import (
    Catchability,
    GreenCrabVectorEnv,
    InputError,
    RecruitModel,
    Scenario,
    functional,
    load_scenario,
)
from greencrab_env.functional.random import KeyedGenerator, SampledCrabs
from greencrab_env.scenario import scenario_names
from greencrab_env.scenario.coast import is_coast
from greencrab_env.simulation.limits import Limits

FIELD = load_scenario("drayton-field").replace(years=2)
BAYS = [name for name in scenario_names() if not is_coast(name)]
KEY = jax.random.key(0)


@dataclass(frozen=True)
class Waning(Catchability):
    def log_mean(self, parameters, conditions):
        return super().log_mean(parameters, conditions) - 0.7 * conditions.year


@dataclass(frozen=True)
class Cannibals(RecruitModel):
    def settling(self, immigrants, parents):
        return immigrants / (1 + parents.sum(axis=-1) / 500)


OWN = Scenario(
    years=3,
    budget=2500,
    calendar={"season": "all-year"},
    gears=[{"name": "fukui"}, {"name": "shrimp"}],
    catch_model=Waning(),
    recruit_model=Cannibals(),
    loss_function=lambda damage, cost: damage**0.5 + cost / 50,
    draws=range(100),
    parameters={"usual_sets": 40, "diminishing_sets": 0.3},
    recruitment={"outlook": "strong"},
    change={"shy_sets": 300, "catch_walk_sd": 0.3, "shift_probability": 0.5, "shifted_recruits": 4},
)


def act(observation):
    """A policy that reads every entry, and often asks for more than the limits allow."""
    return (observation[..., 1:].mean(axis=-1, keepdims=True) * 0.5 - 0.9).clip(-1, 1)


def measures(reward, info):
    return reward, info["catch"].sum(axis=-1), info["cost"], info["abundance"].sum(axis=-1), info["overridden"]


def in_jax(scenario, episodes):
    env, params = functional.make(scenario)

    def episode(key):
        def step(carry, key):
            observation, state, reward, _, info = env.step(key, carry[1], act(carry[0]) * gears, params)
            return (observation, state, carry[2] + jnp.array(measures(reward, info))), None

        keys, gears = jax.random.split(key, env.scenario.steps + 1), np.ones(env.num_actions)
        return jax.lax.scan(step, (*env.reset(keys[0], params), jnp.zeros(5)), keys[1:])[0][2]

    return np.array(jax.jit(jax.vmap(episode))(jax.random.split(KEY, episodes)), float)


def in_gymnasium(scenario, episodes):
    envs, totals = GreenCrabVectorEnv(episodes, scenario), 0
    observation, _ = envs.reset(seed=0)
    for _ in range(envs.scenario.steps):
        observation, reward, _, _, info = envs.step(act(observation) * np.ones(envs.single_action_space.shape))
        totals = totals + np.transpose(measures(reward, info))
    return totals


@pytest.mark.long
@pytest.mark.parametrize(
    "scenario", [pytest.param(OWN, id="own"), *(pytest.param(name, marks=pytest.mark.slow) for name in BAYS)]
)
def test_the_two_forms_agree_over_8000_episodes(scenario):
    ours, theirs = in_jax(scenario, 8000), in_gymnasium(scenario, 8000)
    error = np.hypot(ours.std(axis=0), theirs.std(axis=0)) / np.sqrt(8000)
    print("Standard errors apart:", np.round((ours - theirs).mean(axis=0) / (error + 1e-9), 1))
    assert (abs((ours - theirs).mean(axis=0)) <= 3 * error + 1e-9).all()


@pytest.mark.parametrize(
    ("crabs", "probability"), [(1, 0.3), (8, 0.5), (30, 0.9), (390, 0.01), (410, 0.01), (9e4, 0.3)]
)
def test_catches_are_binomial(crabs, probability):
    drawn = np.asarray(SampledCrabs(KeyedGenerator(KEY)).binomial(jnp.full(400_000, 1.0 * crabs), probability))
    counts, times = np.unique(drawn, return_counts=True)
    assert abs(times.cumsum() / len(drawn) - stats.binom.cdf(counts, crabs, probability)).max() < 0.003


def test_neighbouring_keys_and_calls_give_independent_uniform_numbers():
    def numbers(seed):
        rng = KeyedGenerator(jax.random.key(seed))
        return jnp.append(rng.random((3,)), rng.random((3,)))

    drawn = np.asarray(jax.vmap(numbers)(jnp.arange(40_000)))
    assert stats.kstest(drawn.ravel(), "uniform").pvalue > 0.01
    assert abs(np.corrcoef(np.hstack((drawn[1:], drawn[:-1])).T) - np.eye(12)).max() < 0.02


def test_the_crew_s_limits_are_those_of_the_compiled_loops():
    limits, rng = Limits(FIELD.replace(calendar={"closed": [4]})), np.random.default_rng(0)
    allow, spent, before = jax.jit(limits.allow), np.zeros(3000), np.zeros(3000)
    for period in range(14):
        wanted = np.rint(240 * rng.random((3000, 3)) ** 3 * rng.integers(2, size=(3000, 1)))
        true = limits.allow(wanted, spent, before, period)
        np.testing.assert_equal(jax.tree.map(np.asarray, allow(wanted, spent, before, period)), true)
        spent, before = spent + true.cost, limits.remembered(before, true.days, period)


def test_stepping_compiles_once_and_resets_at_the_end():
    env, params = functional.make(FIELD, action="discrete-days")
    traces, step = [], jax.jit(lambda *arguments: traces.append(1) or env.step(*arguments))
    (first, state), steps = env.reset(KEY, params), []
    for key in jax.random.split(KEY, 30):
        observation, state, _, done, info = step(key, state, env.action_space(params).sample(key), params)
        steps.append((bool(done), int(info["period"]), np.array_equal(observation, first)))
        assert env.observation_space(params).contains(observation)
    assert steps == [(time == 27, time % 14, time == 27) for time in range(30)]
    blunt = env.params_with({"shrimp_max_hazard": 0, "fukui_max_hazard": 0})
    state = env.reset(KEY, blunt, {"draw": 7, "abundance": np.full(22, 5000)})[1]
    info = step(KEY, state, jnp.int32(3), blunt)[4]
    assert (info["draw"], info["field_days"], info["catch"].sum(), state.bay.crabs.sum()) == (7, 3, 0, 110_000)
    assert len(traces) == 1
    with pytest.raises(InputError, match="params_with"):
        env.reset(KEY, params, {"parameters": {"growth_rate": 1}})
    with pytest.raises(InputError, match="no diminishing_sets"):
        env.params_with({"usual_sets": 40, "diminishing_sets": 0.5})
    with pytest.raises(InputError, match="draw must be"):
        env.reset(KEY, params, {"draw": jnp.int32(10**6)})
    with pytest.raises(InputError, match="vmap"):
        env.step(KEY, state, jnp.zeros(4), params)


def test_episodes_of_a_batch_may_be_at_different_times():
    env, params = functional.make(Scenario(years=1))

    @jax.jit
    @jax.vmap
    def step(time):
        return env.step(KEY, env.reset(KEY, params)[1]._replace(time=time), jnp.zeros(3), params)[:4]

    mixed, early, last = (jax.tree.leaves(step(jnp.array(times))) for times in ([3, 13], [3, 3], [13, 13]))
    assert mixed[-1].tolist() == [False, True]
    for both, first, second in zip(mixed, early, last, strict=True):
        np.testing.assert_array_equal(both, [first[0], second[1]])


def test_a_fork_has_the_present_and_another_future():
    env, params = functional.make("regime-shift")
    state = env.reset(KEY, params)[1]._replace(time=jnp.int32(30))
    forks = jax.vmap(env.fork, (0, None, None))(jax.random.split(KEY, 50), state, params)
    assert (forks.bay.crabs == state.bay.crabs).all()
    assert len(set(forks.bay.recruits.tolist())) > 40
    same = (forks.draws.catchability == state.draws.catchability).all(axis=(0, 2))
    assert same[:42].all() > same[42:].any()


def test_a_fork_keeps_an_enclosed_bay_s_rebound():
    steady = {"kind": "normal", "mean": 500, "sd": 0}
    env, params = functional.make(FIELD.replace(enclosed=True, recruitment=steady, start_abundance=30))
    first = env.reset(KEY, params)[1]
    second = env.step_env(KEY, first._replace(time=jnp.int32(13)), [-1.0, -1.0, -1.0], params)[1]
    assert 500 < first.bay.recruits != second.bay.recruits > 500
    for state in (first, second):
        assert env.fork(KEY, state, params).bay.recruits == pytest.approx(state.bay.recruits)


def test_spaces_are_gymnax_s_own_where_it_is_in_use(monkeypatch):
    spaces = SimpleNamespace(Box=lambda *given: SimpleNamespace(box=given), Discrete=lambda n: SimpleNamespace(own=n))
    env = functional.Environment(FIELD, action="discrete-days")
    monkeypatch.setitem(sys.modules, "gymnax.environments.spaces", spaces)
    assert env.action_space().own == env.num_actions
    assert env.observation_space().box == (0, 50, (40,), np.float32)


@pytest.mark.slow
def test_a_relaxed_gradient_matches_finite_differences():
    with jax.enable_x64():
        env, params = functional.make(FIELD, relaxed=True)

        def total(weights):
            def step(carry, key):
                observation, state, reward, _, _ = env.step(
                    key, carry[1], weights[:3] + weights[3] * act(carry[0]), params
                )
                return (observation, state), reward

            return jax.lax.scan(step, env.reset(KEY, params), jax.random.split(KEY, 28))[1].sum()

        weights = jnp.array([-0.5, -0.6, -0.4, 0.3])
        value, gradient = jax.jit(jax.vmap(jax.value_and_grad(total)))(weights + 1e-6 * np.eye(5, 4, -1))
        assert abs(gradient[0]).min() > 0.01
        assert gradient[0].tolist() == pytest.approx(((value[1:] - value[0]) / 1e-6).tolist(), rel=1e-3)
