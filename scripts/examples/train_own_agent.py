"""Your own stable-baselines3 training, on the batched simulator with the difference reward.

Usage: python scripts/examples/train_own_agent.py [STEPS]
"""

import sys

from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

import policies
from policies.rl import GreenCrabVecEnv

envs = VecNormalize(GreenCrabVecEnv(128, reward="difference", shadow_traps=[0, 0, 36]))
model = PPO("MlpPolicy", envs, n_steps=70, batch_size=2240, learning_rate=1e-3, seed=0, verbose=1)
model.learn(int(sys.argv[1]) if sys.argv[1:] else 3_000_000, log_interval=20)
scores = policies.evaluate({"36 shrimp": policies.fixed({"shrimp": 36}), "mine": model}, episodes=1000)
print(scores[["policy", "loss", "loss_se", "difference", "difference_se"]])
