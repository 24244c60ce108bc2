"""Train a small network wholly in JAX, by gradients through the relaxed environment, and score it with whole crabs.

Usage: python scripts/examples/train_in_jax.py [UPDATES]
"""

import sys

import jax
import jax.numpy as jnp
import optax

import policies
from greencrab_env import functional

UPDATES, EPISODES, UNITS = int(sys.argv[1]) if sys.argv[1:] else 200, 64, 32
env, params = functional.make("drayton", relaxed=True)
adam = optax.adam(optax.cosine_decay_schedule(0.02, UPDATES))


def act(weights, observation):
    hidden = jnp.tanh(observation @ weights["first"] / 4)
    return jnp.tanh(hidden @ weights["last"] / 4 + weights["bias"])


def episode_loss(weights, key):
    @jax.checkpoint
    def step(carry, key):
        observation, state = carry
        observation, state, reward, _, _ = env.step_env(key, state, act(weights, observation), params)
        return (observation, state), reward

    keys = jax.random.split(key, params.max_steps_in_episode + 1)
    return -jax.lax.scan(step, env.reset(keys[0], params), keys[1:])[1].mean()


def update(carry, key):
    weights, moments = carry
    keys = jax.random.split(key, EPISODES)
    gradient = jax.grad(lambda weights: jax.vmap(episode_loss, (None, 0))(weights, keys).mean())(weights)
    change, moments = adam.update(gradient, moments)
    return (optax.apply_updates(weights, change), moments), None


first, training = jax.random.split(jax.random.key(0))
start = {
    "first": jax.random.normal(first, (len(env.observation_names), UNITS)) / 4,
    "last": jnp.zeros((UNITS, env.num_actions)),
    "bias": jnp.full(env.num_actions, -1.0),
}
(trained, _), _ = jax.lax.scan(update, (start, adam.init(start)), jax.random.split(training, UPDATES))


class Agent:
    def predict(self, observations, state=None, episode_start=None, deterministic=True):
        return act(trained, observations), None


scores = policies.evaluate({"39 shrimp": policies.fixed({"shrimp": 39}), "mine": Agent()}, "drayton", episodes=1000)
print(scores[["policy", "loss", "loss_se", "difference", "difference_se"]].to_string(index=False))
