"""What the three environments have in common: a simulator, and a scenario that can be changed between episodes."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from greencrab_env.envs.actions import ActionKind, Spaces, action_space
from greencrab_env.scenario import Scenario, ScenarioLike
from greencrab_env.simulation.simulator import Reward, Simulator
from greencrab_env.support.errors import InputError

_FIXED = {"reward", "shadow_traps", "action", "load", *Scenario.model_fields} - {"name"}


class EnvBase:
    def _build(
        self,
        scenario: ScenarioLike,
        episodes: int | None,
        reward: Reward,
        shadow_traps: Sequence[float] | None,
        action: ActionKind,
        load: Sequence[float] | None,
    ) -> None:
        self._simulate = partial(Simulator, episodes=episodes, reward=reward, shadow_traps=shadow_traps)
        self._simulator = self._next = self._simulate(scenario)
        self._spaces = Spaces(self._simulator, action_space(self._simulator, action, load))

    @property
    def observation_names(self) -> list[str]:
        return self._simulator.observer.names

    @property
    def scenario(self) -> Scenario:
        """Another with the same gears and observation may be assigned, and holds from the next reset."""
        return self._next.scenario

    @scenario.setter
    def scenario(self, scenario: ScenarioLike) -> None:
        simulator = self._simulate(scenario)
        if simulator.observer.names != self.observation_names or (
            len(simulator.scenario.gears) != len(self.scenario.gears)
        ):
            raise InputError("That scenario has other gears or observations than this environment. Make a new one.")
        self._next = simulator
        self._spaces.label(simulator.scenario)

    def set_wrapper_attr(self, name: str, value: Any, *, force: bool = True) -> bool:
        if name in _FIXED:
            raise InputError(
                f"Setting {name} here would change nothing. Make a new environment or, for a setting of the "
                'scenario, use set_wrapper_attr("scenario", scenario.replace(...)).'
            )
        if force or hasattr(self, name):
            setattr(self, name, value)
        return hasattr(self, name)

    def _check_options(self, options: Mapping[str, Any] | None, *known: str) -> None:
        if unknown := set(options or ()) - set(known):
            raise InputError(
                f"reset has no option {unknown.pop()!r}. To change the problem, assign the environment's scenario."
            )

    def _restart(self, rng: np.random.Generator) -> None:
        self._simulator = self._next
        self._spaces.follow(self._simulator)
        self._simulator.reset(rng)
