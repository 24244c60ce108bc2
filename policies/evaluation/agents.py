"""Other people's agents, which read observations and give actions through whatever wrappers they learnt behind.

Nothing here imports stable-baselines3: its models and wrappers are known by their attributes.
"""

import warnings
from collections.abc import Callable
from copy import deepcopy
from inspect import signature
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector.utils import concatenate, create_empty_array

from greencrab_env import GreenCrabEnv, InputError, Scenario
from greencrab_env.envs.actions import Spaces, scenario_of
from greencrab_env.simulation.observation import HIGH
from greencrab_env.simulation.simulator import Simulator
from greencrab_env.support.arrays import Array, Floats

Decide = Callable[..., tuple[Floats, Array]]
"""As `Policy.sets`."""

PREDICT = "predict(observations, state, episode_start, deterministic) -> (actions, state)"
_BYSTANDERS = {
    *("Monitor", "RecordEpisodeStatistics", "RecordVideo", "RenderCollection", "HumanRendering", "NormalizeReward"),
    *("TimeLimit", "Autoreset", "OrderEnforcing", "PassiveEnvChecker", "VecMonitor", "VecCheckNan", "VecVideoRecorder"),
}
"""Wrappers that change neither observations nor actions."""
_REMEDY = (
    "Give evaluate the environment as it was in training: env=VecNormalize.load(statistics, "
    "GreenCrabVecEnv(1, scenario)), or env=your_wrappers(gymnasium.make(...))."
)


class _Started(GreenCrabEnv):
    """One episode of a batch, already begun, which keeps a record of the sets made."""

    def __init__(self, simulator: Simulator, spaces: Spaces) -> None:
        self._simulator, self._spaces = simulator, spaces
        self.action_space, self.observation_space = spaces.action_space, spaces.observation_space
        self.made: list[Floats] = []

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Floats, dict[str, Any]]:
        return self._simulator.observe(), self._simulator.info()

    def step(self, action: Array) -> tuple[Floats, float, bool, bool, dict[str, Any]]:
        step = super().step(action)
        self.made.append(step[-1]["traps"])
        return step


