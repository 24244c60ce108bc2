"""Policy search as a plain function, for any optimiser."""

from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np

from greencrab_env import InputError, Scenario, load_scenario
from greencrab_env.scenario import ScenarioLike
from greencrab_env.simulation.simulator import MAX_KERNELS
from greencrab_env.support.arrays import Array
from greencrab_env.support.cores import in_threads
from greencrab_env.support.errors import check_count
from policies.evaluation.episodes import Purpose, stream
from policies.families import rule, schedule, zones
from policies.families.family import Parameters
from policies.families.policy import Policy
from policies.search.first_guess import first_guess
from policies.search.relaxed import Batch, Relaxed

Readable = Literal["constant", "seasonal", "rule", "zones"]


def _parameters(family: Readable, scenario: Scenario, typical_rate: float) -> Parameters:
    none = np.zeros(len(scenario.gears))
    if family in ("constant", "seasonal"):
        return schedule.parameters(scenario, none, family == "seasonal")
    return (rule if family == "rule" else zones).parameters(scenario, none, typical_rate)


class ScheduleProblem:
    """Minimise `problem(x)`, the mean loss per period, within `problem.bounds`.

    `form` is the family: "constant" (x is sets per period by gear), "seasonal" (the same for each period in turn), or
    one of the catch-rate rules "rule" and "zones"; `problem.names` labels x. The loss comes from the relaxed simulator
    on a fixed set of tuning episodes, so it is smooth and, for one seed, always the same. It is not a score: for
    that, pass `problem.policy(x)` to `policies.evaluate`. Only `gradient` loads JAX.
    """

    def __init__(
        self, form: Readable = "constant", scenario: ScenarioLike = "drayton", *, episodes: int = 1000, seed: int = 0
    ) -> None:
        self.scenario = scenario = load_scenario(scenario)
        check_count("The number of episodes", episodes, 1, MAX_KERNELS // 2 // (scenario.calendar.periods + 1))
        if form not in get_args(Readable):
            raise InputError(f"form must be one of {', '.join(get_args(Readable))}, not {form!r:.40}.")
        self._family = form
        self._typical_rate = first_guess(scenario, seed).typical_rate if form in ("rule", "zones") else 1
        self._relaxed, self._episodes, self._seed = Relaxed(scenario), episodes, seed
        self.names = list(self._parameters.names)
        self.bounds = list(zip(self._parameters.low.tolist(), self._parameters.high.tolist(), strict=True))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_parameters", "_batch", "_gradient")}

    @cached_property
    def _parameters(self) -> Parameters:
        return _parameters(self._family, self.scenario, self._typical_rate)

    @cached_property
    def _batch(self) -> Batch:
        draws, noise = self._relaxed.sample(stream(self._seed, Purpose.TUNING), self._episodes)
        # Double precision, so that an optimiser's finite differences see the slope and not the rounding.
        doubled = {name: getattr(draws, name).astype(float) for name in ("kernels", "hazards", "start")}
        return Batch(draws._replace(**doubled), noise)

    @cached_property
    def _gradient(self) -> Any:
        import jax

        def loss(x: Array, batch: Batch) -> Array:
            return self._loss(*self._objectives(x, batch))

        gradient, batch = jax.jit(jax.grad(loss)), jax.device_put(self._batch)
        return lambda x: gradient(x, batch)

    def _objectives(self, x: Array, batch: Batch) -> tuple[Array, Array]:
        return self._relaxed.objectives(self._parameters.family, self._parameters.arrays(x), batch)

    def _loss(self, damage: Array, cost: Array) -> Array:
        return damage + self.scenario.price * cost

    def _checked(self, x: Array) -> Array:
        x = np.asarray(x, float)
        if x.shape != (len(self.bounds),) or not np.isfinite(x).all():
            raise InputError(
                f"x must be {len(self.bounds)} finite numbers, as `names` lists them; got shape {x.shape}."
            )
        return x.clip(*np.transpose(self.bounds))

    def objectives(self, x: Array) -> tuple[float, float]:
        """Mean damage (by default kg of crab) and cost units per period. Here as everywhere, x is clipped to bounds."""
        damage, cost = self._objectives(self._checked(x), self._batch)
        return float(damage), float(cost)

    def __call__(self, x: Array) -> float:
        return self._loss(*self.objectives(x))

    def batch(self, xs: Array) -> Array:
        """The loss (candidate,) of each row of xs."""
        return np.array(in_threads(self, xs))

    def gradient(self, x: Array) -> Array:
        """The gradient of the loss with respect to x."""
        return np.asarray(self._gradient(self._checked(x)), float)

    def budget_left(self, x: Array) -> float:
        """The scenario's yearly budget less what x would spend: a constraint to keep at or above 0.

        An x that overspends is cut to fit, so the budget holds whether or not an optimiser uses this. A rule's
        spending follows the catch, and is known only after that cut, so for rules this is never negative.
        """
        if self.scenario.budget is None:
            return np.inf
        if self._parameters.family == "schedule":
            table = schedule.table_of(self._checked(x), self.scenario)
            return self.scenario.budget - float(schedule.yearly_cost(table, self.scenario))
        return self.scenario.budget - self.objectives(x)[1] * self.scenario.calendar.periods

    def policy(self, x: Array) -> Policy:
        """The policy that x stands for, in whole traps."""
        return Policy(self._parameters.family, self._parameters.finished(self._checked(x)), self.scenario)
