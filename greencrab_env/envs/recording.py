"""How the scorer watches an environment from inside, whatever wrappers surround it."""

from dataclasses import dataclass, field
from typing import NamedTuple

from greencrab_env.scenario import Scenario
from greencrab_env.simulation.dynamics import Outcome
from greencrab_env.simulation.options import Options
from greencrab_env.simulation.simulator import Simulator
from greencrab_env.support.arrays import Floats


class Period(NamedTuple):
    """One step of one episode, or of a batch (`...`)."""

    time: int
    wanted: Floats  # (..., gear) the sets asked for
    outcome: Outcome
    crabs: Floats  # (..., size) afterwards


@dataclass
class Recording:
    started: Simulator | None
    """The episode that every other policy plays."""
    options: Options | None
    """With which it was started."""
    periods: list[Period] = field(default_factory=list)
    resets: int = 0
    changed: bool = False
    """Whether the environment was made to play another world than that one."""

    def begin(self, scenario: Scenario, seed: int | None, options: Options | None) -> Simulator | None:
        """Note a reset. It gets the episode that has been started, unless it asks for something else."""
        started, self.started = self.started, None
        self.resets += 1
        self.changed = (
            started is None or seed is not None or (options or None) is not self.options or scenario != started.scenario
        )
        return None if self.changed else started
