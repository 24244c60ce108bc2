"""The Gymnasium environments: one episode, and a batch."""

from collections.abc import Mapping, Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from greencrab_env.envs.actions import ActionKind
from greencrab_env.envs.base import EnvBase
from greencrab_env.envs.render import RENDERERS
from greencrab_env.scenario import ScenarioLike
from greencrab_env.simulation.simulator import Reward
from greencrab_env.support.arrays import Array, Bools, Floats
from greencrab_env.support.errors import InputError, check_count


class GreenCrabEnv(EnvBase, gymnasium.Env):
    """Set traps for European green crab, one period at a time. The figures are the scenario `drayton`'s.

    Action: Box(-1, 1, (3,)) for Fukui, minnow and shrimp traps, linear from no sets to the gear's limit
    (300, 300, 200), rounded to whole one-day sets and cut to fit any yearly budget.

    Observation: 39 numbers, named by `observation_names`: the period, the budget left, and log1p of fading sums
    of effort by gear and catch by size. The scenario's `observation` picks another set.

    Reward: minus the loss, which is kg of crab left after trapping + 0.02 × cost units. With
    `reward="difference"`, the loss of a shadow population is added back: one with the same recruits and winters,
    trapped with `shadow_traps` sets a period (the historical effort by default). No action affects the shadow,
    so the best policy is the same, but the recruitment noise that drowns a learner's signal cancels.

    Start: a random posterior draw, with its fitted 2020 adults. End: truncation after 10 years of 14 periods.

    Info: `year` and `period` just played (from 0), `traps` by gear, `catch` by size, `cost`, `damage`, `loss`,
    `biomass_kg` of the crabs that did the damage, and `abundance` by size at the start of the next period; the
    posterior's `draw`; and whether the limits changed the sets asked for, `overridden`.

    With a crew, as in `GreenCrabField-v0`, the sets are also brought within the crew's limits, `info` has `field_days`,
    and the observation ends with those of the season's last open period.

    Options of `reset`, for one episode: the posterior's `draw`, the starting `abundance` (size,), and `parameters`.

    Args:
        scenario: A `Scenario`, or its name or file.
        reward: "loss", or "difference" for the loss of a shadow population less one's own.
        shadow_traps: The shadow's sets a period (gear,). By default, the present programme's.
        render_mode: "ansi", "rgb_array" or None.
        action: "sets"; or, with a crew, whole field days: "days" is Box(-1, 1, (1,)) and "discrete-days" a Discrete.
        load: For an action in days, one day's sets (gear,). By default, the gears that remove the most for the time.
    """

    metadata = {"render_modes": list(RENDERERS), "render_fps": 4}  # noqa: RUF012

    def __init__(
        self,
        scenario: ScenarioLike = "drayton",
        reward: Reward = "loss",
        shadow_traps: Sequence[float] | None = None,
        render_mode: str | None = None,
        action: ActionKind = "sets",
        load: Sequence[float] | None = None,
    ) -> None:
        if render_mode not in (None, *RENDERERS):
            raise InputError(f"render_mode must be one of {', '.join(RENDERERS)}, not {render_mode!r}.")
        self._build(scenario, None, reward, shadow_traps, action, load)
        self.action_space, self.observation_space = self._spaces.action_space, self._spaces.observation_space
        self.render_mode = render_mode
        self._info: dict[str, Any] = {}

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Floats, dict[str, Any]]:
        super().reset(seed=seed)
        self._restart(options, seed)
        self._info = self._simulator.info()
        return self._simulator.observe(), self._info

    def step(self, action: Array) -> tuple[Floats, float, bool, bool, dict[str, Any]]:
        simulator, wanted = self._simulator, self._spaces.sets(action)
        observation, reward, outcome = simulator.step_and_observe(wanted)
        if self._recording:
            self._recording.note(simulator, wanted, outcome)
        self._info = simulator.info(outcome)
        return observation, float(reward), False, simulator.finished, self._info

    def render(self) -> Any:
        if not self._info:
            raise ResetNeeded("Call reset() before render().")
        return RENDERERS[self.render_mode](self._simulator.scenario, self._info) if self.render_mode else None


class GreenCrabVectorEnv(EnvBase, VectorEnv):
    """Many `GreenCrabEnv` episodes in one batch. They end together, and reset on the next step.

    Args:
        num_envs: The episodes in the batch.
        scenario: A `Scenario`, or its name or file.
        reward: "loss" or "difference", as for `GreenCrabEnv`.
        shadow_traps: The shadow's sets a period (gear,). By default, the present programme's.
        render_mode: Must be None.
        max_episode_steps: Truncates episodes after so many periods. By default they run to the scenario's end.
        action: "sets", "days" or "discrete-days", as for `GreenCrabEnv`.
        load: For an action in days, one day's sets (gear,). By default, the most effective mix.
    """

    metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP, "render_modes": []}  # noqa: RUF012

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioLike = "drayton",
        reward: Reward = "loss",
        shadow_traps: Sequence[float] | None = None,
        render_mode: None = None,
        max_episode_steps: int | None = None,
        action: ActionKind = "sets",
        load: Sequence[float] | None = None,
    ) -> None:
        if render_mode is not None:
            raise InputError('These environments do not render. For that, use vectorization_mode="sync".')
        if max_episode_steps is not None:
            check_count("max_episode_steps", max_episode_steps, 1, 10**9)
        self._build(scenario, num_envs, reward, shadow_traps, action, load)
        self.num_envs, self.max_episode_steps, spaces = num_envs, max_episode_steps, self._spaces
        self.single_action_space, self.single_observation_space = spaces.action_space, spaces.observation_space
        self.action_space = batch_space(self.single_action_space, num_envs)
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self._ended = False

    def _batched(self, info: dict[str, Any]) -> dict[str, Any]:
        info |= {name: np.full(self.num_envs, info[name]) for name in ("year", "period")}
        masks = np.ones((len(info), self.num_envs), bool)
        return info | {f"_{name}": mask for name, mask in zip(info, masks, strict=True)}

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Floats, dict[str, Any]]:
        mask = True
        if isinstance(options, Mapping):
            options = dict(options)
            mask = options.pop("reset_mask", True)
        if isinstance(seed, Sequence) or not np.all(mask):
            raise InputError(
                "These environments reset together, from one seed. "
                'For several seeds or a reset_mask, use vectorization_mode="sync".'
            )
        super().reset(seed=seed)
        self._restart(options)
        self._ended = False
        return self._simulator.observe(), self._batched(self._simulator.info())

    def step(self, actions: Array) -> tuple[Floats, Floats, Bools, Bools, dict[str, Any]]:
        if self._ended:
            reward, (observation, info) = np.zeros(self.num_envs), self.reset()
        else:
            reward, outcome = self._simulator.step(self._spaces.sets(actions))
            observation, info = self._simulator.observe(), self._batched(self._simulator.info(outcome))
            self._ended = self._simulator.finished or self._simulator.time == self.max_episode_steps
        return observation, reward, np.zeros(self.num_envs, bool), np.full(self.num_envs, self._ended), info
