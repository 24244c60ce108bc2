"""The whole-crab simulator: the one mutable shell that every environment and the scorer step."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.spaces import Box

from greencrab_env._support.arrays import Array
from greencrab_env._support.errors import InputError, check_count
from greencrab_env.scenario import ScenarioLike, load_scenario
from greencrab_env.simulation.draws import EpisodeSampler
from greencrab_env.simulation.dynamics import Dynamics, Outcome
from greencrab_env.simulation.noise import Expected, OneEpisode, WholeCrabs
from greencrab_env.simulation.observation import HIGH, Observer

Reward = Literal["loss", "difference"]
MAX_KERNELS = 500_000
"""Episodes at once × kernels each: about 1 GB."""


class Simulator:
    """Steps one episode, or `episodes` of them in lockstep along a leading axis."""

    def __init__(
        self,
        scenario: ScenarioLike = "drayton",
        episodes: int | None = None,
        reward: Reward = "loss",
        shadow_traps: Sequence[float] | None = None,
    ) -> None:
        self.scenario = scenario = load_scenario(scenario)
        if episodes is not None:
            check_count("The number of environments", episodes, 1, MAX_KERNELS // (scenario.calendar.periods + 1))
        if reward not in ("loss", "difference"):
            raise InputError(f'reward must be "loss" or "difference", not {reward!r}.')
        self.batch = () if episodes is None else (episodes,)
        self.sampler = EpisodeSampler(scenario)
        self.dynamics = Dynamics(scenario, self.sampler.winter_form)
        self.observer = Observer(scenario)
        self.action_space = Box(-1, 1, (len(scenario.gears),), np.float32)
        self.observation_space = Box(0, HIGH, (len(self.observer.names),), np.float32)
        self._half_limits = (self.dynamics.limits / 2).tolist()
        self._action_shape = (*self.batch, len(scenario.gears))
        self._damage_is_kg = scenario.damage.measure == "biomass" and not scenario.damage.threshold
        self._shadow_traps = None
        if reward == "difference":
            traps = np.array([gear.historical for gear in scenario.gears] if shadow_traps is None else shadow_traps)
            if traps.shape != self.action_space.shape or not (np.isfinite(traps) & (traps >= 0)).all():
                raise InputError(f"shadow_traps must be {len(scenario.gears)} numbers of sets, one for each gear.")
            self._shadow_traps = traps.astype(float)
        self.time = self._steps = scenario.steps

    def reset(self, rng: np.random.Generator) -> None:
        """Start new episodes. Catches draw on a stream of their own, so no action disturbs `rng`."""
        own = np.random.Generator(np.random.SFC64(rng.integers(2**63)))
        self.noise = WholeCrabs(own) if self.batch else OneEpisode(own)
        self.draws = self.sampler.sample(rng, self.batch)
        self.state = self.dynamics.start(self.draws, self.noise)
        self.memory = self.observer.forget(self.batch)
        self._shadow = self.dynamics.start(self.draws, Expected())
        self.time = 0

    @property
    def finished(self) -> bool:
        return self.time == self._steps

    def observe(self) -> Array:
        return self.observer.observe(self.memory, self.time % self.dynamics.periods, self.state)

    def traps(self, action: Any) -> Array:
        """The whole sets (..., gear) that an action asks for; beyond ±1 it is clipped."""
        try:
            action = np.asarray(action, float)
        except (TypeError, ValueError):
            raise InputError("An action must be an array of numbers; `predict` returns (action, state).") from None
        if action.shape != self._action_shape:
            raise InputError(f"An action must have shape {self._action_shape}, not {action.shape}.")
        if not self.batch:  # The usual case, without NumPy's cost per call.
            pairs = zip(action.tolist(), self._half_limits, strict=False)
            sets = [round(half * (share + 1.0)) for share, half in pairs if -1.0 <= share <= 1.0]
            if len(sets) == len(action):
                return np.fromiter(sets, float, len(sets))
        if not np.isfinite(action).all():
            raise InputError("An action must be finite; this one holds NaN or infinity.")
        return np.rint((action.clip(-1, 1) + 1) * self._half_limits)

    def advance(self, traps: Array) -> Outcome:
        """Play one period with whole sets (..., gear), unobserved: all that a fixed schedule needs."""
        if self.time == self._steps:
            raise ResetNeeded("The episode is over, or has not begun: call reset().")
        self.state, outcome = self.dynamics.step(self.draws, self.state, traps, self.time, self.noise)
        self.time += 1
        return outcome

    def step(self, action: Any) -> tuple[Array, Outcome]:
        """Play one period; return the reward (...) and what happened."""
        outcome = self.advance(self.traps(action))
        self.memory = self.observer.remember(self.memory, outcome.traps, outcome.catch)
        if self._shadow_traps is None:
            return -outcome.loss, outcome
        self._shadow, shadow = self.dynamics.step(
            self.draws, self._shadow, self._shadow_traps, self.time - 1, Expected()
        )
        return shadow.loss - outcome.loss, outcome

    def info(self, outcome: Outcome | None = None) -> dict[str, Any]:
        """The `info` of the period just played or, with no outcome, of the start."""
        if outcome is None:
            crabs, none = self.state.crabs, np.zeros(self.batch)[()]
            outcome = Outcome(np.zeros(self._action_shape), crabs * 0, crabs, none, none * 0, none * 0)
        year, period = divmod(max(self.time - 1, 0), self.dynamics.periods)
        biomass = 1.0 * outcome.damage if self._damage_is_kg else outcome.counted.dot(self.dynamics.kilograms)
        return {
            "year": year,
            "period": period,
            "traps": outcome.traps.astype(np.int64),
            "catch": outcome.catch,
            "cost": outcome.cost,
            "damage": outcome.damage,
            "loss": outcome.loss,
            "biomass_kg": biomass,
            "abundance": self.state.crabs.copy(),
        }
