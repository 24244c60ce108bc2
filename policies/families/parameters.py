"""Families of readable policies, each described by a vector x of bounded numbers."""

from typing import Literal, NamedTuple, get_args

import numpy as np

from greencrab_env import InputError, Scenario
from greencrab_env._support.arrays import Array
from policies.families import baselines, rules
from policies.families.policy import Policy

FormName = Literal["constant", "seasonal", "rule", "zones"]


class Knob(NamedTuple):
    low: float
    high: float
    start: float


KNOBS: dict[str, dict[str, Knob]] = {
    "constant": {},
    "seasonal": {},
    "rule": {"response": Knob(0, 2, 0.5), "floor": Knob(0, 1, 0.1), "late_factor": Knob(0.1, 4, 1)},
    # The reference points start at the usual 40% and 80% of the mean catch rate.
    "zones": {"lower": Knob(0, 3, 0.4), "span": Knob(0.05, 10, 0.4), "floor": Knob(0, 1, 0.5)},
}
"""What follows the sets in x. `lower` and `span` are in units of the typical catch rate."""


class Form:
    """x is sets per period by gear (for "seasonal", period after period), and then the form's KNOBS."""

    def __init__(self, name: FormName, scenario: Scenario, typical_rate: float = 1) -> None:
        if name not in get_args(FormName):
            raise InputError(f"form must be one of {', '.join(get_args(FormName))}, not {name!r:.40}.")
        self.scenario, self.typical_rate, self.knobs = scenario, typical_rate, KNOBS[name]
        self.kind: str = name if self.knobs else "schedule"
        self.rows = scenario.calendar.periods if name == "seasonal" else 1
        labels = [f"[{period}]" for period in range(self.rows)] if name == "seasonal" else [""]
        self.names = [gear.name + label for label in labels for gear in scenario.gears] + list(self.knobs)
        self.bounds = [(0.0, float(gear.limit)) for gear in scenario.gears] * self.rows
        self.bounds += [(float(knob.low), float(knob.high)) for knob in self.knobs.values()]

    def start(self, constant: Array) -> Array:
        """The x that is nearest to a constant effort (gear,)."""
        return np.append(np.tile(constant, self.rows), [knob.start for knob in self.knobs.values()])

    def table(self, x: Array) -> Array:
        """The sets (period, gear) that x asks for, before any feedback or budget."""
        sets = x[: len(x) - len(self.knobs)].reshape(self.rows, -1)
        return sets * np.ones((self.scenario.calendar.periods, 1))

    def arrays(self, x: Array) -> rules.Arrays:
        if self.kind == "schedule":
            return {"sets": baselines.within_budget(self.table(x), self.scenario)}
        arrays = {"sets": self.table(x)[0], **dict(zip(self.knobs, x[-len(self.knobs) :], strict=True))}
        if self.kind == "rule":
            return arrays | {"typical_rate": self.typical_rate}
        return arrays | {name: arrays[name] * self.typical_rate for name in ("lower", "span")}

    def policy(self, x: Array) -> Policy:
        if self.kind == "schedule":
            return baselines.affordable(self.table(x), self.scenario)
        return Policy(self.kind, {name: np.asarray(value) for name, value in self.arrays(x).items()}, self.scenario)
