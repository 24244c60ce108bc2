"""Finding the best policy of each family."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from greencrab_env import InputError, Scenario, load_scenario
from greencrab_env.scenario import ScenarioLike
from greencrab_env.support.arrays import Floats
from greencrab_env.support.cores import in_threads
from greencrab_env.support.errors import check_count
from policies.evaluation.episodes import Purpose, stream
from policies.families import baselines, card, network, rule, schedule, zones
from policies.families.family import Parameters
from policies.families.policy import Policy
from policies.search import calendars, card_tuning, loads
from policies.search.first_guess import FirstGuess, first_guess, trace
from policies.search.relaxed import Relaxed

if TYPE_CHECKING:
    from policies.search.descent import Descent

FamilyName = Literal["constant", "seasonal", "rule", "zones", "card", "adaptive"]
STEPS: dict[str, int] = {"constant": 80, "seasonal": 120, "rule": 100, "zones": 100, "card": 120, "adaptive": 600}
"""Gradient steps of each family's search; for a crew's card, the cards tried."""
WHOLE_DAYS = ("constant", "seasonal", "card")


class Found(NamedTuple):
    policy: Policy
    x: Any = None
    """Its parameters, from which a search at another price can start."""


def check_family(family: str) -> None:
    if family not in STEPS:
        raise InputError(f"The family must be one of {', '.join(STEPS)}, not {family!r}.")


class Search:
    """Searches in one scenario, which share their starting points and their compiled gradients.

    Each family starts from the best constant effort, except the card, which starts from the adaptive policy. With a
    crew, the families in WHOLE_DAYS need no gradients, and the card and the network start from the best schedule.
    An `effort` under 1 shortens every search.
    """

    def __init__(self, scenario: Scenario, seed: int = 0, progress: bool = False, effort: float = 1) -> None:
        self.scenario, self.seed, self.progress, self.effort = scenario, seed, progress, effort
        self.steps = {family: round(steps * max(effort, 0.2)) for family, steps in STEPS.items()}
        self.episodes = max(round(calendars.EPISODES * effort), 32)
        """On which schedules in whole days are tried."""
        self.found: dict[str, Found] = {}
        self._relaxed = Relaxed(scenario)
        self._descents: dict[str, Descent] = {}

    def changed(self, scenario: Scenario) -> "Search":
        """A search like this one, in another scenario."""
        return Search(scenario, self.seed, self.progress, self.effort)

    @cached_property
    def _guess(self) -> FirstGuess:
        return first_guess(self.scenario, self.seed)

    @cached_property
    def scheduler(self) -> calendars.Scheduler:
        return calendars.Scheduler(self.scenario, self.seed, self.episodes, progress=self.progress)

    @cached_property
    def cards(self) -> card_tuning.CardTuner:
        return card_tuning.CardTuner(self.scenario, self.seed, 2 * self.episodes)

    def best(self, family: FamilyName, steps: int | None = None) -> Policy:
        """The family's best policy at the scenario's price."""
        check_family(family)
        if family not in self.found:
            steps = self.steps[family] if steps is None else steps
            check_count("The number of steps", steps, 1, 1_000_000)
            if self.scenario.crew and family in WHOLE_DAYS:
                self.found[family] = self._in_whole_days(family, steps)
            else:
                self.found[family] = self._descend(family, None, self.scenario.price, steps)
        return self.found[family].policy

    def tune(self, families: Sequence[FamilyName]) -> None:
        """Find several families' best policies side by side, after those that others start from."""
        self.best("constant")
        if self.scenario.crew and {"card", "adaptive"} & set(families):
            self.best("seasonal")
        in_card = "card" in families and not self.scenario.crew
        rest = [family for family in STEPS if family in families and not (family == "adaptive" and in_card)]
        in_threads(self.best, reversed(rest))  # The longest first.

    def baselines(self) -> dict[str, Policy]:
        """What every policy should be compared with."""
        untuned = {"none": baselines.no_trapping(self.scenario), "historical": baselines.historical(self.scenario)}
        return untuned | {"constant": self.best("constant"), "zones": self.best("zones")}

    def along(self, family: FamilyName, prices: list[float], steps: int) -> list[Policy]:
        """The family's best policy at each price in turn, each descent starting from the last one's result."""
        if self.scenario.crew and family in WHOLE_DAYS:
            return [self.changed(self.scenario.replace(price=price)).best(family) for price in prices]
        self.best(family)
        x, policies = self.found[family].x, []
        for before, price in pairwise([self.scenario.price, *prices]):
            start = None if x is None else self._descents[family].parameters.repriced(x, price / before)
            policy, x = self._descend(family, start, price, steps)
            policies.append(policy)
        return policies

    def schedule(self, sets: Floats, family: FamilyName) -> Policy:
        """A policy for sets (period, gear) that were found in whole days."""
        return Policy("schedule", {"sets": sets}, self.scenario, {"method": f"whole days: {family}", "seed": self.seed})

    def _in_whole_days(self, family: FamilyName, steps: int) -> Found:
        if family == "card":
            table = self.best("seasonal").arrays["sets"]
            response = self.cards.tune(table, steps, self.progress)
            return Found(self.cards.card(table, response), response)
        table = self.scheduler.constant() if family == "constant" else self.scheduler.best()
        return Found(self.schedule(table, family), table.max(axis=0))

    def _descend(self, family: FamilyName, x: Any, price: float, steps: int) -> Found:
        from policies.search.descent import Descent

        if family not in self._descents:
            self._descents[family] = Descent(self._relaxed, self._parameters(family))
        descent = self._descents[family]
        parameters = descent.parameters
        task = f"Tuning the {family} policy" + (f" at price {price:.3g}" if price != self.scenario.price else "")
        rng = stream(self.seed, Purpose.TUNING, 1 + list(STEPS).index(family))
        x = descent.run(parameters.start if x is None else x, steps, price, rng, task if self.progress else None)
        about = {"method": f"gradient search: {family}", "seed": self.seed, "steps": steps}
        arrays = {**parameters.finished(x), **({"full_days": np.True_} if self.scenario.crew else {})}
        return Found(Policy(parameters.family, arrays, self.scenario.replace(price=price), about), x)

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
            table = self.best("seasonal").arrays["sets"] if scenario.crew else None
            if table is None or (load := loads.daily_load(table, scenario)) is None:
                return network.parameters(scenario, constant, guess.mean, guess.scale, self.seed)
            days, most = scenario.field_days(table), loads.most_days(load, scenario)
            return network.crew_parameters(days, most, load, guess.mean, guess.scale, self.seed)
        return (rule if family == "rule" else zones).parameters(scenario, constant, guess.typical_rate)


def optimise(
    family: FamilyName = "adaptive",
    scenario: ScenarioLike = "drayton",
    *,
    steps: int | None = None,
    seed: int = 0,
    progress: bool = False,
) -> Policy:
    """The best policy of a family, mostly by gradients through the relaxed simulator.

    The families are a "constant" effort, a "seasonal" schedule, the catch-rate rules "rule" and "zones", the field
    "card", and an "adaptive" network. For a crew, the first two and the card are searched for in whole field days.
    """
    return Search(load_scenario(scenario), seed, progress).best(family, steps)
