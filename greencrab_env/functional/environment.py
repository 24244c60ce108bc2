"""gymnax's interface around the pure simulator."""

import sys
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from greencrab_env.coast.environments import refuse_bay_options
from greencrab_env.envs.actions import ActionKind, Spaces, action_space
from greencrab_env.functional.random import KeyedGenerator, SampledCrabs
from greencrab_env.model.equations import SIZES
from greencrab_env.scenario import ScenarioLike
from greencrab_env.scenario.coast import is_coast, load_problem
from greencrab_env.simulation.draws import EpisodeSampler
from greencrab_env.simulation.noise import Expected, Noise
from greencrab_env.simulation.observation import HIGH
from greencrab_env.simulation.options import Options, checked, sample_with, sampler_with
from greencrab_env.simulation.pure import EnvState, PureSimulator
from greencrab_env.simulation.simulator import Simulator
from greencrab_env.support.arrays import Array, when
from greencrab_env.support.errors import InputError

Step = tuple[Array, EnvState, Array, Array, dict[str, Array]]
_method = partial(jax.jit, static_argnums=0)


class EnvParams(NamedTuple):
    """The posterior, as the arrays that episodes draw on. `Environment.params_with` derives them from parameters."""

    rows: Array
    """(row,) The draws that a reset picks among."""
    start: Array
    """(draw, size) The crabs at the start."""
    hazards: Array
    """(draw, gear, size) Of one set."""
    recruit_sizes: Array
    """(draw, size) The share of the recruits in each bin."""
    kernels: Array
    """(stage, draw, size before, size after) Growth and survival."""
    parameters: dict[str, Array]
    """(draw, ...) By name. Those of recruitment, winter and catchability are read at each reset."""
    max_steps_in_episode: int
    """The scenario's periods, or fewer."""

    def replace(self, **changes: Any) -> "EnvParams":
        """A copy with some of the fields changed, as in gymnax."""
        return self._replace(**changes)


class Space(NamedTuple):
    """As gymnax's `Box` or, if it has an `n`, its `Discrete`."""

    low: float
    high: float
    shape: tuple[int, ...]
    dtype: Any
    n: int | None = None

    def sample(self, key: Array) -> Array:
        if self.n:
            return jax.random.randint(key, (), 0, self.n)
        return jax.random.uniform(key, self.shape, self.dtype, self.low, self.high)

    def contains(self, x: Array) -> Array:
        return jnp.all((x >= self.low) & (x <= self.high))


def space(low: float, high: float, shape: tuple[int, ...]) -> Any:
    """A `Space`, discrete if it has no shape; or gymnax's own if that is in use, as its wrappers ask for the class."""
    if gymnax := sys.modules.get("gymnax.environments.spaces"):
        return gymnax.Box(low, high, shape, np.float32) if shape else gymnax.Discrete(high + 1)
    return Space(low, high, shape, np.float32) if shape else Space(low, high, (), np.int32, int(high + 1))


def _settled(tree: Any) -> Any:
    """With every number in JAX's default type of its kind, so that reset and step give one type and compile once."""
    return jax.tree.map(lambda x: jnp.asarray(x, float if jnp.result_type(x).kind == "f" else int), tree)


