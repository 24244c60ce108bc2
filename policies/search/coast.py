"""Tuning a coast's policies, all by the same gradient descent through the relaxed coast."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from greencrab_env import SIZES, Coast, InputError
from greencrab_env.coast.draws import CoastDraws, sample
from greencrab_env.coast.observation import CoastObserver, Seen
from greencrab_env.coast.world import CoastWorld
from greencrab_env.simulation.noise import Expected
from greencrab_env.support.arrays import Array
from greencrab_env.support.errors import check_count
from policies.evaluation.coast import play_coast
from policies.evaluation.episodes import Purpose, check_episodes, stream
from policies.evaluation.scoring import standard_error
from policies.families.coast import CoastPolicy, even_split, follow_catch, network, no_crew, rule, split
from policies.families.coast.policy import FAMILIES
from policies.families.family import Arrays, Parameters

STEPS = {"constant": 80, "seasonal": 150, "rule": 150, "adaptive": 300}
BAYS = 192
"""In each step's fresh episodes."""
LOOKING = {"empty_share": 5, "power": 0.87, "watch_empty": 2, "watch": 3}
"""The arrays that say how much a policy explores, which gradients undervalue, and the factors by which they move."""
BUDGETS = (0.25, 0.5, 0.75, 1)


class CoastBatch(NamedTuple):
    draws: CoastDraws
    noise: Array  # (step + episode, bay, size) standard normal; each step reads a window of it

    @classmethod
    def of(cls, world: CoastWorld, rng: np.random.Generator) -> "CoastBatch":
        bays = len(world.weights)
        episodes = max(BAYS // bays, 4)
        noise = rng.standard_normal((world.coast.steps + episodes, bays, len(SIZES)), np.float32)
        return cls(sample(world, rng, (episodes,)), noise)


def mean_damage(world: CoastWorld, kind: str, arrays: Arrays, batch: CoastBatch, price: Array = None) -> Array:
    """A policy's weighted damage per period, on JAX. Crabs move in expectation, and the catch that is seen is noisy.

    Days are whole, or a policy would learn to look at every bay for a sliver of a day. Their gradient is that of the
    days before rounding. None passes back through what is seen, as that loop makes gradients explode; so a look is
    not credited with what it teaches.
    """
    import jax

    (draws, noise), observer, crew, coast = batch, CoastObserver(world), world.crew, world.coast

    def step(carry: Any, time: Array) -> tuple[Any, Array]:
        (state, memory), period = carry, time % world.periods
        crabs, recruits = state.bays[:2]
        observation = observer.observe_episodes(memory, time, state.spent, draws, crabs, recruits)
        seen = Seen.of(jax.lax.stop_gradient(observation), world.periods, coast.observation == "state")
        wanted = FAMILIES[kind].shares(arrays, seen) * crew.days_per_period
        smooth, whole = (crew.allow(wanted, state.spent, state.owed, period, smooth) for smooth in (True, False))
        work = jax.tree.map(lambda x, rounded: x + jax.lax.stop_gradient(rounded - x), smooth, whole)
        chance = Expected(jax.lax.dynamic_slice_in_dim(noise, time, len(crabs)))
        state, now = world.play(draws, state, work, time, chance)
        if kind != "coast-split":
            memory = observer.remember(memory, now.days, chance.seen(jax.numpy.maximum(now.catch, 0), crabs))
        return (state, memory), now.damage.mean()

    start = world.start(draws, Expected()), observer.forget(draws.present.shape[:1])
    # Recomputing a step on the way back is quicker than storing its kernels.
    return jax.lax.scan(jax.checkpoint(step, prevent_cse=False), start, np.arange(coast.steps))[1].mean()


def check_family(family: str) -> None:
    if family not in STEPS:
        raise InputError(f"On a coast the family must be one of {', '.join(STEPS)}, not {family!r}.")


@dataclass(frozen=True)
class CoastSearch:
    """As `tuning.Search`. "constant" and "seasonal" are fixed splits, and "rule" is the index rule."""

    coast: Coast
    seed: int = 0
    progress: bool = False
    effort: float = 1
    """Multiplies the usual STEPS."""
    _found: dict[str, CoastPolicy] = field(default_factory=dict, init=False)

    @cached_property
    def world(self) -> CoastWorld:
        return CoastWorld(self.coast)

    def best(self, family: str, steps: int | None = None) -> CoastPolicy:
        """The family's best policy."""
        check_family(family)
        if steps is not None or family not in self._found:
            steps = max(round(STEPS[family] * self.effort), 1) if steps is None else steps
            self._found[family] = self.descend(family, self._parameters(family), steps)
        return self._found[family]

    def baselines(self) -> dict[str, CoastPolicy]:
        """What every policy should be compared with."""
        untuned = {"none": no_crew(self.coast), "even": even_split(self.coast), "catch": follow_catch(self.coast)}
        return untuned | {family: self.best(family) for family in ("seasonal", "rule")}

    def _parameters(self, family: str) -> Parameters:
        if family == "adaptive":
            return network.parameters(self.world, self.seed)
        return rule.parameters(self.world) if family == "rule" else split.parameters(self.world, family == "seasonal")

    def descend(self, family: str, parameters: Parameters, steps: int) -> CoastPolicy:
        from policies.search.descent import Descent

        check_count("The number of steps", steps, 1, 1_000_000)
        descent = Descent(parameters, partial(mean_damage, self.world), partial(CoastBatch.of, self.world))
        rng = stream(self.seed, Purpose.TUNING, 1 + list(STEPS).index(family))
        x = descent.run(parameters.start, steps, 0, rng, f"Tuning the {family} policy" if self.progress else None)
        arrays = {name: np.asarray(values) for name, values in parameters.finished(x).items()}
        about = {"method": f"gradient search: {family}", "seed": self.seed, "steps": steps}
        return self.tune_looking(CoastPolicy(parameters.family, arrays, self.coast, about), steps)

    def tune_looking(self, policy: CoastPolicy, steps: int) -> CoastPolicy:
        """Move each of the LOOKING for as long as that clearly helps, in whole crabs."""
        episodes = max(min(2 * steps, 1000) * 12 // len(self.coast.bays), 16)

        def losses(tried: CoastPolicy) -> Array:
            return play_coast(tried, self.coast, min(episodes, 2000), self.seed, Purpose.TUNING).loss

        best = None
        for name in (name for name in LOOKING if policy.arrays.get(name)):
            best, start = losses(policy) if best is None else best, policy
            for factor in (LOOKING[name], 1 / LOOKING[name]):
                for _ in range(4):
                    tried = replace(policy, arrays={**policy.arrays, name: policy.arrays[name] * factor})
                    gain = best - (found := losses(tried))
                    if gain.mean() <= standard_error(gain):
                        break
                    policy, best = tried, found
                if policy is not start:
                    break
        return policy


def coast_frontier(coast: Coast, families: Sequence[str], episodes: int, seed: int, progress: bool) -> pd.DataFrame:
    """As `frontier`, from a quarter of what all the crew's days cost up to the whole, and beside an even split."""
    crew, rows = CoastWorld(coast.replace(budget=None)).crew, []
    check_episodes(episodes, coast)
    for family in families:
        check_family(family)
    budgets = sorted({max(round(share * crew.even_cost[0]), crew.least_budget) for share in BUDGETS})
    for family, budget in product(("even", *families), budgets):
        own = coast.replace(budget=budget)
        policy = even_split(own) if family == "even" else CoastSearch(own, seed, progress, effort=0.5).best(family)
        played = play_coast(policy, own, episodes, seed)
        row = {"family": family, "price": 0, "cost": played.cost.mean(), "biomass_kg": played.biomass_kg.mean()}
        row |= {"biomass_se": standard_error(played.biomass_kg), "damage": played.loss.mean()}
        rows.append(row | {"damage_se": standard_error(played.loss), "budget": budget})
    return pd.DataFrame(rows)
