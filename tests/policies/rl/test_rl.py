import functools
import json
import shutil
import warnings

import gymnasium
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.vec_env import SubprocVecEnv, VecNormalize

import policies
from greencrab_env import GreenCrabEnv, InputError, Scenario, load_scenario
from greencrab_env.model.posterior import BUNDLED, BUNDLED_FIELD
from greencrab_env.support.progress import Cancelled, listening
from policies.rl import GreenCrabVecEnv, algorithms, checkpoint, train
from policies.rl.vec_env import FullDays

SHORT = Scenario(years=1)


def test_stable_baselines_checker_passes_without_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gymnasium.make("greencrab_env:GreenCrab-v0"), skip_render_check=False)


@pytest.mark.long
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


def test_the_vec_env_has_the_names_infos_and_setters_that_callers_expect():
    envs, single = GreenCrabVecEnv(2, SHORT), GreenCrabEnv(SHORT)
    assert envs.get_attr("observation_names") == [single.observation_names] * 2
    envs.set_attr("scenario", SHORT.replace(start_abundance=77))
    envs.reset()
    assert [set(info) for info in envs.reset_infos] == [set(single.reset()[1])] * 2
    assert envs.reset_infos[1]["abundance"].sum() == pytest.approx(77, abs=1)
    with pytest.raises(InputError, match="no option"):
        envs.set_options({"budget": 5})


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


def test_with_a_crew_an_agent_works_full_days_in_training_and_once_exported():
    scenario = load_scenario("drayton-field").replace(years=1)
    envs = VecNormalize(FullDays(GreenCrabVecEnv(16, scenario)))
    model = algorithms.build("ppo", envs, np.array([-1, -1, 2 * 67 / 240 - 1]), 0)
    action = model.predict(envs.reset(), deterministic=True)[0]
    asked = algorithms.export(model, scenario).sets(envs.get_original_obs())[0]
    assert [info["traps"].tolist() for info in envs.step(action)[3]] == asked.tolist() == [[0, 0, 60]] * 16


def test_a_user_s_own_model_is_scored_as_it_is():
    model = PPO("MlpPolicy", "greencrab_env:GreenCrab-v0", seed=0)
    assert policies.evaluate({"mine": model}, SHORT, episodes=10).cost[0] == pytest.approx(700, abs=30)
    with pytest.raises(InputError, match="mine does not read"):
        policies.evaluate({"mine": model}, SHORT.replace(observation="cpue"))


@pytest.mark.long
def test_one_seed_reproduces_a_training_and_resuming_carries_it_on_wherever_the_folder_has_gone(tmp_path):
    old, new = tmp_path / "old", tmp_path / "new"
    old.mkdir()
    scenario = SHORT.replace(posterior=shutil.copy(BUNDLED, old / "posterior.nc"))
    first, again = train("td3", scenario, steps=3000, folder=old), train("td3", scenario, steps=3000)
    np.testing.assert_equal(dict(first.arrays), dict(again.arrays))
    assert list((old / "tensorboard").glob("events.*"))
    old.rename(new)
    scenario = SHORT.replace(posterior=new / "posterior.nc")
    with pytest.raises(InputError, match="another seed"):
        train("td3", scenario, steps=6000, folder=new, resume=True, seed=1)
    with pytest.raises(InputError, match="another posterior"):
        train("td3", SHORT.replace(posterior=BUNDLED_FIELD), steps=6000, folder=new, resume=True)
    resumed = train("td3", scenario, steps=6000, folder=new, resume=True)
    assert 6000 <= resumed.about["steps"] < 6200
    assert policies.load(new).about["validation_loss"] <= first.about["validation_loss"]


@pytest.mark.long
def test_an_interrupted_training_leaves_a_finished_run_whole_and_both_resume(tmp_path):
    def contents():
        return {path.name: path.read_bytes() for path in tmp_path.iterdir() if path.is_file()}

    def interrupt(progress):
        if list(tmp_path.glob("*/checkpoint.npz")) or contents() != finished:
            raise Cancelled

    train("td3", SHORT, steps=200, folder=tmp_path)
    finished = contents()
    with pytest.raises(Cancelled), listening(interrupt):
        train("td3", SHORT, steps=30_000, folder=tmp_path, seed=1, progress=True)
    assert contents() == finished
    assert train("td3", SHORT, steps=400, folder=tmp_path, resume=True).about["seed"] == 0
    train("td3", SHORT, steps=600, folder=tmp_path, seed=1, resume=True)
    assert checkpoint.read(tmp_path / "checkpoint.npz")["run"]["settings"]["seed"] == 1
    assert policies.load(tmp_path).about["seed"] == 1
    assert not list(tmp_path.glob("unfinished-*"))


def test_a_checkpoint_of_the_first_release_is_resumed_after_its_folder_has_moved(tmp_path):
    """It named its posterior by a full path, and had no hash."""
    gone = json.dumps(json.loads(SHORT.model_dump_json()) | {"posterior": "/gone/posterior.nc"})
    settings = {"algorithm": "td3", "reward": "difference", "seed": 0, "steps": 500, "scenario": gone}
    model = algorithms.build("td3", VecNormalize(GreenCrabVecEnv(128, SHORT)), np.zeros(3), 0)
    checkpoint.save(
        tmp_path / "checkpoint.npz", model, {"settings": settings, "validation_loss": np.inf, "seconds": 9e3}
    )
    assert train("td3", SHORT, steps=200, folder=tmp_path, resume=True).about["seconds"] > 9e3


@pytest.mark.slow
@pytest.mark.parametrize("name", algorithms.RECIPES)
def test_a_full_training_beats_the_best_constant_effort(name):
    scores = policies.evaluate({"constant": policies.optimise("constant"), name: train(name)})
    assert scores.difference[1] < -0.05 * scores.loss[0]
