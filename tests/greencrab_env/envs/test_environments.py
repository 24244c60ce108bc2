import pickle
import subprocess
import sys
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from greencrab_env import SIZES, GreenCrabVectorEnv, InputError, Scenario
from greencrab_env.scenario import scenario_names

NAME = "greencrab_env:GreenCrab-v0"
SHORT = Scenario(years=2)


def run(env, seed, action=(0, -0.5, -0.6)):
    """Every step of one episode."""
    env.reset(seed=seed)
    return [env.step(np.float32(action)) for _ in range(env.unwrapped.scenario.steps)]


@pytest.mark.parametrize("scenario", [*scenario_names(), Scenario(observation="state", budget=500)])
def test_gymnasium_s_checker_passes_without_warnings(scenario):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gymnasium.make(NAME, scenario=scenario).unwrapped)


def test_importing_and_stepping_loads_neither_jax_nor_torch():
    program = (
        "import sys, gymnasium, policies; env = gymnasium.make('greencrab_env:GreenCrab-v0');"
        "env.step(policies.load('ppo').predict(env.reset()[0])[0]); policies.ScheduleProblem(episodes=5)([1, 2, 3]);"
        "sys.exit(bool({'jax', 'torch'} & set(sys.modules)))"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


def test_an_episode_is_truncated_after_ten_years():
    env = gymnasium.make(NAME)
    steps = run(env, 0)
    assert [step[2:4] for step in steps] == [(False, False)] * 139 + [(False, True)]
    assert [(step[4]["year"], step[4]["period"]) for step in steps] == [divmod(time, 14) for time in range(140)]
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(np.zeros(3))


def test_the_reward_is_minus_biomass_and_priced_cost():
    env = gymnasium.make(NAME)
    before = env.reset(seed=1)[1]["abundance"]
    _, reward, _, _, info = env.step(np.float32([0, -1, 1]))
    grams = np.maximum(0, -0.071 * SIZES + 0.003 * SIZES**2 + 0.0002 * SIZES**3)
    assert info["traps"].tolist() == [150, 0, 200]
    assert info["cost"] == 950
    assert info["biomass_kg"] == pytest.approx((before - info["catch"]) @ grams / 1000)
    assert reward == pytest.approx(-info["biomass_kg"] - 19)


def test_the_observation_holds_fading_sums_of_effort_and_catch():
    env = gymnasium.make(NAME, scenario=SHORT.replace(budget=10_000))
    steps = run(env, 2)[:3]
    seen = dict(zip(env.unwrapped.observation_names, steps[-1][0], strict=True))
    mid_sized = [step[4]["catch"][9:11].sum() for step in steps]
    assert (seen["period_3"], seen["period_2"]) == (1, 0)
    assert seen["budget_left"] == pytest.approx(1 - 3 * (150 + 75 + 160) / 10_000)
    assert np.expm1(seen["sets_shrimp_fade_0.9"]) == pytest.approx(40 * (1 + 0.9 + 0.81), rel=1e-5)
    assert np.expm1(seen["catch_45-55mm_fade_0.6"]) == pytest.approx(np.dot(mid_sized, [0.36, 0.6, 1]), rel=1e-5)


def test_the_narrow_observation_is_catch_rate_and_mean_weight():
    observation, _, _, _, info = run(gymnasium.make(NAME, scenario=SHORT.replace(observation="cpue-weight")), 2)[4]
    grams = np.maximum(0, -0.071 * SIZES + 0.003 * SIZES**2 + 0.0002 * SIZES**3)
    expected = [info["catch"].sum() / 265, np.average(grams, weights=info["catch"])]
    assert np.expm1(observation[15:]) == pytest.approx(expected, rel=1e-5)


def test_one_seed_reproduces_a_run_and_another_does_not():
    first, again, other = ([step[1] for step in run(gymnasium.make(NAME, scenario=SHORT), seed)] for seed in (3, 3, 4))
    assert first == again != other


def test_a_pickled_environment_carries_on_the_same():
    env = gymnasium.make(NAME)
    env.reset(seed=5)
    env.step(np.zeros(3, np.float32))
    copy = pickle.loads(pickle.dumps(env))
    assert [env.step(np.zeros(3))[1] for _ in range(20)] == [copy.step(np.zeros(3))[1] for _ in range(20)]


@pytest.mark.parametrize("action", [[0, np.nan, 0], [np.inf, 0, 0], [0, 0], [[0, 0, 0]], 0.5])
def test_a_bad_action_is_an_error(action):
    env = gymnasium.make(NAME).unwrapped
    env.reset(seed=0)
    with pytest.raises(InputError, match="action"):
        env.step(action)


def test_the_difference_reward_adds_a_term_that_no_action_affects():
    env = gymnasium.make(NAME, scenario=SHORT, reward="difference", shadow_traps=[0, 0, 40])
    light, heavy = ([step[1] + step[4]["loss"] for step in run(env, 6, action)] for action in ([-1] * 3, [1] * 3))
    assert light == pytest.approx(heavy)
    # Played as the shadow is, the rewards cancel but for demographic noise.
    same = run(env, 6, [-1, -1, -0.6])
    assert abs(np.mean([step[1] for step in same])) < 0.1 * np.mean([step[4]["loss"] for step in same])


def test_rendering():
    text, picture = (gymnasium.make(NAME, scenario=SHORT, render_mode=mode) for mode in ("ansi", "rgb_array"))
    for env in (text, picture):
        run(env, 0)
    assert "Year 1, period 13: 150 fukui, 75 minnow, 40 shrimp" in text.render()
    assert (picture.render().shape, picture.render().dtype) == ((320, 512, 3), np.uint8)
    assert picture.render().std() > 10


def test_the_vector_environment_resets_on_the_next_step():
    envs = gymnasium.make_vec(NAME, 30, scenario=SHORT)
    assert isinstance(envs, GreenCrabVectorEnv)
    envs = gymnasium.wrappers.vector.RecordEpisodeStatistics(envs)
    first, _ = envs.reset(seed=0)
    actions = np.zeros((30, 3), np.float32)
    steps = [envs.step(actions) for _ in range(29)]
    assert [step[3].all() for step in steps] == [False] * 27 + [True, False]
    assert all(step[0] in envs.observation_space and not step[2].any() for step in steps)
    assert steps[27][4]["episode"]["r"] == pytest.approx(np.sum([step[1] for step in steps[:28]], axis=0))
    np.testing.assert_array_equal(steps[28][0], first)
    assert not steps[28][1].any()


def test_single_and_vector_environments_agree():
    scenario = SHORT.replace(recruitment={"kind": "resampled"})
    env, envs = gymnasium.make(NAME, scenario=scenario), gymnasium.make_vec(NAME, 2000, scenario=scenario)
    single = np.array([sum(step[4]["catch"].sum() for step in run(env, seed)) for seed in range(200)])
    batched = sum(step[4]["catch"].sum(axis=1) for step in run(envs, 0, np.tile([0, -0.5, -0.6], (2000, 1))))
    assert abs(single.mean() - batched.mean()) < 3.5 * single.std() / np.sqrt(180)


def test_an_absurd_number_of_environments_is_refused():
    with pytest.raises(InputError, match="number of environments"):
        gymnasium.make_vec(NAME, 10**9)


@pytest.mark.parametrize("wrap", [lambda env: env, gymnasium.wrappers.RecordEpisodeStatistics])
def test_a_new_scenario_holds_from_the_next_reset(wrap):
    env = wrap(gymnasium.make(NAME, scenario=SHORT))
    env.reset(seed=0)
    env.set_wrapper_attr("scenario", SHORT.replace(budget=0))
    assert env.step(np.zeros(3))[4]["cost"] == 700
    env.reset()
    assert env.step(np.zeros(3))[4]["cost"] == 0
    with pytest.raises(InputError, match="Make a new one"):
        env.set_wrapper_attr("scenario", "high-pressure")
    with pytest.raises(InputError, match="would change nothing"):
        env.set_wrapper_attr("price", 1)


def test_options_that_would_do_nothing_are_refused():
    for env in (gymnasium.make(NAME), gymnasium.make_vec(NAME, 2)):
        env.reset(options={})
        with pytest.raises(InputError, match="no option 'start_abundance'"):
            env.reset(options={"start_abundance": 5})


def test_the_vector_environment_takes_a_time_limit():
    envs = gymnasium.make_vec(NAME, 2, max_episode_steps=3)
    envs.reset(seed=0)
    steps = [envs.step(np.zeros((2, 3))) for _ in range(7)]
    assert [step[3].all() for step in steps] == [False, False, True, False, False, False, True]
    assert [step[4]["period"][0] for step in steps] == [0, 1, 2, 0, 0, 1, 2]


def test_an_action_in_field_days_sets_whole_days_of_one_load():
    for kind, actions in (("discrete-days", [3, 5]), ("days", np.float32([[-0.3], [0.2]]))):
        env, envs = (
            gymnasium.make("GreenCrabField-v0", action=kind),
            gymnasium.make_vec("GreenCrabField-v0", 2, action=kind),
        )
        check_env(env, skip_render_check=True)
        env.reset(), envs.reset()
        assert (
            envs.step(actions)[4]["field_days"].tolist()
            == [env.step(one)[4]["field_days"] for one in actions]
            == [3, 5]
        )
        assert env.step(actions[1])[4]["traps"].tolist() == [100, 0, 100]  # The twenty shrimp traps, then Fukui.


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"action": "weeks"}, "must be one of"),
        ({"action": "days", "scenario": "drayton"}, r"no \[crew\]"),
        ({"load": [1, 2, 3]}, "needs action="),
        ({"action": "days", "load": [1, 2]}, "3 whole numbers"),
        ({"action": "days", "load": [0, 0, 5]}, "too many or too few"),
        ({"action": "days", "load": [0, 0, 25]}, "too many or too few"),
    ],
)
def test_an_action_that_cannot_be_had_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        gymnasium.make("GreenCrabField-v0", **settings)


def test_the_field_environment_has_a_crew_and_the_default_one_has_none():
    field, default = (gymnasium.make(name) for name in ("GreenCrabField-v0", NAME))
    assert (field.scenario.title, field.observation_space.shape, default.observation_space.shape) == (
        "Drayton Harbor",
        (40,),
        (39,),
    )
    assert set(field.reset()[1]) - set(default.reset()[1]) == {"field_days"}
    assert gymnasium.make_vec("GreenCrabField-v0", 3).reset()[1]["field_days"].tolist() == [0, 0, 0]
