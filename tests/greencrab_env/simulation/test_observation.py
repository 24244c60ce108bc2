"""A policy sees what a crew sees: every number is rebuilt here from the crew's own log, so nothing else is in it."""

from types import SimpleNamespace

import gymnasium
import numpy as np
import pytest

import policies
from greencrab_env import SIZES, load_scenario
from greencrab_env.simulation.dynamics import State
from greencrab_env.simulation.observation import Observer

LOG = ("period", "traps", "catch", "cost", "field_days")
GRAMS = np.maximum(0, -0.071 * SIZES + 0.003 * SIZES**2 + 0.0002 * SIZES**3)


def from_the_log(log, scenario):
    """The observation after the periods in a log."""
    period = len(log) % 14
    season = log[len(log) - period :]
    left = 1 if scenario.budget is None else 1 - sum(entry["cost"] for entry in season) / scenario.budget
    seen, last = [], log[-1]
    if scenario.observation == "catch":
        for fade in (0, 0.6, 0.9):
            sets, catch = (sum(fade**age * e[name] for age, e in enumerate(log[::-1])) for name in ("traps", "catch"))
            seen += [*sets, *np.add.reduceat(catch, [0, 7, 9, 11, 14])]
    else:
        seen.append(last["catch"].sum() / max(last["traps"].sum(), 1))
    if scenario.observation == "cpue-weight":
        seen.append(last["catch"] @ GRAMS / max(last["catch"].sum(), 1))
    if scenario.crew:
        seen.append(last["field_days"] if season else 0)
    return [*np.eye(14)[period], left, *np.log1p(seen)]


@pytest.mark.parametrize("observation", ["catch", "cpue", "cpue-weight"])
@pytest.mark.parametrize("name", ["drayton", "drayton-field"])
def test_an_observation_holds_nothing_but_the_crew_s_log(name, observation):
    scenario, rng = load_scenario(name).replace(years=2, observation=observation), np.random.default_rng(0)
    one, many = (
        gymnasium.make("GreenCrab-v0", scenario=scenario),
        gymnasium.make_vec("GreenCrab-v0", 3, scenario=scenario),
    )
    for env, row in ((one, ...), (many, 1)):
        env.reset(seed=0)
        log = []
        for _ in range(20):
            seen, _, _, _, info = env.step(rng.uniform(-1, 0, env.action_space.shape))
            log.append({key: np.asarray(info[key])[row] for key in LOG if key in info})
            assert seen[row] == pytest.approx(from_the_log(log, scenario), rel=1e-5, abs=1e-6)
            assert seen.flags.c_contiguous


@pytest.mark.parametrize("observation", ["catch", "cpue", "cpue-weight", "state"])
def test_a_scored_policy_that_sets_no_traps_cannot_tell_an_empty_bay_from_a_crowded_one(observation):
    def shown(crabs):
        seen = []
        idle = SimpleNamespace(predict=lambda o, **_: (seen.append(o.copy()) or -np.ones((len(o), 3)), None))
        scenario = load_scenario().replace(years=2, observation=observation, start_abundance=crabs)
        policies.evaluate({"idle": idle}, scenario.replace(recruitment={"cap": crabs}), episodes=3)
        return np.array(seen)

    assert np.array_equal(shown(0), shown(5000)) == (observation != "state")


def test_the_gradient_rollout_is_shown_the_same():
    import jax

    observer, rng = Observer(load_scenario("drayton-field")), np.random.default_rng(0)
    memory, state = rng.exponential(20, (4, 24)).astype("f4"), State(*rng.uniform(0, 9, (4, 4)))
    assert jax.jit(observer.observe)(memory, 5, state) == pytest.approx(observer.observe(memory, 5, state), rel=1e-5)