class Agent:
    """Anything with stable-baselines3's `predict`, and the wrappers of `env`: by default the one that it holds."""

    def __init__(self, model: Any, name: str = "The policy", env: Any = None) -> None:
        try:
            signature(model.predict).bind(None, state=None, episode_start=None, deterministic=True)
        except (AttributeError, TypeError):
            raise InputError(
                f"{name} is not a policy. Use policies.load or policies.fixed, or give an object with {PREDICT}."
            ) from None
        self.model, self.name = model, name
        self.is_baselines = hasattr(model, "_last_original_obs")
        """Whether it is a model of stable-baselines3."""
        self._scalings: list[Any] = []  # VecNormalize, the innermost first
        self._wrappers: list[gymnasium.Wrapper] = []  # likewise
        self.scenarios = [*filter(None, [scenario_of(model)])]
        """The scenario that it learnt in and that of its environment, as far as they are known."""
        if env is not None:
            self._unwrap(env, given=True)
        elif self.is_baselines and model.get_env() is not None:
            self._unwrap(model.get_env(), given=False)
        elif scaling := getattr(model, "get_vec_normalize_env", lambda: None)():
            self._scalings.append(scaling)

    def _unwrap(self, env: Any, given: bool) -> None:
        while "venv" in getattr(env, "__dict__", ()):
            if hasattr(type(env), "normalize_obs"):
                self._scalings.insert(0, env)
            elif (kind := type(env).__name__) not in _BYSTANDERS:
                problem = f"{self.name} cannot be scored through {kind}. If that changes observations or actions, "
                if given:
                    raise InputError(problem + "use a Gymnasium wrapper in its place; if not, leave it out.")
                warnings.warn(problem + "this score is wrong: use a Gymnasium wrapper in its place.", stacklevel=2)
            env = env.venv
        env = getattr(env, "envs", [env])[0] if not isinstance(env, gymnasium.vector.VectorWrapper) else None
        while isinstance(env, gymnasium.Wrapper):
            if not isinstance(env, gymnasium.RewardWrapper) and type(env).__name__ not in _BYSTANDERS:
                self._wrappers.insert(0, env)
            env = env.env
        if hasattr(env, "remotes"):  # A SubprocVecEnv, whose wrappers are out of reach.
            kinds = () if env.closed else (gymnasium.ObservationWrapper, gymnasium.ActionWrapper)
            if any(env.env_is_wrapped(kind, 0)[0] for kind in kinds):
                raise InputError(f"{self.name} has wrappers in other processes. {_REMEDY}")
        elif given and scenario_of(env) is None:
            raise InputError(
                f"The env of {self.name} must be a green crab environment in VecNormalize, or a single one in "
                "Gymnasium's wrappers. Open statistics with VecNormalize.load(path, GreenCrabVecEnv(1, scenario))."
            )
        if own := scenario_of(env):  # It replaces its own record, which cannot hold a damage function.
            self.scenarios = [*(one for one in self.scenarios if one.to_dict() != own.to_dict()), own]

    def _check_spaces(self, simulator: Simulator, spaces: Spaces) -> None:
        name, model, scenario = self.name, self.model, simulator.scenario
        inner, outer = (self._wrappers[0].env, self._wrappers[-1]) if self._wrappers else (spaces, spaces)
        observations, actions = outer.observation_space, outer.action_space
        shape = spaces.observation_space.shape
        if inner.observation_space.shape != shape or (
            getattr(model, "observation_space", observations).shape != observations.shape
        ):
            raise InputError(
                f"{name} does not read observations of shape {shape}. Give the scenario that it learnt in. "
                f"If it learnt behind wrappers: {_REMEDY}"
            )
        if getattr(model, "action_space", actions) != actions:
            raise InputError(f"{name} does not act in {actions}. {_REMEDY}")
        if self.scenarios and (learnt := _layout(self.scenarios[0])) != _layout(scenario):
            raise InputError(
                f"{name} learnt with {learnt}, not {_layout(scenario)}, so its actions would mean something else. "
                "Score it in a scenario with the same."
            )
        if self.is_baselines and not self._wrappers:
            # Our spaces carry their scenario, so a space without one beside a space with one is a wrapper's.
            replaced = hasattr(model.observation_space, "scenario") != hasattr(model.action_space, "scenario")
            if replaced or model.observation_space != observations:
                raise InputError(f"{name} learnt behind a wrapper that changes observations or actions. {_REMEDY}")

    def _check_statistics(self, periods: int) -> None:
        name, model = self.name, self.model
        scalings = [scaling for scaling in self._scalings if scaling.norm_obs]
        steps = getattr(model, "num_timesteps", 2) / getattr(model, "n_envs", 1)
        for layer in (*scalings, *self._wrappers):
            if getattr(getattr(layer, "obs_rms", None), "count", np.inf) < min(steps / 2, 1000):
                raise InputError(f"The statistics that normalise {name}'s observations are new, not its own. {_REMEDY}")
        if not self.is_baselines or self._wrappers:
            return
        if (last := model._last_obs) is None:
            # Only an on-policy model keeps this for VecNormalize alone.
            scaled = model._last_original_obs is not None and not hasattr(model, "replay_buffer")
            missing = scaled and not self._scalings
        else:
            raw = ((last >= 0) & (last <= HIGH)).all() and (np.sort(last[:, :periods]) == np.eye(periods)[-1]).all()
            if raw and scalings:
                raise InputError(f"{name} learnt on raw observations, but its env normalises them. Leave that env out.")
            missing = not raw and not scalings
        if missing:
            raise InputError(f"{name} learnt on normalised or changed observations, and would get raw ones. {_REMEDY}")

    def _predict(self, observation: Array, **more: Array) -> tuple[Array, Array]:
        for scaling in self._scalings:
            observation = scaling.normalize_obs(observation)
        answer = self.model.predict(observation, deterministic=True, **more)
        if not isinstance(answer, tuple) or len(answer) != 2:
            raise InputError(f"{self.name} must return a pair: {PREDICT}.")
        return answer

    def _wrapped(self, env: gymnasium.Env) -> gymnasium.Env:
        for wrapper in self._wrappers:
            try:
                env = deepcopy(wrapper, {id(wrapper.env): env, id(wrapper.unwrapped): env.unwrapped})
            except TypeError as error:
                raise InputError(
                    f"The wrapper {type(wrapper).__name__} of {self.name} cannot be copied: {error}. "
                    "Give evaluate an env without it."
                ) from None
            if hasattr(type(env), "update_running_mean"):
                env.update_running_mean = False  # type: ignore[attr-defined]
        return env

    def _play_singly(self, simulator: Simulator) -> Floats:
        """The sets (step, episode, gear) that come of playing each episode alone, in its own copy of the wrappers."""
        singles = simulator.singles()
        spaces, steps = Spaces(singles[0]), simulator.scenario.steps
        started = [_Started(single, spaces) for single in singles]
        envs = [self._wrapped(env) for env in started]
        space = envs[0].observation_space
        seen, state, first = [env.reset()[0] for env in envs], None, True
        while playing := [index for index, env in enumerate(started) if len(env.made) < steps]:
            empty: Any = create_empty_array(space, len(seen))
            observations = concatenate(space, seen, empty)
            actions, state = self._predict(observations, state=state, episode_start=np.full(len(envs), first))
            for index in playing:
                seen[index], first = envs[index].step(actions[index])[0], False
        return np.array([env.made for env in started], float).swapaxes(0, 1)

    def decider(self, simulator: Simulator) -> Decide:
        """What chooses the sets in a simulator that has just been reset."""
        spaces = Spaces(simulator)
        self._check_spaces(simulator, spaces)
        self._check_statistics(simulator.dynamics.periods)
        if self._wrappers:  # The batch has the same random streams, so the same sets bring the same catches.
            made = self._play_singly(simulator)
            return lambda *_, **__: (made[simulator.time], None)

        def decide(observation: Floats, **more: Array) -> tuple[Floats, Array]:
            action, state = self._predict(observation, **more)
            return spaces.sets(action), state

        return decide


def _layout(scenario: Scenario) -> str:
    limits = ", ".join(f"{gear.name} {gear.limit}" for gear in scenario.gears)
    return f"the limits {limits} and the observation {scenario.observation}"
