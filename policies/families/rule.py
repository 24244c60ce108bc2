"""The catch-rate rule: `sets` at a `typical_rate` of catch, scaled by a power of the recent rate and by the season."""

import numpy as np

from greencrab_env import Scenario
from greencrab_env.simulation.observation import Observer
from greencrab_env.support.arrays import Array, Floats
from policies.families.family import RECENT, Arrays, Family, Knob, Parameters, with_knobs
from policies.families.words import effort

KNOBS = {"response": Knob(0, 2, 0.5), "floor": Knob(0, 1, 0.1), "late_factor": Knob(0.1, 4, 1)}


def sets(arrays: Arrays, observer: Observer, observation: Array) -> Array:
    # The offset keeps the gradient finite when nothing was caught.
    relative = observer.catch_rate(observation, RECENT) / arrays["typical_rate"] + 1e-3
    share = arrays["floor"] + (1 - arrays["floor"]) * relative ** arrays["response"]
    lateness = observer.period(observation) @ np.linspace(-0.5, 0.5, observer.periods)
    return (share * arrays["late_factor"] ** lateness)[..., None] * arrays["sets"]


def describe(arrays: Arrays, scenario: Scenario) -> str:
    return (
        f"In mid-season, at a recent catch of {arrays['typical_rate']:.2g} crabs a set: "
        f"{effort(arrays['sets'], scenario)}. A share {arrays['floor']:.2f} of that is fixed; the rest follows "
        f"the catch rate to the power {arrays['response']:.2f}. Over the season, effort changes by a factor "
        f"of {arrays['late_factor']:.2f}."
    )


FAMILY = Family(sets, describe)


def parameters(scenario: Scenario, constant: Floats, typical_rate: float) -> Parameters:
    return with_knobs("rule", scenario, constant, KNOBS, lambda named: {**named, "typical_rate": typical_rate})
