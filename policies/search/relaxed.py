"""The relaxed simulator: the same steps with fractional crabs and traps, smooth enough to differentiate.

The population moves in expectation, given each episode's recruits and winters. The catch that a policy sees is
noisy, since a policy that is tuned on exact catches trusts a single trap too much.
"""

from typing import Any, NamedTuple

import numpy as np

from greencrab_env import SIZES, Scenario
from greencrab_env.simulation.draws import EpisodeDraws, EpisodeSampler
from greencrab_env.simulation.dynamics import Dynamics
from greencrab_env.simulation.noise import Expected
from greencrab_env.simulation.observation import Observer
from greencrab_env.support.arrays import Array, namespace
from policies.families.family import Arrays
from policies.families.policy import FAMILIES


class Batch(NamedTuple):
    draws: EpisodeDraws
    noise: Array  # (step + episode, size) standard normal; each step reads a window of it


def _seen(catch: Array, crabs: Array, noise: Array) -> Array:
    """A log-normal with the binomial catch's mean and, but for the smallest catches, its variance."""
    xp = namespace(catch)
    variance = xp.log1p((1.001 - catch / (crabs + 1e-3)) / (catch + 0.05))
    return catch * xp.exp(xp.sqrt(variance) * noise - variance / 2)


def _scan(step: Any, carry: Any, times: Array) -> tuple[Any, None]:
    for time in times.tolist():
        carry, _ = step(carry, time)
    return carry, None


class Relaxed:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.sampler = scenario, EpisodeSampler(scenario)
        self.dynamics, self.observer = Dynamics(scenario, self.sampler.winter_form), Observer(scenario)

    def sample(self, rng: np.random.Generator, episodes: int) -> Batch:
        noise = rng.standard_normal((self.scenario.steps + episodes, len(SIZES)), np.float32)
        return Batch(self.sampler.sample(rng, (episodes,)), noise)

    def objectives(self, kind: str, arrays: Arrays, batch: Batch) -> tuple[Array, Array]:
        """A policy's mean damage and cost per period. It runs on JAX if the batch holds JAX arrays."""
        dynamics, observer, (draws, noise), expected = self.dynamics, self.observer, batch, Expected()
        xp, episodes = namespace(noise), len(draws.draw)

        def step(carry: Any, time: Array) -> tuple[Any, None]:
            state, memory, damage, cost = carry
            period = time % dynamics.periods
            if kind == "schedule":
                wanted = xp.asarray(arrays["sets"])[period]
            else:
                wanted = FAMILIES[kind].sets(arrays, observer, observer.observe(memory, period, state))
                wanted = xp.minimum(wanted, dynamics.limits)
            after, outcome = dynamics.step(draws, state, wanted, time, expected)
            if kind != "schedule":
                seen = _seen(outcome.catch, state.crabs, window(noise, time, episodes))
                memory = observer.remember(memory, outcome.traps, seen)
            return (after, memory, damage + outcome.damage.mean(), cost + outcome.cost.mean()), None

        if xp is np:
            scan, window = _scan, lambda rows, first, count: rows[first : first + count]
        else:
            import jax

            # Recomputing a step on the way back is quicker than storing its kernels.
            scan, window, step = jax.lax.scan, jax.lax.dynamic_slice_in_dim, jax.checkpoint(step, prevent_cse=False)
        start = (dynamics.start(draws, expected), observer.forget((episodes,)), 0.0, 0.0)
        (_, _, damage, cost), _ = scan(step, start, np.arange(self.scenario.steps))
        return damage / self.scenario.steps, cost / self.scenario.steps
