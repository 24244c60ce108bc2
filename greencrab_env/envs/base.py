"""What the environments have in common: a simulator, and a scenario that can be changed between episodes."""

from collections.abc import Sequence
from copy import deepcopy
from functools import partial
from typing import Any, Self

import numpy as np

from greencrab_env.envs.actions import ActionKind, Spaces, action_space
from greencrab_env.envs.recording import Recording
from greencrab_env.scenario import Scenario, ScenarioLike
from greencrab_env.simulation.options import Options
from greencrab_env.simulation.simulator import Reward, Simulator
from greencrab_env.support.errors import InputError

_FIXED = {"reward", "shadow_traps", "action", "load", *Scenario.model_fields} - {"name"}


class EnvBase:
    _recording: Recording | None = None
    np_random: np.random.Generator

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
    def scenario(self) -> Any:
        """A `Scenario` or a `Coast`. Another with the same spaces may be assigned, and holds from the next reset."""
        return self._next.scenario

    @scenario.setter
    def scenario(self, scenario: ScenarioLike) -> None:
        simulator = self._simulate(scenario)
        self._spaces.adopt(simulator)
        self._next = simulator

    def set_wrapper_attr(self, name: str, value: Any, *, force: bool = True) -> bool:
        if name in _FIXED:
            raise InputError(
                f"Setting {name} here would change nothing. Make a new environment or, for a setting of the "
                'scenario, use set_wrapper_attr("scenario", scenario.replace(...)).'
            )
        if force or hasattr(self, name):
            setattr(self, name, value)
        return hasattr(self, name)

    def _restart(self, options: Options | None, seed: int | None = None) -> None:
        if self._recording and (started := self._recording.begin(self.scenario, seed, options)):
            vars(self._next).update(vars(started))
        else:
            self._next.reset(self.np_random, options)
        self._simulator = self._next
        self._spaces.follow(self._simulator)

    def fork(self, seed: int | None = None) -> Self:
        """A copy of the present state with a future of its own, for planning. A `deepcopy` would replay the true one.

        The copy keeps the true crabs, the posterior draw and the regime. It draws anew the catches, the catchability,
        the winters, any change, and the recruits that have not yet arrived.

        Args:
            seed: Forks with one seed meet the same luck, whatever their actions. By default each meets its own.
        """
        labels = vars(self._spaces.action_space)["scenario"]
        shared = self._simulator.dynamics, self._simulator.observer, self._simulator.scenario, labels
        other = deepcopy(self, {id(part): part for part in shared} | {id(self._recording): None})
        other.redraw(seed)
        return other

    def redraw(self, seed: int | None = None) -> None:
        """Give this environment a new future, as `fork` gives its copy. Call it on a deep copy of a wrapped one."""
        self.np_random = np.random.default_rng(seed)
        self._simulator.redraw(self.np_random)
