"""gymnax's interface around a coast."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp

from greencrab_env.coast.environments import to_days
from greencrab_env.coast.observation import CoastObserver
from greencrab_env.coast.simulator import sample_coast
from greencrab_env.coast.world import CoastWorld
from greencrab_env.functional.environment import Environment, EnvParams, Space, Step, _method, _settled, space
from greencrab_env.functional.random import KeyedGenerator
from greencrab_env.model.equations import SIZES
from greencrab_env.scenario.coast import Coast
from greencrab_env.simulation.noise import Expected, Noise
from greencrab_env.simulation.observation import HIGH
from greencrab_env.simulation.options import Options, checked
from greencrab_env.simulation.pure import EnvState
from greencrab_env.support.arrays import Array
from greencrab_env.support.errors import InputError


class CoastParams(NamedTuple):
    groups: tuple[EnvParams, ...]  # one for each scenario that the bays have
    max_steps_in_episode: int

    def replace(self, **changes: Any) -> "CoastParams":
        return self._replace(**changes)


class _BaysKernels(NamedTuple):
    """The kernels of each bay's draw, of which only the stage that is needed is gathered."""

    world: CoastWorld
    params: CoastParams
    draw: Array  # (bay,)

    def __getitem__(self, stage: Any) -> Array:
        groups = zip(self.world.groups, self.params.groups, strict=True)
        kernels = jnp.concatenate([own.kernels[stage, self.draw[group.bays]] for group, own in groups])
        return kernels[self.world.order].mT


class CoastEnvironment(Environment):
    """One episode of `GreenCrabCoastEnv` as pure functions. A state's `bay` is a `CoastState`."""

    def __init__(self, coast: Coast, relaxed: bool = False) -> None:
        self.world, self.name, self.relaxed = CoastWorld(coast), coast.name, relaxed
        self.scenario: Any = coast
        self.observer: Any = CoastObserver(self.world)
        self.observation_names, self.num_actions = self.observer.names, len(coast.bays)
        self._groups = [Environment(group.sampler.scenario) for group in self.world.groups]

    def params_with(self, parameters: Mapping[str, float]) -> Any:
        return CoastParams(tuple(bay.params_with(parameters) for bay in self._groups), self.scenario.steps)

    def action_space(self, params: Any = None) -> Space:
        return space(-1.0, 1.0, (self.num_actions,))

    def observation_space(self, params: Any = None) -> Space:
        return space(-HIGH, HIGH, (len(self.observation_names),))

    def _noise(self, rng: KeyedGenerator) -> Noise:
        return Expected(rng.standard_normal((self.num_actions, len(SIZES)))) if self.relaxed else super()._noise(rng)

    def _begun(self, rng: Any, params: Any, options: Any) -> EnvState:
        samplers = [bay._sampler(own) for bay, own in zip(self._groups, params.groups, strict=True)]
        draws: Any = sample_coast(self.world, samplers, rng, (), options)
        state: Any = self.world.start(draws, self._noise(rng))
        return _settled(EnvState(0, state, self.observer.forget(), draws))

    def _checked(self, options: Options) -> Options:
        return checked(options, (self.num_actions,), min(len(bay.sampler.posterior) for bay in self._groups))

    def observe(self, state: Any) -> Array:
        time, coast, memory, draws = state
        return self.observer.observe_episodes(memory, time, coast.spent, draws, coast.bays.crabs, coast.bays.recruits)

    @_method
    def step_env(self, key: Array, state: Any, action: Array, params: Any) -> Step:
        (time, before, memory, draws), noise = state, self._noise(KeyedGenerator(key))
        bays = draws.bays._replace(kernels=_BaysKernels(self.world, params, draws.bays.draw))
        wanted = to_days(self._action(action), self.scenario, smooth=self.relaxed)
        coast, now = self.world.step(draws._replace(bays=bays), before, wanted, time, noise)
        memory = self.observer.remember(memory, now.days, noise.seen(now.catch, before.bays.crabs))
        after = _settled(state._replace(time=time + 1, bay=coast, memory=memory))
        done = self.is_terminal(after, params)
        info = now._asdict() | dict(zip(("year", "period"), divmod(time, self.world.periods), strict=True))
        info |= {"field_days": info.pop("days"), "abundance": coast.bays.crabs, "draw": bays.draw}
        info["discount"] = 1.0 - done
        return self.observe(after), after, -now.damage, done, info

    def fork(self, key: Array, state: Any, params: Any = None) -> EnvState:  # type: ignore[override]
        raise InputError("A coast's environment cannot be forked.")
