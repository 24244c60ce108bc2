"""PPO on a coast, with the network whose weights are shared between bays."""

from typing import Any

import numpy as np
import torch
from gymnasium.spaces import Box
from stable_baselines3 import PPO
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import VecEnvWrapper, VecNormalize

from greencrab_env import Coast, InputError
from greencrab_env.coast.observation import Seen
from greencrab_env.coast.world import CoastWorld
from greencrab_env.simulation.simulator import Reward
from greencrab_env.support.arrays import Array, Floats
from policies.families.coast import CoastPolicy, network
from policies.families.family import Arrays
from policies.rl.algorithms import Recipe
from policies.rl.vec_env import GreenCrabVecEnv

_SETTINGS = {"gamma": 0.99, "gae_lambda": 0.95, "n_steps": 140, "n_epochs": 2, "batch_size": 560}
RECIPES = {"ppo": Recipe(PPO, 64, 200_000, _SETTINGS | {"learning_rate": LinearSchedule(3e-3, 1e-4, 1)})}
VALIDATIONS, VALIDATION_EPISODES = 4, 340
ACTOR_PACE = 0.1
"""The actor's learning rate over the critic's, which starts from nothing."""


class NetworkView(VecEnvWrapper):
    """Gives the network's `inputs` as the observation, and takes its logits and its pace as the action."""

    def __init__(self, venv: GreenCrabVecEnv, coast: Coast, start: Arrays) -> None:
        self.watch = {name: start[name] for name in network.WATCH}
        self._periods, actions = coast.periods, Box(-100, 100, (len(coast.bays) + 1,), np.float32)
        features = self._inputs(np.ones((1, *(venv.observation_space.shape or ())), np.float32)).shape[1:]
        super().__init__(venv, Box(-np.inf, np.inf, features, np.float32), actions)

    def _inputs(self, observations: Array) -> Floats:
        self._seen = Seen.of(observations, self._periods, truths=True)
        coast, bays = network.inputs(self._seen)
        return np.concatenate([coast, bays.reshape(len(bays), -1)], axis=-1, dtype=np.float32)

    def reset(self) -> Floats:
        return self._inputs(self.venv.reset())

    def step_async(self, actions: Array) -> None:
        self.venv.step_async(2 * network.decoded(actions[:, :-1], actions[:, -1], self._seen, self.watch) - 1)

    def step_wait(self) -> Any:
        observations, rewards, ends, infos = self.venv.step_wait()
        if ends.any():
            last = self._inputs(np.array([info["terminal_observation"] for info in infos]))
            infos = [info | {"terminal_observation": row} for info, row in zip(infos, last, strict=True)]
        return self._inputs(observations), rewards, ends, infos


class _SharedLayers(torch.nn.Module):
    """The network with weights that move away from a `start`. It reads as many of each bay's inputs as that does."""

    def __init__(self, start: Arrays, bays: int, pace: float) -> None:
        super().__init__()
        self._bays, self._pace, self.moved = bays, pace, torch.nn.Module()
        for name, values in start.items():
            self.register_buffer(name, torch.tensor(values, dtype=torch.float32))
            self.moved.register_parameter(name, torch.nn.Parameter(torch.zeros(values.shape)))

    def weights(self) -> dict[str, Any]:
        return {name: start + self._pace * self.moved.get_parameter(name) for name, start in self.named_buffers()}

    def forward(self, features: Any) -> Any:
        weights = self.weights()
        coast, bays = features.tensor_split([len(weights["coast"])], dim=-1)
        bays = bays.reshape(len(bays), self._bays, -1)[..., : len(weights["bay"])]
        logits, pace = network.layers(weights, coast, bays, torch.tanh)
        return torch.cat([logits, pace[:, None]], dim=-1)


class _ActorAndCritic(torch.nn.Module):
    """The critic also sees the true crabs. It serves only in training, and the actor never does."""

    latent_dim_pi = latent_dim_vf = 1

    def __init__(self, actor: Arrays, critic: Arrays, bays: int) -> None:
        super().__init__()
        self.forward_actor, self.critic = _SharedLayers(actor, bays, ACTOR_PACE), _SharedLayers(critic, bays, 1)

    def forward_critic(self, features: Any) -> Any:
        outputs = self.critic(features)
        return outputs[:, :-1].mean(dim=-1, keepdim=True) + outputs[:, -1:]

    def forward(self, features: Any) -> tuple[Any, Any]:
        return self.forward_actor(features), self.forward_critic(features)


class SharedPolicy(ActorCriticPolicy):
    """No weight belongs to one bay, not even the spread of its exploration."""

    def __init__(self, *spaces_and_schedule: Any, layers: _ActorAndCritic, **settings: Any) -> None:
        super().__init__(*spaces_and_schedule, **settings)
        self.mlp_extractor, self.action_net, self.value_net = layers, torch.nn.Identity(), torch.nn.Identity()  # type: ignore[assignment]
        self.log_std = torch.nn.Parameter(torch.full((1,), -0.7))
        self.optimizer = torch.optim.Adam(self.parameters(), eps=1e-5)


def build(name: str, coast: Coast, reward: Reward, seed: int, start: Arrays) -> Any:
    """A model whose actor has the weights `start`."""
    recipe, seeing = RECIPES[name], coast.replace(observation="state")
    env = NetworkView(GreenCrabVecEnv(recipe.environments, seeing, reward), coast, start)  # type: ignore[arg-type]
    critic = network.untrained(CoastWorld(seeing), seed)
    critic |= {name: 0 * critic[name] for name in ("direct_logit", "direct_pace")}
    own = {"layers": _ActorAndCritic({name: start[name] for name in critic}, critic, len(coast.bays))}
    scaled = VecNormalize(env, norm_obs=False, gamma=recipe.settings["gamma"])
    return PPO(SharedPolicy, scaled, seed=seed, device="cpu", policy_kwargs=own, **recipe.settings)


def check_start(start: Any, coast: Coast) -> None:
    if getattr(start, "kind", None) != "coast-network" or start.full_information != (coast.observation == "state"):
        raise InputError('start must be a network for a coast, as from policies.optimise("adaptive", coast).')
    start.check_fits(coast, "start")


def export(model: Any, coast: Coast) -> CoastPolicy:
    weights = model.policy.mlp_extractor.forward_actor.weights()
    arrays = {name: x.detach().numpy().copy() for name, x in weights.items()}
    return CoastPolicy("coast-network", arrays | model.env.watch, coast)
