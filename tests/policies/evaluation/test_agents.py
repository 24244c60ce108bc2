"""A researcher's own model gets its true score, or a refusal."""

import gymnasium
import numpy as np
import pytest
import torch
from gymnasium.spaces import Box
from gymnasium.wrappers import FrameStackObservation, NormalizeObservation, RescaleAction, TransformAction
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.vec_env import VecFrameStack, VecNormalize

import policies
from greencrab_env import GreenCrabEnv, InputError, Scenario, load_scenario
from policies.evaluation.episodes import Purpose, stream
from policies.rl import GreenCrabVecEnv

SHORT = Scenario(years=1, price=0.5, name="short")


def trained(env, algorithm=PPO):
    settings = {"n_steps": 28, "batch_size": 28, "n_epochs": 1} if algorithm is PPO else {"buffer_size": 200}
    model = algorithm("MlpPolicy", env, seed=0, policy_kwargs={"net_arch": [8]}, **settings).learn(56)
    with torch.no_grad():  # So that what it sees matters to what it does, as after a long training.
        for weights in model.policy.parameters():
            weights += 0.3 * torch.randn_like(weights)
    return model


def reloaded(model, folder, **more):
    model.save(folder / "model.zip")
    return type(model).load(folder / "model.zip", **more)


def cost(model, *scenario, **more):
    return policies.evaluate({"mine": model}, *scenario, episodes=12, **more).cost[0]


class ByHand:
    """A model with its wrappers' work written out."""

    def __init__(self, model, observe=np.asarray, act=np.asarray):
        self.model, self.observe, self.act = model, observe, act

    def predict(self, observation, state=None, episode_start=None, deterministic=True):
        return self.act(self.model.predict(self.observe(observation), deterministic=True)[0]), None


@pytest.mark.parametrize("algorithm", [PPO, SAC])
def test_a_model_without_its_statistics_is_refused_and_with_them_scores_as_before(algorithm, tmp_path):
    scaled = VecNormalize(GreenCrabVecEnv(2, SHORT))
    model = trained(scaled, algorithm)
    scaled.save(tmp_path / "statistics.pkl")
    loaded, true = reloaded(model, tmp_path), cost(ByHand(model, scaled.normalize_obs), SHORT)
    assert abs(cost(ByHand(model), SHORT) - true) > 5
    with pytest.raises(InputError, match=r"would get raw ones.*VecNormalize\.load"):
        cost(loaded)
    with pytest.raises(InputError, match="are new"):
        cost(loaded, env=VecNormalize(GreenCrabVecEnv(1, SHORT)))
    statistics = VecNormalize.load(tmp_path / "statistics.pkl", GreenCrabVecEnv(1, SHORT))
    assert cost(model) == cost(loaded, env=statistics) == cost(loaded, env={"mine": statistics}) == true


def test_loading_into_a_bare_environment_does_not_hide_the_missing_statistics(tmp_path):
    loaded = reloaded(trained(VecNormalize(GreenCrabVecEnv(2, SHORT))), tmp_path, env=GreenCrabEnv(SHORT))
    with pytest.raises(InputError, match="would get raw ones"):
        cost(loaded)


@pytest.mark.parametrize("algorithm", [PPO, SAC])
@pytest.mark.parametrize("wrap", [lambda env: env, lambda env: VecNormalize(env, norm_obs=False)])
def test_a_model_that_learnt_on_raw_observations_needs_no_statistics(algorithm, wrap, tmp_path):
    model = trained(wrap(GreenCrabVecEnv(2, SHORT)), algorithm)
    assert cost(reloaded(model, tmp_path)) == cost(ByHand(model), SHORT)


def test_a_model_is_scored_through_gymnasium_s_wrappers_which_are_left_as_they_were(tmp_path):
    env = RescaleAction(NormalizeObservation(GreenCrabEnv(SHORT)), np.float32(0), np.float32(1))
    model, moments = trained(env), env.env.obs_rms
    count, loaded = moments.count, reloaded(model, tmp_path)
    by_hand = ByHand(model, lambda seen: (seen - moments.mean) / np.sqrt(moments.var + 1e-8), lambda a: 2 * a - 1)
    scores = policies.evaluate({"by hand": by_hand, "live": model, "loaded": loaded}, episodes=12, env={"loaded": env})
    assert scores.loss.tolist() == pytest.approx([scores.loss[0]] * 3, rel=1e-4)
    assert (moments.count, env.env.update_running_mean) == (count, True)
    with pytest.raises(InputError, match="are new"):
        cost(loaded, env=RescaleAction(NormalizeObservation(GreenCrabEnv(SHORT)), np.float32(0), np.float32(1)))


