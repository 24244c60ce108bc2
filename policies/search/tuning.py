"""Finding the best policy of each family."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from greencrab_env import InputError, Scenario, load_scenario
from greencrab_env._support.arrays import Array
from greencrab_env._support.cores import in_threads
from greencrab_env._support.errors import check_count
from greencrab_env.scenario import ScenarioLike
from policies.evaluation.episodes import Purpose, stream
from policies.families import baselines
from policies.families.parameters import Form
from policies.families.policy import Policy
from policies.search import distil
from policies.search.first_guess import FirstGuess, first_guess, trace
from policies.search.relaxed import Relaxed

Family = Literal["constant", "seasonal", "rule", "zones", "card", "adaptive"]
STEPS: dict[str, int] = {"constant": 80, "seasonal": 120, "rule": 100, "zones": 100, "card": 120, "adaptive": 600}
"""Gradient steps of each family's search."""
HIDDEN = (32, 32)


def check_family(family: str) -> None:
    if family not in STEPS:
        raise InputError(f"The family must be one of {', '.join(STEPS)}, not {family!r}.")


class Search:
    """Searches in one scenario, which share their starting points and their compiled gradients.

    Each family starts from the best constant effort, except the card, which starts from the adaptive policy.
    """

    def __init__(self, scenario: Scenario, seed: int = 0, progress: bool = False) -> None:
        self.scenario, self.seed, self.progress = scenario, seed, progress
        self.steps = dict(STEPS)
        self.found: dict[str, Policy] = {}
        self._relaxed = Relaxed(scenario)
        self._limits = self._relaxed.dynamics.limits
        self._searches: dict[str, tuple[Any, ...]] = {}
        self._best: dict[str, Any] = {}

    @cached_property
    def _guess(self) -> FirstGuess:
        return first_guess(self.scenario, self.seed)

    def best(self, family: Family, steps: int | None = None) -> Policy:
        """The family's best policy at the scenario's price."""
        if family not in self.found:
            self.found[family], self._best[family] = self._descend(family, None, self.scenario.price, steps)
        return self.found[family]

    def tune(self, families: Sequence[Family]) -> None:
        """Find several families' best policies side by side, after those that others start from."""
        self.best("constant")
        rest = [family for family in STEPS if family in families and (family != "adaptive" or "card" not in families)]
        in_threads(self.best, reversed(rest))  # The longest first.

    def baselines(self) -> dict[str, Policy]:
        """What every policy should be compared with."""
        untuned = {"none": baselines.no_trapping(self.scenario), "historical": baselines.historical(self.scenario)}
        return untuned | {"constant": self.best("constant"), "zones": self.best("zones")}

    def along(self, family: Family, prices: list[float], steps: int) -> list[Policy]:
        """The family's best policy at each price in turn, each search starting from the last one's result."""
        self.best(family)
        x, policies = self._best.get(family), []
        for price in prices:
            policy, x = self._descend(family, x, price, steps)
            policies.append(policy)
        return policies

    def _descend(self, family: Family, x: Any, price: float, steps: int | None) -> tuple[Policy, Any]:
        from policies.search.descent import Descent

        check_family(family)
        steps = self.steps[family] if steps is None else steps
        check_count("The number of steps", steps, 1, 1_000_000)
        if family not in self._searches:
            kind, arrays, bounds, *rest = {"card": self._card, "adaptive": self._network}.get(family, self._form)(
                family
            )
            self._searches[family] = Descent(self._relaxed, kind, arrays, *bounds), *rest
        descent, start, stride, finish = self._searches[family]
        task = f"Tuning the {family} policy" + (f" at price {price:.3g}" if price != self.scenario.price else "")
        rng = stream(self.seed, Purpose.TUNING, 1 + list(STEPS).index(family))
        x = start if x is None else x
        x = descent.run(x, stride(x), steps, price, rng, task if self.progress else None)
        about = {"method": f"gradient search: {family}", "seed": self.seed, "steps": steps}
        return replace(finish(x), scenario=self.scenario.replace(price=price), about=about), x

    def _constant(self) -> Array:
        self.best("constant")
        return self._best["constant"]

    def _stride(self, sets: Array) -> Array:
        """A step (gear,) that suits the effort in hand, whether that is a sliver of the limits or all of them."""
        share = (sets.reshape(-1, len(self._limits)) / self._limits).mean(axis=0).max()
        return 0.12 * max(share, 0.03) * self._limits

    # Each of the next three gives: the kind, its arrays from x, x's bounds, the first x, the stride, the policy from x.

    def _form(self, family: Any) -> tuple[Any, ...]:
        form = Form(family, self.scenario, self._guess.typical_rate)
        start = form.start(self._guess.sets if family == "constant" else self._constant())

        def stride(x: Array) -> Array:
            knobs = [0.02 * (knob.high - knob.low) for knob in form.knobs.values()]
            return np.append(np.tile(self._stride(form.table(x)), form.rows), knobs)

        return form.kind, form.arrays, np.transpose(form.bounds), start, stride, form.policy

    def _card(self, family: Family) -> tuple[Any, ...]:
        """x is the rise from band to band: no crew would trust a card on which more crabs mean fewer traps."""
        fixed = distil.distil(trace(self.best("adaptive"), self.scenario, self.seed), self.scenario)
        start = np.diff(np.maximum.accumulate(fixed["sets"], axis=1), axis=1, prepend=0)

        def stride(rises: Array) -> Array:
            sets = np.minimum(rises.cumsum(axis=1), self._limits)
            return 0.05 * (sets + 0.1 * sets.max(axis=-1, keepdims=True) + 1)

        return (
            "card",
            lambda rises: fixed | {"sets": rises.cumsum(axis=1), "blur": 0.1},
            (distil.watch(fixed, self._limits), self._limits),
            start,
            stride,
            lambda rises: Policy(
                "card", fixed | {"sets": distil.tidy(rises.cumsum(axis=1), self._limits)}, self.scenario
            ),
        )

    def _network(self, family: Family) -> tuple[Any, ...]:
        rng, seen = np.random.default_rng(self.seed), self._guess
        fixed = {"mean": seen.mean, "scale": seen.scale, "limits": self._limits, "relu": False, "squash": True}
        start = {}
        for layer, (inputs, outputs) in enumerate(pairwise((len(seen.mean), *HIDDEN, len(self._limits)))):
            start[f"weight{layer}"] = rng.normal(size=(inputs, outputs)) / np.sqrt(inputs) * (layer < len(HIDDEN))
            start[f"bias{layer}"] = np.zeros(outputs)
        start[f"bias{len(HIDDEN)}"] = np.arctanh(2 * (self._constant() / self._limits).clip(0.02, 0.98) - 1)
        return (
            "network",
            lambda weights: fixed | weights,
            (-np.inf, np.inf),
            start,
            lambda weights: 0.015,
            lambda weights: Policy("network", fixed | weights, self.scenario),
        )


def optimise(
    family: Family = "adaptive",
    scenario: ScenarioLike = "drayton",
    *,
    steps: int | None = None,
    seed: int = 0,
    progress: bool = False,
) -> Policy:
    """The best policy of a family, by gradients through the relaxed simulator.

    The families are a "constant" effort, a "seasonal" schedule, the catch-rate rules "rule" and "zones", the field
    "card", and an "adaptive" network.
    """
    return Search(load_scenario(scenario), seed, progress).best(family, steps)
