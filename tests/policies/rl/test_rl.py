import functools
import warnings

import gymnasium
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.vec_env import SubprocVecEnv, VecNormalize

import policies
from greencrab_env import GreenCrabEnv, InputError, Scenario
from policies.rl import GreenCrabVecEnv, algorithms, checkpoint, train

SHORT = Scenario(years=1)


def test_stable_baselines_checker_passes_without_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gymnasium.make("greencrab_env:GreenCrab-v0"), skip_render_check=False)


def test_the_environment_works_in_subprocesses():
    envs = SubprocVecEnv([functools.partial(GreenCrabEnv, SHORT)] * 2, start_method="spawn")
    envs.seed(7)
    envs.reset()
    rewards = envs.step(np.zeros((2, 3)))[1]
    envs.close()
    env = GreenCrabEnv(SHORT)
    env.reset(seed=7)
    assert rewards[0] == env.step(np.zeros(3))[1] != rewards[1]


def test_the_vec_env_resets_on_the_same_step():
    envs, reference = GreenCrabVecEnv(4, SHORT), gymnasium.make_vec("greencrab_env:GreenCrab-v0", 4, scenario=SHORT)
    envs.seed(1)
    first, _ = envs.reset(), reference.reset(seed=1)
    for time in range(14):
        observations, rewards, dones, infos = envs.step(np.zeros((4, 3)))
        last, expected, *_ = reference.step(np.zeros((4, 3)))
        assert rewards == pytest.approx(expected)
        assert dones.tolist() == [info["TimeLimit.truncated"] for info in infos] == [time == 13] * 4
    np.testing.assert_array_equal([info["terminal_observation"] for info in infos], last)
    np.testing.assert_array_equal(observations, first)


@pytest.mark.parametrize("name", algorithms.RECIPES)
def test_exported_arrays_act_as_the_model_does_and_a_checkpoint_restores_it(name, tmp_path):
    def untrained(seed):
        return algorithms.build(name, VecNormalize(GreenCrabVecEnv(16, SHORT)), np.zeros(3), seed)

    model = untrained(0).learn(300)
    with torch.no_grad():  # So that every weight matters to the action, as after a long training.
        for weights in model.policy.parameters():
            weights += 0.1 * torch.randn_like(weights)
    exported, copy = algorithms.export(model, SHORT), untrained(1)
    checkpoint.save(tmp_path / "checkpoint.npz", model, {})
    checkpoint.restore(copy, checkpoint.read(tmp_path / "checkpoint.npz"))
    scores = policies.evaluate({"model": model, "arrays": exported, "copy": copy}, SHORT, episodes=20)
    assert scores.cost.tolist() == pytest.approx([scores.cost[0]] * 3, abs=0.2)
    assert abs(scores.cost[0] - 700) > 5  # It has moved from where it began.
    assert copy.learn(100, reset_num_timesteps=False).num_timesteps > model.num_timesteps


def test_a_user_s_own_model_is_scored_as_it_is():
    model = PPO("MlpPolicy", "greencrab_env:GreenCrab-v0", seed=0)
    assert policies.evaluate({"mine": model}, SHORT, episodes=10).cost[0] == pytest.approx(700, abs=30)
    with pytest.raises(InputError, match="mine does not read"):
        policies.evaluate({"mine": model}, SHORT.replace(observation="cpue"))


def test_one_seed_reproduces_a_training_and_resuming_carries_it_on(tmp_path):
    first, again = train("td3", SHORT, steps=3000, folder=tmp_path), train("td3", SHORT, steps=3000)
    np.testing.assert_equal(dict(first.arrays), dict(again.arrays))
    assert list((tmp_path / "tensorboard").glob("events.*"))
    with pytest.raises(InputError, match="another seed"):
        train("td3", SHORT, steps=6000, folder=tmp_path, resume=True, seed=1)
    resumed = train("td3", SHORT, steps=6000, folder=tmp_path, resume=True)
    assert 6000 <= resumed.about["steps"] < 6200
    assert policies.load(tmp_path).about["validation_loss"] <= first.about["validation_loss"]


@pytest.mark.slow
@pytest.mark.parametrize("name", algorithms.RECIPES)
def test_a_full_training_beats_the_best_constant_effort(name):
    scores = policies.evaluate({"constant": policies.optimise("constant"), name: train(name)})
    assert scores.difference[1] < -0.05 * scores.loss[0]