@pytest.mark.parametrize(
    "wrap",
    [
        NormalizeObservation,
        lambda env: FrameStackObservation(env, 2),
        lambda env: TransformAction(env, np.negative, Box(-1, 1, (3,))),
        lambda env: gymnasium.wrappers.TransformObservation(env, lambda seen: seen / 2, None),
    ],
)
def test_a_saved_model_is_refused_without_the_wrapper_that_it_learnt_behind(wrap, tmp_path):
    env = wrap(GreenCrabEnv(SHORT))
    model = trained(env)
    loaded = reloaded(model, tmp_path)
    with pytest.raises(InputError, match="env=your_wrappers"):
        cost(loaded)
    assert cost(loaded, env=env) == cost(model)


def test_a_model_is_scored_in_the_scenario_that_it_learnt_in(tmp_path):
    model = trained(gymnasium.make("GreenCrab-v0", scenario=SHORT))
    loaded, named = reloaded(model, tmp_path), policies.evaluate({"mine": model}, SHORT, episodes=12)
    for one in (model, loaded):
        assert policies.evaluate({"mine": one}, episodes=12).equals(named)
    with pytest.raises(InputError, match="different scenarios"):
        policies.evaluate({"mine": loaded, "none": policies.no_trapping("drayton")})
    with pytest.raises(InputError, match="would mean something else"):
        cost(loaded, SHORT.replace(gears=[{"name": "fukui"}, {"name": "minnow"}, {"name": "shrimp", "limit": 20}]))
    del loaded.observation_space.scenario, loaded.action_space.scenario  # As the first release saved it.
    with pytest.warns(UserWarning, match="is scored in drayton"):
        cost(loaded)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda env: VecFrameStack(env, 3),
        lambda env: VecNormalize(VecFrameStack(env, 3)),
        lambda env: VecFrameStack(VecNormalize(env), 3),
    ],
)
def test_stacked_frames_are_what_the_model_s_own_environment_gives(wrap, tmp_path):
    envs = wrap(GreenCrabVecEnv(12, SHORT))
    model = trained(envs)
    loaded, scored = reloaded(model, tmp_path), cost(model)
    assert cost(loaded, env=envs) == scored
    with pytest.raises(InputError, match="does not read"):
        cost(loaded)
    if scaling := model.get_vec_normalize_env():
        scaling.training = False
    envs.unwrapped.np_random = stream(0, Purpose.SCORING)
    seen, costs = envs.reset(), []
    for _ in range(14):
        seen, _, _, infos = envs.step(model.predict(seen, deterministic=True)[0])
        costs += [info["cost"] for info in infos]
    assert scored == pytest.approx(np.mean(costs))


@pytest.mark.parametrize("action", ["days", "discrete-days"])
def test_a_saved_model_that_acts_in_field_days_remembers_its_load(action, tmp_path):
    field = load_scenario("drayton-field").replace(years=1, budget=None, crew={"max_change": None, "minimum_days": 0})
    loaded = reloaded(trained(GreenCrabVecEnv(2, field, action=action, load=[30, 0, 15])), tmp_path)
    days = cost(loaded) * 14 * 12 / (900 + 30 * 1.5 + 15 * 3)
    assert 0 < days == pytest.approx(round(days))
    with pytest.raises(InputError, match="another load"):
        cost(loaded, env=GreenCrabEnv(field, action=action))


def test_a_live_model_keeps_its_scenario_s_damage_function():
    scenario = SHORT.replace(price=0, damage={"measure": "function", "function": lambda crabs: 7 + 0 * crabs[..., 0]})
    assert policies.evaluate({"mine": trained(GreenCrabEnv(scenario))}, episodes=2).loss[0] == 7


@pytest.mark.parametrize(
    ("env", "message"),
    [
        (lambda: "statistics.pkl", "VecNormalize.load"),
        (lambda: {"yours": GreenCrabEnv(SHORT)}, "under the names"),
        (lambda: type("Own", (VecNormalize,), {})(GreenCrabVecEnv(1, SHORT)), "through Own"),
        (lambda: gymnasium.wrappers.vector.NormalizeObservation(gymnasium.make_vec("GreenCrab-v0", 2)), "single one"),
    ],
)
def test_an_env_that_cannot_be_used_is_refused(env, message):
    with pytest.raises(InputError, match=message):
        cost(ByHand(None), SHORT, env=env())
