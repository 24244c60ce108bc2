"""Other people's agents, which read observations and give actions through whatever wrappers they learnt behind.

Nothing here imports stable-baselines3: its models and wrappers are known by their attributes.
"""

import re
from collections.abc import Callable
from copy import copy
from inspect import signature
from typing import Any

import gymnasium
import numpy as np

from greencrab_env import Coast, GreenCrabCoastEnv, GreenCrabEnv, InputError, Scenario
from greencrab_env.coast.environments import CoastSpaces
from greencrab_env.coast.simulator import CoastSimulator
from greencrab_env.envs.actions import Spaces, scenario_of
from greencrab_env.simulation.simulator import Simulator
from greencrab_env.support.arrays import Array, Floats
from policies.families.baselines import in_scenario, unplaced
from policies.families.policy import Policy

Decide = Callable[..., tuple[Floats, Array]]
"""As `Policy.sets`."""

PREDICT = "predict(observations, state, episode_start, deterministic) -> (actions, state)"
_BYSTANDERS = {
    *("Monitor", "RecordEpisodeStatistics", "RecordVideo", "RenderCollection", "HumanRendering", "NormalizeReward"),
    *("Autoreset", "OrderEnforcing", "PassiveEnvChecker", "VecMonitor", "VecCheckNan", "VecVideoRecorder"),
}
"""The libraries' wrappers that change neither observations nor actions nor episodes."""
_FORGETFUL = {
    *("NormalizeObservation", "FrameStackObservation", "FlattenObservation", "TimeAwareObservation", "TimeLimit"),
    *("RescaleObservation", "DtypeObservation", "DelayObservation", "RescaleAction", "ClipAction", "ClipReward"),
}
"""Those that carry nothing from one episode to the next, once their statistics are frozen."""
_REMEDY = (
    "Give evaluate the environment as it was in training: env=VecNormalize.load(statistics, "
    "GreenCrabVecEnv(1, scenario)), or env=your_wrappers(gymnasium.make(...))."
)


def _among(wrapper: Any, names: set[str]) -> bool:
    """A user's own class of the same name is not."""
    kind = type(wrapper)
    return kind.__name__ in names and kind.__module__.startswith(("gymnasium.", "stable_baselines3."))