class Environment(PureSimulator):
    """One episode of `GreenCrabEnv` as pure functions, for `jax.jit`, `vmap`, `scan` and, if relaxed, `grad`.

    Actions, observations, rewards and `info` are that environment's.

    Args:
        scenario: A `Scenario`, or its name or file.
        relaxed: Whether crabs, sets and field days are fractional, as for `make`.
        action: "sets", "days" or "discrete-days".
        load: For an action in days, one day's sets (gear,). By default, the most effective mix.
    """

    def __init__(
        self,
        scenario: ScenarioLike = "drayton",
        relaxed: bool = False,
        action: ActionKind = "sets",
        load: Sequence[float] | None = None,
    ) -> None:
        super().__init__(scenario)
        simulator = Simulator(self.scenario)
        self.name, self.relaxed, self.observation_names = self.scenario.name, relaxed, self.observer.names
        self._spaces = Spaces(simulator, action_space(simulator, action, load))
        own = self._spaces.action_space
        self.num_actions = int(own.shape[0] if own.shape else own.n)

    @cached_property
    def default_params(self) -> EnvParams:
        """Those of the scenario."""
        return self.params_with({})

    def params_with(self, parameters: Mapping[str, float]) -> EnvParams:
        """The `params` with some of the model's parameters fixed at values, by name. Nothing compiles again."""
        sampler = sampler_with(self.sampler, {"parameters": parameters})
        if added := sampler.parameters.keys() - self.sampler.parameters.keys():
            raise InputError(
                f"This scenario's model has no {min(added)}. Set it in the scenario that you give to make."
            )
        kernels = sampler.kernels[np.arange(len(sampler.start))].swapaxes(-1, -2)
        tables = sampler.start, sampler.hazards, sampler.recruit_sizes, kernels
        read = {name: sampler.parameters[name] for name, x in self.sampler.parameters.items() if x.ndim < 3}
        with jax.ensure_compile_time_eval():
            return EnvParams._make((*_settled((sampler.rows, *tables, read)), self.scenario.steps))

    def action_space(self, params: EnvParams | None = None) -> Space:
        """Has `low`, `high`, `shape`, `dtype`, `sample(key)` and `contains(x)`; and, if discrete, `n`."""
        own = self._spaces.action_space
        return space(-1.0, 1.0, own.shape) if own.shape else space(0, int(own.n) - 1, ())

    def observation_space(self, params: EnvParams | None = None) -> Space:
        """Like `action_space`. `observation_names` labels the entries."""
        return space(0.0, HIGH, (len(self.observation_names),))

    def get_obs(self, state: EnvState, params: EnvParams | None = None, key: Array = None) -> Array:
        """A state's observation (feature,), as after a `fork`. It depends on neither `params` nor a `key`."""
        return self.observe(state)

    def is_terminal(self, state: EnvState, params: EnvParams) -> Array:
        """Whether the `state` has played all the periods that the scenario and the `params` allow."""
        return state.time >= jnp.minimum(params.max_steps_in_episode, self.scenario.steps)

    def _sampler(self, params: EnvParams) -> EpisodeSampler:
        tables = {name: getattr(params, name) for name in ("rows", "start", "hazards", "recruit_sizes")}
        return self.sampler.using(params.parameters, **tables)

    def _noise(self, rng: KeyedGenerator) -> Noise:
        return Expected(rng.standard_normal(SIZES.shape)) if self.relaxed else SampledCrabs(rng)

    def _begun(self, rng: Any, params: EnvParams, options: Options) -> EnvState:
        state = self.begin(sample_with(self._sampler(params), rng, (), options), self._noise(rng))
        if self.dynamics.capacity or self.dynamics.recruit_model.custom:  # For `fork`.
            state = state._replace(bay=state.bay._replace(parents=state.bay.crabs))
        if self.scenario.enclosed:
            state = state._replace(bay=state.bay._replace(spared=self.dynamics.spared(state.draws.start)))
        return _settled(state)

    def reset(
        self, key: Array, params: EnvParams | None = None, options: Options | None = None
    ) -> tuple[Array, EnvState]:
        """Start an episode, and return its observation (feature,) and its state.

        Args:
            key: A JAX key.
            params: By default the scenario's.
            options: For this episode, the posterior's `draw` and the starting `abundance` (size,). They may be traced.
        """
        given = self._checked(options or {})
        if options and options.get("parameters"):
            raise InputError("In JAX the parameters are in params: reset and step with env.params_with(parameters).")
        return self._reset(key, params or self.default_params, given)

    def _checked(self, options: Options) -> Options:
        return checked(options, (), len(self.sampler.posterior))

    @_method
    def _reset(self, key: Array, params: EnvParams, options: Options) -> tuple[Array, EnvState]:
        state = self._begun(KeyedGenerator(key, stream=1), params, options)
        return self.observe(state), state

    reset_env = reset

    def _action(self, action: Array) -> Array:
        action, shape = jnp.asarray(action), self.action_space().shape
        if action.shape != shape:
            raise InputError(f"An action must have shape {shape}, not {action.shape}. For many, use jax.vmap.")
        return action

    @_method
    def step_env(self, key: Array, state: EnvState, action: Array, params: EnvParams) -> Step:
        """As `step`, but without the reset at the end."""
        wanted = self._spaces.decode(self._action(action), whole=not self.relaxed)
        after, outcome = self.advance(state, wanted, self._noise(KeyedGenerator(key)), params.kernels)
        after = _settled(after)
        done = self.is_terminal(after, params)
        info = dict(zip(("year", "period"), divmod(state.time, self.dynamics.periods), strict=True))
        info |= {name: getattr(outcome, name) for name in ("traps", "catch", "cost", "damage", "loss", "biomass_kg")}
        info |= {"abundance": after.bay.crabs, "draw": state.draws.draw, "discount": 1.0 - done}
        info["overridden"] = (abs(outcome.traps - wanted) > 0.5).any()
        if self.scenario.crew:
            info["field_days"] = outcome.days
        return self.observe(after), after, -outcome.loss, done, info

    @_method
    def step(self, key: Array, state: EnvState, action: Array, params: EnvParams | None = None) -> Step:
        """Play one period, and return the observation (feature,), the state, the reward, `done` and `info`.

        At an episode's end, which is a truncation, the observation and the state are those of a new episode, and
        `info["terminal_observation"]` is the last of the old one.

        Args:
            key: A fresh JAX key.
            state: From `reset` or the last step.
            action: Of `action_space`. Beyond its bounds it is clipped.
            params: By default the scenario's.
        """
        own = params or self.default_params
        observation, state, reward, done, info = self.step_env(key, state, action, own)
        info["terminal_observation"] = observation
        observation, state = when(done, lambda _: self._reset(key, own, {}), (observation, state))
        return observation, state, reward, done, info

    @_method
    def fork(self, key: Array, state: EnvState, params: EnvParams | None = None) -> EnvState:
        """The same present with another future, as `GreenCrabEnv.fork` gives.

        A state holds its episode's recruits and winters, so a planner that only changes its keys would foresee them.
        """
        draws = self._sampler(params or self.default_params).redraw(KeyedGenerator(key, 2), state.draws, state.time)
        parents = state.bay.crabs if state.bay.parents is None else state.bay.parents
        spared = 1 if state.bay.spared is None else state.bay.spared
        bay = state.bay._replace(recruits=self.dynamics.recruits_due(draws, parents, state.time) * spared)
        return _settled(state._replace(bay=bay, draws=draws))


def make(
    scenario: ScenarioLike = "drayton",
    relaxed: bool = False,
    action: ActionKind = "sets",
    load: Sequence[float] | None = None,
) -> tuple[Environment, EnvParams]:
    """An environment and its `params`, as from `gymnax.make`.

    Args:
        scenario: A `Scenario` or a `Coast`, its name or its file. Your own functions in it must take JAX's arrays.
        relaxed: Whether crabs, sets and field days are fractional, so that rewards have gradients. Crabs then move in
            expectation, and the catch that is observed has smooth noise of about the binomial's variance.
        action: "sets", or whole field days: "days" or "discrete-days".
        load: For an action in days, one day's sets (gear,). By default, the gears that remove the most for the time.
    """
    if is_coast(scenario):
        from greencrab_env.functional.coast import CoastEnvironment  # It builds on this module.

        refuse_bay_options(action, load)
        env: Environment = CoastEnvironment(load_problem(scenario), relaxed)
    else:
        env = Environment(scenario, relaxed, action, load)
    return env, env.default_params
