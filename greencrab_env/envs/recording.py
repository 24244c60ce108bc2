"""How the scorer watches an environment from inside, whatever wrappers surround it."""

from copy import copy
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from greencrab_env.scenario import Scenario
from greencrab_env.simulation.options import Options
from greencrab_env.simulation.simulator import Simulator
from greencrab_env.support.arrays import Floats


class Period(NamedTuple):
    """One step of one episode, or of a batch (`...`)."""

    time: int
    wanted: Floats  # (..., gear) the sets asked for, or a coast's days (..., bay)
    outcome: Any  # an `Outcome` or a `CoastOutcome`
    crabs: Floats  # afterwards


@dataclass
class Recording:
    started: Simulator | None
    """The episode that every other policy plays."""
    options: Options
    """With which it was started."""
    periods: list[Period] = field(default_factory=list)
    resets: int = 0
    changed: bool = False
    """Whether the environment was made to play another world than that one."""

    def begin(self, scenario: Scenario, seed: int | None, options: Options | None) -> Simulator | None:
        """Note a reset. It gets the episode that has been started, unless it asks for something else."""
        started, self.started = self.started, None
        self.resets += 1
        asked, own = options or {}, self.options
        same = set(asked) == set(own) and all(np.array_equal(asked[name], own[name]) for name in own)
        self.changed = started is None or seed is not None or not same or scenario != started.scenario
        return None if self.changed else started

    def note(self, simulator: Simulator, wanted: Floats, outcome: Any) -> None:
        """Keep the period just played. It is copied, as a wrapper may change the arrays of `info` in place."""
        self.periods.append(Period(simulator.time - 1, wanted, outcome._make(map(copy, outcome)), simulator.crabs))
