"""Finding the best policy of each family."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from greencrab_env import InputError, Scenario, load_scenario
from greencrab_env._support.cores import in_threads
from greencrab_env._support.errors import check_count
from greencrab_env.scenario import ScenarioLike
from policies.evaluation.episodes import Purpose, stream
from policies.families import baselines, card, network, rule, schedule, zones
from policies.families.family import Parameters
from policies.families.policy import Policy
from policies.search.first_guess import FirstGuess, first_guess, trace
from policies.search.relaxed import Relaxed

if TYPE_CHECKING:
    from policies.search.descent import Descent

FamilyName = Literal["constant", "seasonal", "rule", "zones", "card", "adaptive"]
STEPS: dict[str, int] = {"constant": 80, "seasonal": 120, "rule": 100, "zones": 100, "card": 120, "adaptive": 600}
"""Gradient steps of each family's search."""


class Found(NamedTuple):
    policy: Policy
    x: Any = None
    """Its parameters, from which a search at another price can start."""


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
        self.found: dict[str, Found] = {}
        self._relaxed = Relaxed(scenario)
        self._descents: dict[str, Descent] = {}

    @cached_property
    def _guess(self) -> FirstGuess:
        return first_guess(self.scenario, self.seed)

    def best(self, family: FamilyName, steps: int | None = None) -> Policy:
        """The family's best policy at the scenario's price."""
        if family not in self.found:
            self.found[family] = self._descend(family, None, self.scenario.price, steps)
        return self.found[family].policy

    def tune(self, families: Sequence[FamilyName]) -> None:
        """Find several families' best policies side by side, after those that others start from."""
        self.best("constant")
        rest = [family for family in STEPS if family in families and (family != "adaptive" or "card" not in families)]
        in_threads(self.best, reversed(rest))  # The longest first.

    def baselines(self) -> dict[str, Policy]:
        """What every policy should be compared with."""
        untuned = {"none": baselines.no_trapping(self.scenario), "historical": baselines.historical(self.scenario)}
        return untuned | {"constant": self.best("constant"), "zones": self.best("zones")}

    def along(self, family: FamilyName, prices: list[float], steps: int) -> list[Policy]:
        """The family's best policy at each price in turn, each search starting from the last one's result."""
        self.best(family)
        x, policies = self.found[family].x, []
        for price in prices:
            policy, x = self._descend(family, x, price, steps)
            policies.append(policy)
        return policies

    def _descend(self, family: FamilyName, x: Any, price: float, steps: int | None) -> Found:
        from policies.search.descent import Descent

        check_family(family)
        steps = self.steps[family] if steps is None else steps
        check_count("The number of steps", steps, 1, 1_000_000)
        if family not in self._descents:
            self._descents[family] = Descent(self._relaxed, self._parameters(family))
        descent = self._descents[family]
        parameters = descent.parameters
        task = f"Tuning the {family} policy" + (f" at price {price:.3g}" if price != self.scenario.price else "")
        rng = stream(self.seed, Purpose.TUNING, 1 + list(STEPS).index(family))
        x = descent.run(parameters.start if x is None else x, steps, price, rng, task if self.progress else None)
        about = {"method": f"gradient search: {family}", "seed": self.seed, "steps": steps}
        return Found(Policy(parameters.family, parameters.finished(x), self.scenario.replace(price=price), about), x)

    def _parameters(self, family: FamilyName) -> Parameters:
        scenario, guess = self.scenario, self._guess
        if family == "constant":
            return schedule.parameters(scenario, guess.sets, seasonal=False)
        if family == "card":
            seen = trace(self.best("adaptive"), scenario, self.seed)
            return card.parameters(scenario, seen.observations, seen.sets)
        self.best("constant")
        constant = self.found["constant"].x
        if family == "seasonal":
            return schedule.parameters(scenario, constant, seasonal=True)
        if family == "adaptive":
            return network.parameters(scenario, constant, guess.mean, guess.scale, self.seed)
        return (rule if family == "rule" else zones).parameters(scenario, constant, guess.typical_rate)


def optimise(
    family: FamilyName = "adaptive",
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
