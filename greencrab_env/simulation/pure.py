"""The simulator as pure functions of an explicit state, with any leading axes, on NumPy and on JAX."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from greencrab_env.scenario import ScenarioLike, load_scenario
from greencrab_env.simulation.draws import EpisodeDraws, EpisodeSampler
from greencrab_env.simulation.dynamics import Dynamics, Outcome, State
from greencrab_env.simulation.noise import Noise
from greencrab_env.simulation.observation import Observer
from greencrab_env.support.arrays import Array


class EnvState(NamedTuple):
    """Episodes (`...`) in progress."""

    time: Array
    """Periods played, the same along the leading axes."""
    bay: State
    """The true `crabs` (..., size), the `recruits` due, the money `spent` this year and the last field `days`."""
    memory: Array
    """The fading sums of effort and catch that are observed."""
    draws: EpisodeDraws
    """The posterior's `draw`, and the recruits, winters and catchability of the whole episode, its future included."""


@dataclass(frozen=True)
class _KernelsOf:
    """One draw's kernels, which multiply crabs column by column. XLA then reads the table in place, with no copy."""

    table: Array  # (stage, draw, size before, size after)
    draw: Array
    stage: Array = None
    ndim = 2

    def __getitem__(self, stage: Any) -> "_KernelsOf":
        return replace(self, stage=stage)

    def dot(self, crabs: Array) -> Array:
        return sum(self.table[self.stage, self.draw, size] * crabs[size] for size in range(len(crabs)))


class PureSimulator:
    """A scenario's episodes. Effort is in sets, and the `noise` says whether crabs and sets are whole."""

    def __init__(self, scenario: ScenarioLike) -> None:
        self.scenario = scenario = load_scenario(scenario)
        self.sampler, self.observer = EpisodeSampler(scenario), Observer(scenario)
        self.dynamics = Dynamics(scenario, self.sampler.winter_form)

    def begin(self, draws: EpisodeDraws, noise: Noise) -> EnvState:
        return EnvState(0, self.dynamics.start(draws, noise), self.observer.forget(draws.start.shape[:-1]), draws)

    def observe(self, state: EnvState) -> Array:
        return self.observer.observe(state.memory, state.time % self.dynamics.periods, state.bay)

    def advance(self, state: EnvState, wanted: Array, noise: Noise, kernels: Array = None) -> tuple[EnvState, Outcome]:
        """Play a period with these sets (..., gear). One episode may take its kernels from `EnvParams.kernels`."""
        draws = state.draws if kernels is None else state.draws._replace(kernels=_KernelsOf(kernels, state.draws.draw))
        bay, outcome = self.dynamics.step(draws, state.bay, wanted, state.time, noise)
        memory = state.memory
        if memory is not None:  # A schedule needs none.
            memory = self.observer.remember(memory, outcome.traps, noise.seen(outcome.catch, state.bay.crabs))
        return EnvState(state.time + 1, bay, memory, state.draws), outcome
