"""The reference-point rule: a harvest control rule turned round for an invader.

Below the `lower` reference point of the slowly fading catch rate, a `floor` share of `sets` keeps watch; effort then
rises in a straight line, to all of `sets` at `lower` + `span`.
"""

from greencrab_env import Scenario
from greencrab_env.simulation.observation import Observer
from greencrab_env.support.arrays import Array, Floats
from policies.families.family import SLOW, Arrays, Family, Knob, Parameters, with_knobs
from policies.families.words import effort

KNOBS = {"lower": Knob(0, 3, 0.4), "span": Knob(0.05, 10, 0.4), "floor": Knob(0, 1, 0.5)}
"""`lower` and `span` are in units of the typical catch rate. They start at the usual 40% and 80% of it."""


def sets(arrays: Arrays, observer: Observer, observation: Array) -> Array:
    ramp = (observer.catch_rate(observation, SLOW) - arrays["lower"]) / arrays["span"]
    return (arrays["floor"] + (1 - arrays["floor"]) * ramp.clip(0, 1))[..., None] * arrays["sets"]


def describe(arrays: Arrays, scenario: Scenario) -> str:
    return (
        f"At up to {arrays['lower']:.2g} crabs a set over about a year: "
        f"{effort(arrays['floor'] * arrays['sets'], scenario)} a period, rising evenly to "
        f"{effort(arrays['sets'], scenario)} at {arrays['lower'] + arrays['span']:.2g} crabs a set."
    )


FAMILY = Family(sets, describe)


def parameters(scenario: Scenario, constant: Floats, typical_rate: float) -> Parameters:
    def in_crabs(named: Arrays) -> Arrays:
        return {**named, "lower": named["lower"] * typical_rate, "span": named["span"] * typical_rate}

    return with_knobs("zones", scenario, constant, KNOBS, in_crabs)
