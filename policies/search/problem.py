"""Policy search as a plain function, for any optimiser."""

from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np

from greencrab_env import InputError, Scenario, load_scenario
from greencrab_env.scenario import ScenarioLike
from greencrab_env.simulation.pure import PureSimulator
from greencrab_env.simulation.simulator import MAX_KERNELS
from greencrab_env.support.arrays import Array, Floats
from greencrab_env.support.cores import in_threads
from greencrab_env.support.errors import check_count
from policies.evaluation.episodes import Purpose, stream
from policies.families import rule, schedule, zones
from policies.families.family import Parameters
from policies.families.policy import Policy
from policies.search.first_guess import first_guess
from policies.search.rollouts import Batch, Means, roll_out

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

    Args:
        form: The family of policy.
        scenario: A `Scenario`, or its name or file.
        episodes: The tuning episodes over which the loss is averaged.
        seed: Picks them.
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
        self._env, self._episodes, self._seed = PureSimulator(scenario), episodes, seed
        self.names = list(self._parameters.names)
        self.bounds = list(zip(self._parameters.low.tolist(), self._parameters.high.tolist(), strict=True))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_parameters", "_batch", "_gradient")}

    @cached_property
    def _parameters(self) -> Parameters:
        return _parameters(self._family, self.scenario, self._typical_rate)

    @cached_property
    def _batch(self) -> Batch:
        draws, noise = Batch.of(self._env, stream(self._seed, Purpose.TUNING), self._episodes)
        # Double precision, so that an optimiser's finite differences see the slope and not the rounding.
        doubled = {name: getattr(draws, name).astype(float) for name in ("kernels", "hazards", "start")}
        return Batch(draws._replace(**doubled), noise)

    @cached_property
    def _gradient(self) -> Any:
        import jax

        def loss(x: Array, batch: Batch) -> Array:
            return self._means(x, batch).loss

        gradient, batch = jax.jit(jax.grad(loss)), jax.device_put(self._batch)
        return lambda x: gradient(x, batch)

    def _means(self, x: Array, batch: Batch) -> Means:
        return roll_out(self._env, self._parameters.family, self._parameters.arrays(x), batch)

    def _checked(self, x: Array) -> Array:
        x = np.asarray(x, float)
        if x.shape != (len(self.bounds),) or not np.isfinite(x).all():
            raise InputError(
                f"x must be {len(self.bounds)} finite numbers, as `names` lists them; got shape {x.shape}."
            )
        return x.clip(*np.transpose(self.bounds))

    def objectives(self, x: Array) -> tuple[float, float]:
        """Mean damage (by default kg of crab) and cost units per period. Here as everywhere, x is clipped to bounds."""
        damage, cost, _ = self._means(self._checked(x), self._batch)
        return float(damage), float(cost)

    def __call__(self, x: Array) -> float:
        return float(self._means(self._checked(x), self._batch).loss)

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

    def _in_whole_days(self, x: Floats) -> Floats:
        """The schedule (period, gear) of full field days that comes closest to the loss of x.

        The loss counts a part of a day at that part of its cost, and a crew pays for a whole one. So each period's
        part is carried to the next, and worked once the parts add up. There are several ways to start that count.
        """
        limits, loss = self._env.dynamics.programme, self(x)
        sets, days, _ = limits.season(self._parameters.arrays(x)["sets"], smooth=True)
        whole = np.diff(np.floor(days.cumsum() + np.linspace(0.05, 0.95, 10)[:, None]), prepend=0)
        tables = np.unique(limits.season(limits.full_days(sets, whole)).sets, axis=0)
        return min(tables, key=lambda table: abs(self._scheduled(table) - loss))

    def _scheduled(self, table: Floats) -> float:
        """The loss of a schedule (period, gear) that has been through the limits, with its last days paid in full."""
        means = roll_out(self._env, "schedule", {"sets": table}, self._batch)
        return self.scenario.loss(means.damage, self.scenario.cost(table).mean())

    def policy(self, x: Array) -> Policy:
        """The policy that x stands for, in whole traps and, with a crew, in full field days."""
        family, x = self._parameters.family, self._checked(x)
        if self.scenario.crew and family == "schedule":
            return Policy(family, {"sets": self._in_whole_days(x)}, self.scenario)
        full_days = {"full_days": np.True_} if self.scenario.crew else {}
        return Policy(family, {**self._parameters.finished(x), **full_days}, self.scenario)