def _layers(env: Any) -> list[Any]:
    """An environment and those of its Gymnasium wrappers that matter, the innermost first."""
    if not isinstance(env, gymnasium.Wrapper):
        return [env]
    return _layers(env.env) + [env] * (not _among(env, _BYSTANDERS))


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
        self._vector_wrappers: list[Any] = []  # VecNormalize and VecFrameStack, the innermost first
        self.layers: list[Any] = []
        """The single environment in which it must be played, and its wrappers; or none, if a batch will do."""
        self.side_by_side = self.changed_world = False
        self._actions = getattr(model, "action_space", None)
        self.scenarios = [] if unplaced(model) else [*filter(None, [scenario_of(model)])]
        """The scenario that it learnt in and those of its environments, as far as they are known."""
        if env is not None:
            self._unwrap(env)
            self.model = in_scenario(model, self.scenarios[-1])
        elif self.is_baselines and model.get_env() is not None:
            self._unwrap(model.get_env())
        elif scaling := getattr(model, "get_vec_normalize_env", lambda: None)():
            self._vector_wrappers.append(scaling)

    def _unwrap(self, env: Any) -> None:
        while "venv" in getattr(env, "__dict__", ()):
            if _among(env, {"VecNormalize", "VecFrameStack"}):
                self._vector_wrappers.insert(0, env)
            elif not _among(env, _BYSTANDERS):
                raise InputError(
                    f"{self.name} cannot be scored through {type(env).__name__}. If that changes observations or "
                    "actions, use a Gymnasium wrapper in its place; if not, give evaluate an env without it."
                )
            env = env.venv
        envs = [None] if isinstance(env, gymnasium.vector.VectorWrapper) else getattr(env, "envs", [env])
        layers, *others = map(_layers, envs)
        if any([*map(type, other)] != [*map(type, layers)] for other in others):
            raise InputError(f"The environments of {self.name} have different wrappers. Give one of them as env.")
        env, wrappers = layers[0], layers[1:]
        if hasattr(env, "remotes"):  # A SubprocVecEnv, whose wrappers are out of reach.
            names = () if env.closed else re.findall(r"<(\w+)[< ]", env.env_method("__str__", indices=0)[0])
            if set(names) - {"GreenCrabEnv", "GreenCrabCoastEnv", *_BYSTANDERS}:
                raise InputError(f"{self.name} has wrappers in other processes. {_REMEDY}")
        elif isinstance(env, GreenCrabEnv):
            # Any other agent may hold the environment and look at it, as a planner does.
            blind = self.is_baselines or isinstance(self.model, Policy)
            ours = type(env) in (GreenCrabEnv, GreenCrabCoastEnv)
            self.side_by_side = blind and ours and all(_among(w, _FORGETFUL) for w in wrappers)
            self.layers = layers if wrappers or not self.side_by_side else []
        elif not type(env).__module__.startswith(("greencrab_env.", "policies.")) or scenario_of(env) is None:
            raise InputError(
                f"The env of {self.name} must be a green crab environment in VecNormalize, or a single one in "
                "Gymnasium's wrappers. Open statistics with VecNormalize.load(path, GreenCrabVecEnv(1, scenario))."
            )
        elif steps := getattr(env, "max_episode_steps", None):
            raise InputError(
                f"The vector environment of {self.name} ends its episodes early. To score such episodes, "
                f"give env=gymnasium.make(..., max_episode_steps={steps})."
            )
        self._actions = getattr(env, "single_action_space", env.action_space)
        for own in filter(None, map(scenario_of, [env, *(other[0] for other in others if not wrappers)])):
            # It replaces its own record, which cannot hold a damage function.
            self.scenarios = [*(one for one in self.scenarios if one.to_dict() != own.to_dict()), own]

    def _check_spaces(self, scenario: Scenario | Coast, spaces: Spaces | CoastSpaces) -> None:
        name, model = self.name, self.model
        outer = self.layers[-1] if self.layers else spaces
        stacks = [wrapper for wrapper in self._vector_wrappers if _stacks(wrapper)]
        observations, actions = (stacks or [outer])[-1].observation_space, outer.action_space
        shape = spaces.observation_space.shape
        if (self.layers and self.layers[0]._spaces.observation_space.shape != shape) or (
            getattr(model, "observation_space", observations).shape != observations.shape
        ):
            raise InputError(
                f"{name} does not read observations of shape {shape}. Give the scenario that it learnt in. "
                f"If it learnt behind wrappers: {_REMEDY}"
            )
        own = getattr(model, "action_space", actions)
        if own != actions or not np.array_equal(getattr(own, "load", 0), getattr(actions, "load", 0)):
            raise InputError(f"{name} does not act in {actions}, or has another load for a field day. {_REMEDY}")
        if self.scenarios and (learnt := _layout(self.scenarios[0])) != _layout(scenario):
            raise InputError(
                f"{name} learnt with {learnt}, not {_layout(scenario)}, so its actions would mean something else. "
                "Score it in a scenario with the same."
            )
        if self.is_baselines and not self.layers and not stacks:
            # Our spaces carry their scenario, so a space without one beside a space with one is a wrapper's.
            replaced = hasattr(model.observation_space, "scenario") != hasattr(model.action_space, "scenario")
            if replaced or model.observation_space != observations:
                raise InputError(f"{name} learnt behind a wrapper that changes observations or actions. {_REMEDY}")

    def _check_statistics(self, periods: int, space: gymnasium.spaces.Box) -> None:
        name, model = self.name, self.model
        scalings = [wrapper for wrapper in self._vector_wrappers if not _stacks(wrapper)]
        active = [scaling for scaling in scalings if scaling.norm_obs]
        steps = getattr(model, "num_timesteps", 2) / getattr(model, "n_envs", 1)
        for layer in (*active, *self.layers):
            if getattr(getattr(layer, "obs_rms", None), "count", np.inf) < min(steps / 2, 1000):
                raise InputError(f"The statistics that normalise {name}'s observations are new, not its own. {_REMEDY}")
        if not self.is_baselines or self.layers:
            return
        if model._last_obs is None:
            # Only an on-policy model keeps this for VecNormalize alone.
            scaled = model._last_original_obs is not None and not hasattr(model, "replay_buffer")
            missing = scaled and not scalings
        else:
            last = model._last_obs[:, -len(space.low) :]
            within = (last >= space.low) & (last <= space.high)
            raw = within.all() and (np.sort(last[:, :periods]) == np.eye(periods)[-1]).all()
            if raw and active:
                raise InputError(f"{name} learnt on raw observations, but its env normalises them. Leave that env out.")
            missing = not raw and not active
        if missing:
            raise InputError(f"{name} learnt on normalised or changed observations, and would get raw ones. {_REMEDY}")

    def check(self, simulator: Simulator | CoastSimulator) -> Spaces | CoastSpaces:
        """Refuse a simulator in which its score would be wrong. Returns the spaces through which it acts there."""
        spaces: Spaces | CoastSpaces
        if isinstance(simulator, CoastSimulator):
            spaces, periods = CoastSpaces(simulator), simulator.world.periods
        else:
            in_days = hasattr(self._actions, "load")
            spaces, periods = Spaces(simulator, copy(self._actions) if in_days else None), simulator.dynamics.periods
        self._check_spaces(simulator.scenario, spaces)
        self._check_statistics(periods, spaces.observation_space)
        return spaces

    def predict(self, observation: Array, state: Any, episode_start: Array) -> tuple[Array, Any]:
        """The model's actions behind the vector wrappers. The state is the model's, and the frames stacked so far."""
        own, frames = state or (None, dict[int, Any]())
        for index, wrapper in enumerate(self._vector_wrappers):
            if not _stacks(wrapper):
                observation = wrapper.normalize_obs(observation)
            elif index in frames:
                observation = frames[index].update(observation, np.zeros_like(episode_start), [])[0].copy()
            else:
                like = wrapper.stacked_obs
                order = "first" if getattr(like, "channels_first", False) else "last"
                frames[index] = type(like)(len(episode_start), like.n_stack, like.observation_space, order)
                observation = frames[index].reset(observation).copy()
        answer = self.model.predict(observation, state=own, episode_start=episode_start, deterministic=True)
        if not isinstance(answer, tuple) or len(answer) != 2:
            raise InputError(f"{self.name} must return a pair: {PREDICT}.")
        return answer[0], (answer[1], frames)

    def decider(self, simulator: Simulator | CoastSimulator) -> Decide:
        """What chooses the sets, or a coast's days, in a batch of episodes, for an agent with no `layers`."""
        spaces = self.check(simulator)

        def decide(observation: Floats, state: Any, episode_start: Array) -> tuple[Floats, Array]:
            action, state = self.predict(observation, state, episode_start)
            return spaces.sets(action), state

        return decide


def _stacks(wrapper: Any) -> bool:
    return "stacked_obs" in vars(wrapper)


def _layout(scenario: Scenario | Coast) -> str:
    if isinstance(scenario, Coast):
        return f"a coast of {len(scenario.bays)} bays and the observation {scenario.observation}"
    limits = ", ".join(f"{gear.name} {gear.limit}" for gear in scenario.gears)
    return f"the limits {limits} and the observation {scenario.observation}"
