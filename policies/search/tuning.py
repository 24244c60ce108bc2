"""Finding the best policy of each family."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from greencrab_env import Coast, InputError, Scenario
from greencrab_env.scenario import ScenarioLike
from greencrab_env.scenario.coast import load_problem
from greencrab_env.support.arrays import Floats
from greencrab_env.support.cores import in_threads
from greencrab_env.support.errors import check_count
from policies.evaluation.episodes import Purpose, play, stream
from policies.families import baselines, network, rule, zones
from policies.families.family import Parameters
from policies.families.policy import Policy
from policies.search import calendars, card_tuning, loads
from policies.search.coast import CoastSearch
from policies.search.first_guess import first_guess

if TYPE_CHECKING:
    from policies.search.descent import Descent

FamilyName = Literal["constant", "seasonal", "rule", "zones", "card", "adaptive"]
STEPS: dict[str, int] = {"constant": 1, "seasonal": 1, "rule": 100, "zones": 100, "card": 120, "adaptive": 600}
"""Gradient steps of each family's search; for the card, the cards tried. A schedule's search ends by itself."""
WHOLE_DAYS = ("constant", "seasonal", "card")
"""These are searched for in whole field days, and the rest by gradients."""


def check_family(family: str) -> None:
    if family not in STEPS:
        raise InputError(f"The family must be one of {', '.join(STEPS)}, not {family!r}.")


@dataclass(frozen=True)
class Search:
    """Searches in one scenario, which share their starting points. For another, use `dataclasses.replace`.

    The rules start from the best constant effort, and the card and a crew's network from the best schedule.
    """

    scenario: Scenario
    seed: int = 0
    progress: bool = False
    effort: float = 1
    """Under 1, it shortens every search."""
    steps: Mapping[str, int] = field(default_factory=dict)
    """For the families that are not to take their usual STEPS."""
    given: Mapping[str, Policy] = field(default_factory=dict)
    """Policies to take as their families' best, without a search."""
    _found: dict[str, Policy] = field(default_factory=dict, init=False)
    _descents: dict[str, tuple["Descent", Any]] = field(default_factory=dict, init=False)  # with where each ended

    @property
    def episodes(self) -> int:
        """On which schedules in whole days are tried."""
        return max(round(calendars.EPISODES * self.effort), 32)

    @cached_property
    def scheduler(self) -> calendars.Scheduler:
        return calendars.Scheduler(self.scenario, self.seed, self.episodes, progress=self.progress)

    @cached_property
    def cards(self) -> card_tuning.CardTuner:
        return card_tuning.CardTuner(self.scenario, self.seed, 2 * self.episodes)

    @cached_property
    def response(self) -> card_tuning.Response:
        """How the best card departs from the best schedule."""
        return self.cards.tune(self._sets("seasonal"), self._steps("card"), self.progress)

    def best(self, family: FamilyName) -> Policy:
        """The family's best policy at the scenario's price."""
        check_family(family)
        if family not in self._found:
            check_count("The number of steps", self._steps(family), 1, 1_000_000)
            self._found[family] = self.given.get(family) or self._search(family)
        return self._found[family]

    def tune(self, families: Sequence[FamilyName]) -> dict[str, Policy]:
        """Several families' best policies, found side by side after those that others start from."""
        self.best("constant")
        if {"card", "adaptive"} & set(families):
            self.best("seasonal")
        in_threads(self.best, sorted(families, key=STEPS.__getitem__, reverse=True))  # The longest first.
        return {family: self.best(family) for family in families}

    def baselines(self) -> dict[str, Policy]:
        """What every policy should be compared with."""
        untuned = {"none": baselines.no_trapping(self.scenario), "historical": baselines.historical(self.scenario)}
        return untuned | self.tune(("constant", "zones"))

    def along(self, family: FamilyName, prices: list[float]) -> list[Policy]:
        """The family's best policy at each price in turn. A short descent starts from the last one's result."""
        if family in WHOLE_DAYS:
            return [replace(self, scenario=self.scenario.replace(price=price)).best(family) for price in prices]
        self.best(family)
        (descent, x), policies = self._descents[family], []
        for price in prices:
            policy, x = self._descend(family, descent, x, price, max(self._steps(family) // 4, 1))
            policies.append(policy)
        return policies

    def schedule(self, sets: Floats, family: FamilyName) -> Policy:
        """A policy for sets (period, gear) that were found in whole days."""
        return Policy("schedule", {"sets": sets}, self.scenario, {"method": f"whole days: {family}", "seed": self.seed})

    def _steps(self, family: FamilyName) -> int:
        return self.steps.get(family, max(round(STEPS[family] * max(self.effort, 0.2)), 1))

    def _sets(self, family: FamilyName) -> Floats:
        return self.best(family).arrays["sets"]

    def _search(self, family: FamilyName) -> Policy:
        if family == "card":
            return self.cards.card(self._sets("seasonal"), self.response)
        if family in WHOLE_DAYS:
            return self.schedule(self.scheduler.constant() if family == "constant" else self.scheduler.best(), family)
        from policies.search.descent import Descent

        descent = Descent.in_bay(self.scenario, self._parameters(family))
        start, price = descent.parameters.start, self.scenario.price
        for share in (1, 1 / 3):  # Long steps can drive a network to set no traps, where no gradient leads back.
            policy, x = self._descend(family, descent, start, price, self._steps(family), share)
            if not self._failed(
                policy, replace(policy, arrays={**policy.arrays, **descent.parameters.finished(start)})
            ):
                break
        self._descents[family] = descent, x
        return policy

    def _failed(self, found: Policy, start: Policy) -> bool:
        """Whether a search has ended over a tenth worse than it began."""
        after, before = (
            play(one, self.scenario, 128, self.seed, Purpose.SELECTION).loss.mean() for one in (found, start)
        )
        return after > before + 0.1 * abs(before)

    def _descend(
        self, family: FamilyName, descent: "Descent", x: Any, price: float, steps: int, share: float = 1
    ) -> tuple[Policy, Any]:
        task = f"Tuning the {family} policy" + (f" at price {price:.3g}" if price != self.scenario.price else "")
        rng = stream(self.seed, Purpose.TUNING, 1 + list(STEPS).index(family))
        x = descent.run(x, steps, price, rng, task if self.progress else None, share)
        about = {"method": f"gradient search: {family}", "seed": self.seed, "steps": steps}
        arrays = {**descent.parameters.finished(x), "full_days": np.True_}
        return Policy(descent.parameters.family, arrays, self.scenario.replace(price=price), about), x

    def _parameters(self, family: FamilyName) -> Parameters:
        scenario, guess = self.scenario, first_guess(self.scenario, self.seed)
        if family != "adaptive":
            module = rule if family == "rule" else zones
            return module.parameters(scenario, self._sets("constant").max(axis=0), guess.typical_rate)
        table = self._sets("seasonal")
        if (load := loads.daily_load(table, scenario)) is None:
            return network.parameters(scenario, table.mean(axis=0), guess.mean, guess.scale, self.seed)
        days, most = scenario.field_days(table), loads.Loads(scenario).most_days(load)
        return network.crew_parameters(days, most, load, guess.mean, guess.scale, self.seed)


def optimise(
    family: FamilyName = "adaptive",
    scenario: ScenarioLike = "drayton",
    *,
    steps: int | None = None,
    seed: int = 0,
    progress: bool = False,
) -> Policy:
    """The best policy of a family, tuned on episodes that no scoring uses.

    Args:
        family: A "constant" effort, a "seasonal" schedule or the field "card", which are searched for in whole field
            days; or the catch-rate rules "rule" and "zones" or an "adaptive" network, which are found by gradients.
            On a coast, "constant" and "seasonal" are fixed splits of the crew, and "rule" is the index rule.
        scenario: A `Scenario` or a `Coast`, its name or its file.
        steps: Gradient steps (by default 100 for a rule and 600 for the network), or the cards to try (120).
        seed: Chooses the tuning episodes.
        progress: Whether to show it.
    """
    if isinstance(scenario := load_problem(scenario), Coast):
        return CoastSearch(scenario, seed, progress).best(family, steps)
    return Search(scenario, seed, progress, steps={} if steps is None else {family: steps}).best(family)
