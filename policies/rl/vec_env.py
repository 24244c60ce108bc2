"""The batched simulator as a stable-baselines3 `VecEnv`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvObs, VecEnvStepReturn

from greencrab_env.coast.environments import OnCoast
from greencrab_env.envs.actions import ActionKind, to_action, to_sets
from greencrab_env.envs.base import EnvBase
from greencrab_env.scenario import ScenarioLike
from greencrab_env.scenario.coast import is_coast
from greencrab_env.simulation.limits import Limits
from greencrab_env.simulation.options import check_names
from greencrab_env.simulation.simulator import Reward
from greencrab_env.support.arrays import Array, Bools, Floats
from greencrab_env.support.errors import InputError


class GreenCrabVecEnv(EnvBase, VecEnv):
    """Many `GreenCrabEnv` episodes in one batch, with the same options; or, for a coast, `GreenCrabCoastEnv`'s.

    They end together and reset on that same step, with `terminal_observation` and `TimeLimit.truncated` in `info`.

    Args:
        num_envs: The episodes in the batch.
        scenario: A `Scenario` or `Coast`, or its name or file.
        reward: "loss" or "difference", as for `GreenCrabEnv`.
        shadow_traps: The shadow's sets a period (gear,). By default, the present programme's.
        action: "sets", "days" or "discrete-days", as for `GreenCrabEnv`.
        load: For an action in days, one day's sets (gear,). By default, the most effective mix.
    """

    def __init__(
        self,
        num_envs: int = 256,
        scenario: ScenarioLike = "drayton",
        reward: Reward = "loss",
        shadow_traps: Sequence[float] | None = None,
        action: ActionKind = "sets",
        load: Sequence[float] | None = None,
    ) -> None:
        if type(self) is GreenCrabVecEnv and is_coast(scenario):
            self.__class__ = _CoastVecEnv  # `__new__` would hide this signature.
        self._build(scenario, num_envs, reward, shadow_traps, action, load)
        self.np_random, self.render_mode, self._next_options = np.random.default_rng(), None, None
        super().__init__(num_envs, self._spaces.observation_space, self._spaces.action_space)

    def _infos(self, columns: dict[str, Any], **common: bool) -> list[dict[str, Any]]:
        shared = {"year": columns.pop("year"), "period": columns.pop("period"), **common}
        rows = zip(*(values.tolist() if values.ndim == 1 else values for values in columns.values()), strict=True)
        return [dict(zip(columns, row, strict=True), **shared) for row in rows]

    def set_options(self, options: Any = None) -> None:
        """For the next reset only. A list gives each environment its own `draw` and `abundance`."""
        if isinstance(options, list):
            for one in options:
                check_names(one)
            each = [one or {} for one in options]
            if len(each) != self.num_envs or any(
                set(one) != set(each[0]) or one.get("parameters") != each[0].get("parameters") for one in each
            ):
                raise InputError("These environments are one batch: give each the same kinds of option and parameters.")
            options = {name: x if name == "parameters" else [one[name] for one in each] for name, x in each[0].items()}
        check_names(options)
        self._next_options = options

    def reset(self) -> Floats:
        if self._seeds[0] is not None:
            self.np_random = np.random.default_rng(self._seeds[0])
            self._reset_seeds()
        options, self._next_options = self._next_options, None
        self._restart(options)
        self.reset_infos = self._infos(self._simulator.info())
        return self._simulator.observe()

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[Floats, Floats, Bools, list[dict[str, Any]]]:
        reward, outcome = self._simulator.step(self._spaces.sets(self._actions))
        observation, done = self._simulator.observe(), self._simulator.finished
        columns = self._simulator.info(outcome)
        if done:
            columns["terminal_observation"], observation = observation, self.reset()
        infos = self._infos(columns, **{"TimeLimit.truncated": done})
        return observation, reward.astype(np.float32), np.full(self.num_envs, done), infos

    def close(self) -> None:
        """There is nothing to release."""

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        if attr_name != "scenario" or len(set(self._get_indices(indices))) < self.num_envs:
            raise NotImplementedError(
                "These environments are one batch: only its scenario can be set, for all of them."
            )
        self.scenario = value

    def env_method(self, method_name: str, *method_args: Any, indices: Any = None, **method_kwargs: Any) -> list[Any]:
        raise NotImplementedError("These environments are one batch, with no methods of their own.")

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]


class _CoastVecEnv(OnCoast, GreenCrabVecEnv):
    """What `GreenCrabVecEnv` is when its scenario is a coast."""


class FullDays(VecEnvWrapper):
    """Scales an action's sets to the nearest whole number of full field days, since part of a day costs a whole one."""

    def __init__(self, venv: GreenCrabVecEnv) -> None:
        super().__init__(venv)
        self._programme = Limits(venv.scenario)

    def reset(self) -> VecEnvObs:
        return self.venv.reset()

    def step_async(self, actions: Array) -> None:
        limits = self._programme.limits
        self.venv.step_async(to_action(self._programme.full_days(to_sets(actions, limits)), limits))

    def step_wait(self) -> VecEnvStepReturn:
        return self.venv.step_wait()
