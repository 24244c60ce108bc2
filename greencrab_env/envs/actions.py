"""Actions and spaces. The simulator counts effort in sets; an action runs from -1 (none) to 1 (a gear's limit)."""

from typing import Any

import numpy as np
from gymnasium.spaces import Box

from greencrab_env.scenario import Scenario
from greencrab_env.simulation.observation import HIGH
from greencrab_env.simulation.simulator import Simulator
from greencrab_env.support.arrays import Floats
from greencrab_env.support.errors import InputError


def to_action(sets: Floats, limits: Floats) -> Floats:
    """The action (..., gear) that asks for these sets, or for the limits if they are lower."""
    return (2 * sets / limits - 1).clip(-1, 1).astype(np.float32)


def to_sets(action: Floats, limits: Floats) -> Floats:
    """The whole sets (..., gear) that an action asks for; beyond ±1 it is clipped."""
    return np.rint((np.clip(action, -1, 1, dtype=float) + 1) * (limits / 2))


def scenario_of(holder: Any) -> Scenario | None:
    """The scenario of an environment, or of a model that has kept one's spaces, if it can be told."""
    if isinstance(own := getattr(holder, "scenario", None), Scenario):
        return own
    for space in ("observation_space", "action_space"):
        if settings := getattr(getattr(holder, space, None), "scenario", None):
            return Scenario.from_dict(settings, "The scenario that the model learnt in")
    return None


class Spaces:
    """A simulator's spaces, and the check of the actions that come to it from outside."""

    def __init__(self, simulator: Simulator, before: "Spaces | None" = None) -> None:
        self._limits = simulator.dynamics.limits
        self.action_space = Box(-1, 1, self._limits.shape, np.float32)
        self.observation_space = Box(0, HIGH, (len(simulator.observer.names),), np.float32)
        if before:  # Wrappers and models hold the old ones.
            self.action_space, self.observation_space = before.action_space, before.observation_space
        self.label(simulator.scenario)
        self._shape, self._halves = (*simulator.batch, len(self._limits)), (self._limits / 2).tolist()
        self._one = None if simulator.batch else self._shape

    def label(self, scenario: Scenario) -> None:
        """Write the scenario on the spaces. A saved model keeps those, and so can be scored where it learnt."""
        for space in (self.action_space, self.observation_space):
            vars(space)["scenario"] = scenario.to_dict()

    def sets(self, action: Any) -> Floats:
        if type(action) is np.ndarray and action.shape == self._one and action.dtype.kind == "f":
            sets = action.tolist()  # The usual case, without NumPy's cost per call.
            for gear, half in enumerate(self._halves):
                if not -1.0 <= sets[gear] <= 1.0:
                    break
                sets[gear] = float(round(half * (sets[gear] + 1.0)))
            else:
                return np.array(sets)
        try:
            action = np.asarray(action, float)
        except (TypeError, ValueError):
            raise InputError("An action must be an array of numbers; `predict` returns (action, state).") from None
        if action.shape != self._shape:
            raise InputError(f"An action must have shape {self._shape}, not {action.shape}.")
        if not np.isfinite(action).all():
            raise InputError("An action must be finite; this one holds NaN or infinity.")
        return to_sets(action, self._limits)
