"""The five algorithms, their working defaults, and the way from their networks to plain arrays."""

from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np
import torch
from sb3_contrib import TQC, RecurrentPPO
from stable_baselines3 import PPO, SAC, TD3
from stable_baselines3.common.noise import NormalActionNoise
from stable_baselines3.common.utils import LinearSchedule

from greencrab_env import Scenario
from greencrab_env.support.arrays import Array
from policies.families.policy import Policy


class Recipe(NamedTuple):
    algorithm: Any
    environments: int
    steps: int
    settings: dict[str, Any]


# Wide exploration matters: with a log sd of -2, PPO gains about a third less.
_EXPLORING = {"log_std_init": -0.6}
# With a crew the gains are a few percent, and lie in filling days and spending the last of the budget exactly.
_CAREFUL = {"ent_coef": 0, "policy_kwargs": {"log_std_init": -1.5}}
_ON_POLICY = {
    "gamma": 0.995,
    "gae_lambda": 0.93,
    "ent_coef": 0.004,
    "batch_size": 2240,
    "learning_rate": LinearSchedule(1e-3, 2e-5, 1),
}
_OFF_POLICY = {
    "gamma": 0.98,
    "n_steps": 7,
    "batch_size": 256,
    "learning_rate": LinearSchedule(1e-3, 5e-5, 1),
    "learning_starts": 0,
    "tau": 0.02,
    "policy_kwargs": {"net_arch": [64, 64]},
}
_SOFT = _OFF_POLICY | {"ent_coef": "auto_0.01", "target_entropy": -9.0}
# sb3-contrib unrolls an LSTM slowly in any rollout that holds an episode's start, so most of ours hold none.
_RECURRENT = {"n_steps": 28, "n_epochs": 4, "batch_size": 1792, "policy_kwargs": _EXPLORING | {"lstm_hidden_size": 32}}
RECIPES = {
    "ppo": Recipe(PPO, 256, 8_000_000, _ON_POLICY | {"n_steps": 140, "n_epochs": 5, "policy_kwargs": _EXPLORING}),
    "sac": Recipe(SAC, 128, 2_000_000, _SOFT),
    "td3": Recipe(TD3, 128, 2_000_000, _OFF_POLICY | {"target_policy_noise": 0.1, "target_noise_clip": 0.2}),
    "tqc": Recipe(TQC, 128, 1_500_000, _SOFT),
    "recurrent-ppo": Recipe(RecurrentPPO, 256, 2_000_000, _ON_POLICY | _RECURRENT),
}


def _actor_layers(model: Any) -> list[Any]:
    """The linear layers from the observation, or the LSTM's output, to the mean action."""
    if isinstance(model, TD3):
        parts = list(model.actor.mu)
    elif hasattr(model, "actor"):
        parts = [*model.actor.latent_pi, model.actor.mu]
    else:
        parts = [*model.policy.mlp_extractor.policy_net, model.policy.action_net]
    return [part for part in parts if isinstance(part, torch.nn.Linear)]


def build(name: str, env: Any, first_action: Array, seed: int) -> Any:
    """An untrained model whose first actions lie around `first_action` (gear,)."""
    recipe = RECIPES[name]
    settings = recipe.settings | {"policy_kwargs": dict(recipe.settings["policy_kwargs"])}
    if recipe.algorithm is PPO and env.get_attr("scenario", 0)[0].crew:
        settings |= deepcopy(_CAREFUL)
    if recipe.algorithm is TD3:
        settings["action_noise"] = NormalActionNoise(np.zeros(len(first_action)), np.full(len(first_action), 0.25))
    network = "MlpLstmPolicy" if recipe.algorithm is RecurrentPPO else "MlpPolicy"
    model = recipe.algorithm(network, env, seed=seed, device="cpu", **settings)
    last = _actor_layers(model)[-1]
    with torch.no_grad():
        if model.policy.squash_output:
            first_action = np.arctanh(first_action.clip(-0.95, 0.95))
            last.weight *= 0.01
        last.bias.copy_(torch.as_tensor(first_action))
    if recipe.algorithm is TD3:
        model.actor_target.load_state_dict(model.actor.state_dict())
    return model


def export(model: Any, scenario: Scenario) -> Policy:
    """The model's deterministic policy, with its normalisation, as arrays that run without torch."""

    def copied(tensor: Any) -> Array:
        return tensor.detach().numpy().T.copy()

    scaling = model.get_vec_normalize_env()
    arrays = {
        "mean": scaling.obs_rms.mean.astype(np.float32),
        "scale": np.sqrt(scaling.obs_rms.var + scaling.epsilon).astype(np.float32),
        "limits": np.array([gear.limit for gear in scenario.gears]),
        "relu": model.policy.activation_fn is torch.nn.ReLU,
        "squash": model.policy.squash_output,
    }
    if scenario.crew:
        arrays["full_days"] = True  # As `FullDays` in its training.
    for index, layer in enumerate(_actor_layers(model)):
        arrays |= {f"weight{index}": copied(layer.weight), f"bias{index}": copied(layer.bias)}
    if not isinstance(model, RecurrentPPO):
        return Policy("network", arrays, scenario)
    lstm = model.policy.lstm_actor
    arrays["lstm_weight"] = np.concatenate([copied(lstm.weight_ih_l0), copied(lstm.weight_hh_l0)])
    arrays["lstm_bias"] = copied(lstm.bias_ih_l0 + lstm.bias_hh_l0)
    return Policy("recurrent", arrays, scenario)
