"""Reinforcement learning with stable-baselines3. Needs the `rl` extra."""

from greencrab_env.support.errors import require_extra

require_extra("rl", "stable_baselines3", "sb3_contrib", "tensorboard")

from policies.rl.training import train  # noqa: E402
from policies.rl.vec_env import GreenCrabVecEnv  # noqa: E402

__all__ = ["GreenCrabVecEnv", "train"]
