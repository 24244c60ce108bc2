"""Actions and spaces. The simulator counts effort in sets; an action stands for sets, or for whole field days."""

from collections.abc import Sequence
from typing import Any, Literal, get_args

import numpy as np
from gymnasium.spaces import Box, Discrete

from greencrab_env.scenario import Scenario
from greencrab_env.scenario.coast import Coast
from greencrab_env.scenario.programme import MAX_DAYS
from greencrab_env.simulation import loops
from greencrab_env.simulation.observation import HIGH
from greencrab_env.simulation.simulator import Simulator
from greencrab_env.support.arrays import Array, Floats, namespace
from greencrab_env.support.errors import InputError

ActionKind = Literal["sets", "days", "discrete-days"]
_FLOATS = np.dtype(np.float32), np.dtype(float)


def to_action(sets: Floats, limits: Floats) -> Floats:
    """The action (..., gear) that asks for these sets, or for the limits if they are lower."""
    return (2 * sets / limits - 1).clip(-1, 1).astype(np.float32)


def to_sets(action: Array, limits: Floats, whole: bool = True) -> Array:
    """The sets (..., gear) that an action asks for; beyond ±1 it is clipped."""
    xp = namespace(action)
    sets = (xp.clip(xp.asarray(action, float), -1, 1) + 1) * (limits / 2)
    return xp.rint(sets) if whole else sets


def checked(action: Any, shape: tuple[int, ...]) -> Floats:
    """An action from outside, as an array of finite numbers in this shape."""
    try:
        action = np.asarray(action, float)
    except (TypeError, ValueError):
        raise InputError("An action must be an array of numbers; `predict` returns (action, state).") from None
    if action.shape != shape:
        raise InputError(f"An action must have shape {shape}, not {action.shape}.")
    if not np.isfinite(action).all():
        raise InputError("An action must be finite; this one holds NaN or infinity.")
    return action


def label(holder: Any, scenario: Scenario | Coast) -> None:
    """Write the scenario on a holder's spaces. A saved model keeps those, and so can be scored where it learnt."""
    vars(holder.action_space)["scenario"] = vars(holder.observation_space)["scenario"] = scenario.to_dict()


def scenario_of(holder: Any) -> Any:
    """The scenario of an environment, or of a model that has kept one's spaces, if it can be told."""
    if isinstance(own := getattr(holder, "scenario", None), Scenario | Coast):
        return own
    for space in ("observation_space", "action_space"):
        if settings := getattr(getattr(holder, space, None), "scenario", None):
            kind = Coast if "bays" in settings else Scenario
            return kind.from_dict(settings, "The scenario that the model learnt in")
    return None


def _best_load(simulator: Simulator) -> Floats:
    """A field day (gear,) filled with the gears in order of the first spring's damage that they remove for the time."""
    scenario, sampler = simulator.scenario, simulator.sampler
    assert scenario.crew
    crabs = (sampler.start.mean(axis=0) + 1e-9) * simulator.dynamics.harm
    worth = np.median(sampler.hazards @ crabs, axis=0) / [gear.handling for gear in scenario.gears]
    load, time = np.zeros(len(worth)), scenario.crew.sets_per_day
    for index in np.argsort(-worth):
        gear = scenario.gears[index]
        most = gear.limit // (scenario.crew.days_per_period or 1)
        load[index] = min((time + 1e-9) // gear.handling, most, np.inf if gear.owned is None else gear.owned)
        time -= load[index] * gear.handling
    return load


def action_space(simulator: Simulator, kind: ActionKind = "sets", load: Sequence[float] | None = None) -> Any:
    """The space of one episode's actions. One in field days carries its `load` and its `most_days`."""
    scenario, limits = simulator.scenario, simulator.dynamics.limits
    if kind not in get_args(ActionKind):
        raise InputError(f"action must be one of {', '.join(get_args(ActionKind))}, not {kind!r}.")
    if kind == "sets":
        if load is not None:
            raise InputError('load is the sets of one field day, so it needs action="days" or "discrete-days".')
        return Box(-1, 1, limits.shape, np.float32)
    if scenario.crew is None:
        raise InputError(f"Scenario {scenario.name} has no [crew], and so no field days. Add one, or act in sets.")
    try:
        daily = _best_load(simulator) if load is None else np.array(load, float)
    except (TypeError, ValueError):
        daily = np.zeros(0)
    if daily.shape != limits.shape or not (np.isfinite(daily) & (daily >= 0) & (daily == np.rint(daily))).all():
        raise InputError(f"load must be {len(limits)} whole numbers of sets, one for each gear.")
    days = np.arange(1, 1 + (scenario.crew.days_per_period or MAX_DAYS))
    days = days[(days[:, None] * daily <= limits).all(axis=1)]
    if not len(days) or (scenario.field_days(days[:, None] * daily) != days).any():
        raise InputError(
            f"In {scenario.name}, the sets {daily.astype(int).tolist()} are too many or too few for one field day. "
            "Make the environment with a load that fills the crew's day, within the gears' limits."
        )
    space = Box(-1, 1, (1,), np.float32) if kind == "days" else Discrete(len(days) + 1)
    vars(space).update(load=daily, most_days=len(days))
    return space


class Spaces:
    """A simulator's spaces, and the way from the actions that come to it from outside to sets."""

    def __init__(self, simulator: Simulator, actions: Any = None) -> None:
        self.action_space = action_space(simulator) if actions is None else actions
        self.observation_space = Box(0, HIGH, (len(simulator.observer.names),), np.float32)
        self._load = getattr(self.action_space, "load", None)
        self._names, self._gears = simulator.observer.names, len(simulator.scenario.gears)
        self.adopt(simulator)
        self.follow(simulator)

    def adopt(self, simulator: Simulator) -> None:
        """Refuse a simulator in which the spaces would mean something else, or else write its scenario on them."""
        if simulator.observer.names != self._names or len(simulator.scenario.gears) != self._gears:
            raise InputError("That scenario has other gears or observations than this environment. Make a new one.")
        if self._load is not None:
            action_space(simulator, "days", self._load)
        label(self, simulator.scenario)

    def follow(self, simulator: Simulator) -> None:
        """Take the gears' limits and the number of episodes from the simulator that plays next."""
        self._limits, self._shape = simulator.dynamics.limits, (*simulator.batch, *self.action_space.shape)

    def decode(self, action: Array, whole: bool = True) -> Array:
        """The sets (..., gear) that an action asks for, unchecked, on NumPy and on JAX."""
        if self._load is None:
            return to_sets(action, self._limits, whole)
        xp, most = namespace(action), self.action_space.most_days
        days = (
            to_sets(action, np.array([most]), whole) if self.action_space.shape else xp.clip(action, 0, most)[..., None]
        )
        return xp.minimum(days * self._load, self._limits)

    def sets(self, action: Any) -> Floats:
        if self._load is None and type(action) is np.ndarray and action.dtype in _FLOATS:  # The usual case.
            sets = np.empty(self._shape)
            if action.shape == self._shape and loops("acting").to_sets(action.ravel(), self._limits, sets):
                return sets
        action = checked(action, self._shape)
        if not self.action_space.shape and not np.isin(action, range(self.action_space.n)).all():
            raise InputError(f"An action must be a whole number of field days from 0 to {self.action_space.n - 1}.")
        return self.decode(action)
