"""A batch of episodes' crabs, played by the compiled loops."""

from copy import copy
from typing import Any

import numpy as np
from numpy.typing import NDArray

from greencrab_env.model.equations import SIZES
from greencrab_env.simulation.compiled import periods
from greencrab_env.simulation.draws import EpisodeDraws
from greencrab_env.simulation.dynamics import Dynamics
from greencrab_env.simulation.kernels import Sparse
from greencrab_env.simulation.noise import Expected, WholeCrabs
from greencrab_env.support.arrays import Array, Floats


class Population:
    """Lays the draws out for the loops, with an episode axis last, and holds what they change.

    With no `rng`, the crabs move in expectation.
    """

    def __init__(
        self, dynamics: Dynamics, draws: EpisodeDraws, kernels: Sparse, rng: np.random.Generator | None
    ) -> None:
        scenario, form, episodes = dynamics.scenario, dynamics.winter_form, np.size(draws.draw)

        batched = np.ndim(draws.draw) > 0

        def laid_out(values: Array, axis: int = 0) -> Floats:
            """`axis` is where a batch has its episodes."""
            moved = np.moveaxis(values, axis, -1) if batched else values[..., None]
            return np.ascontiguousarray(moved, np.float32)

        start = dynamics.start(draws, WholeCrabs(rng) if rng else Expected())
        self.crabs = laid_out(start.crabs)
        self.recruits = np.array(start.recruits, float).reshape(episodes)
        winter = np.zeros((3, episodes))
        winter[0 if form.startswith("product") else 2] = draws.winter["winter_mortality"]
        winter[1] = draws.winter.get("winter_size", 0)
        constant = draws.catchability is None
        self._by_episode: tuple[NDArray[Any], ...] = (
            kernels.shares,
            laid_out(draws.hazards),
            laid_out(draws.recruit_sizes),
            laid_out(draws.immigrants, 1),
            laid_out(draws.winter_noise, 1),
            winter,
            np.ones((0, 0, 0), np.float32) if constant else laid_out(draws.catchability, 1),
            np.ones((dynamics.periods, episodes), np.float32) if constant else laid_out(draws.season, 1),
            rng.bit_generator.random_raw(episodes) if rng else np.zeros(0, np.uint64),
            self.recruits,
        )
        by_size = np.array([dynamics.kilograms, dynamics.harm, SIZES ** (-2 if form.endswith("squared") else -1)])
        recruitment = float(scenario.recruitment.local_rate), float(dynamics.capacity or np.inf)
        rules = scenario.calendar.recruit_period, scenario.standard, dynamics.counted_early, *recruitment
        self._shared = kernels.sources, kernels.bounds, by_size, rules
        self._batch = episodes if batched else None

    def single(self, episode: int) -> "Population":
        """A copy of one episode, random stream and all."""
        one = copy(self)
        one._by_episode = tuple(values[..., episode : episode + 1].copy() for values in self._by_episode)
        one.crabs, one.recruits, one._batch = self.crabs[:, episode, None].copy(), one._by_episode[-1], None
        return one

    def play(self, sets: Floats, time: int, steps: int = 1) -> tuple[Floats, Floats]:
        """As `periods.play`, but the first result is (3, episode, size)."""
        sizes, totals = periods.play(*self._by_episode, *self._shared, self._batch, self.crabs, sets, time, steps)
        self.crabs = sizes[0]
        return sizes.swapaxes(1, 2), totals
