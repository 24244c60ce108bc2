"""A coast's Gymnasium environments: the bay's shells around a coast's simulator."""

from functools import partial
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from greencrab_env.coast.simulator import CoastSimulator
from greencrab_env.envs.actions import checked, label, to_sets
from greencrab_env.envs.base import EnvBase
from greencrab_env.envs.environments import GreenCrabEnv, GreenCrabVectorEnv
from greencrab_env.scenario.coast import Coast, CoastLike
from greencrab_env.simulation.observation import HIGH
from greencrab_env.simulation.simulator import Reward
from greencrab_env.support.arrays import Array, Floats, namespace
from greencrab_env.support.errors import InputError


def to_days(action: Array, coast: Coast, smooth: bool = False) -> Array:
    """The field days (..., bay) that an action asks for. Single precision must not spoil a whole number of them."""
    days = to_sets(action, np.array(coast.crew.days_per_period), whole=False)
    return days if smooth else namespace(days).round(days, 4)


def refuse_bay_options(*options: Any) -> None:
    if any(given is not None and not (isinstance(given, str) and given == "sets") for given in options):
        raise InputError("A coast's action is each bay's field days. Leave out action, load and shadow_traps.")


class CoastSpaces:
    """As `actions.Spaces`, for a coast."""

    def __init__(self, simulator: CoastSimulator) -> None:
        self.action_space = Box(-1, 1, (len(simulator.scenario.bays),), np.float32)
        self.observation_space = Box(-HIGH, HIGH, (len(simulator.observer.names),), np.float32)
        self.adopt(simulator)
        self.follow(simulator)

    def adopt(self, simulator: CoastSimulator) -> None:
        shapes = (len(simulator.scenario.bays),), (len(simulator.observer.names),)
        if shapes != (self.action_space.shape, self.observation_space.shape):
            raise InputError("That coast has other bays or observations than this environment. Make a new one.")
        label(self, simulator.scenario)

    def follow(self, simulator: CoastSimulator) -> None:
        self._coast, self._shape = simulator.scenario, (*simulator.batch, *self.action_space.shape)

    def sets(self, action: Any) -> Floats:
        return to_days(checked(action, self._shape), self._coast)


class OnCoast(EnvBase):
    """Makes a bay's environment a coast's."""

    _simulate: Any
    _simulator: Any
    _next: Any
    _spaces: Any

    def _build(self, scenario: Any, episodes: int | None, reward: Reward, *of_a_bay: Any) -> None:  # type: ignore[override]
        refuse_bay_options(*of_a_bay)
        self._simulate = partial(CoastSimulator, episodes=episodes, reward=reward)
        self._simulator = self._next = self._simulate(scenario)
        self._spaces = CoastSpaces(self._simulator)

    def fork(self, seed: int | None = None) -> Any:
        raise InputError("A coast's environment cannot be forked. A deepcopy replays its true future.")

    redraw = fork


class GreenCrabCoastEnv(OnCoast, GreenCrabEnv):
    """Share one crew and one budget among the bays of a coast. The figures are the bundled `coast`'s.

    Action: Box(-1, 1, (12,)): each bay's field days, linear from none to the crew's 10 a period. They are cut in
    proportion to fit the crew and the money, and made whole, so all ones is an even split. A bay's day uses its own
    best mix of gear.

    Observation: 220 numbers, named by `observation_names`: 16 for the coast and 17 for each bay. They hold the date,
    the money, the ocean outlook, each bay's recent days and catch, and what its scenario says of it.

    Reward: minus the weighted sum of the bays' damage, which is kg of crab left after trapping.

    Start: a random posterior draw for each bay. End: truncation after 10 years of 14 periods.

    Info: `year` and `period` just played; `field_days`, `biomass_kg` and `bay_damage` by bay; `catch` and `abundance`
    by bay and size; the weighted `damage`; the `cost`; and each bay's `draw`.

    Options of `reset`, for one episode: `draw` (bay,) and `abundance` (bay, size), or one for all; and `parameters`.

    Args:
        scenario: A `Coast`, the bundled one's name, or a TOML file.
        reward: "loss" or "difference", which adds back the damage of a shadow coast with the same luck and an even
            split. No action affects the shadow, so the best policy is the same, but it is easier to learn.
        render_mode: None, as a coast is not drawn.
    """

    metadata = {"render_modes": []}  # noqa: RUF012

    def __init__(self, scenario: CoastLike = "coast", reward: Reward = "loss", render_mode: None = None) -> None:
        if render_mode is not None:
            raise InputError("A coast's environment does not render. Leave out render_mode.")
        super().__init__(scenario, reward)  # type: ignore[arg-type]


class GreenCrabCoastVectorEnv(OnCoast, GreenCrabVectorEnv):
    """Many `GreenCrabCoastEnv` episodes in one batch. They end together, and reset on the next step.

    Args:
        num_envs: How many.
        scenario: A `Coast`, the bundled one's name, or a TOML file.
        reward: "loss" or "difference", as for `GreenCrabCoastEnv`.
        render_mode: None, as a coast is not drawn.
        max_episode_steps: Truncates episodes after so many periods.
    """

    def __init__(
        self,
        num_envs: int = 1,
        scenario: CoastLike = "coast",
        reward: Reward = "loss",
        render_mode: None = None,
        max_episode_steps: int | None = None,
    ) -> None:
        super().__init__(num_envs, scenario, reward, None, render_mode, max_episode_steps)  # type: ignore[arg-type]
