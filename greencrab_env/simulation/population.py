"""A batch of episodes' crabs, played by the compiled kernel."""

import numpy as np

from greencrab_env._support.arrays import Array, Floats
from greencrab_env.model.equations import SIZES
from greencrab_env.simulation import kernel
from greencrab_env.simulation.draws import EpisodeDraws
from greencrab_env.simulation.dynamics import Dynamics
from greencrab_env.simulation.noise import Expected, WholeCrabs


class Population:
    """Lays the draws out for the kernel, always with an episode axis, and holds what the kernel changes.

    `kernels` is the table of every posterior draw. With no `rng`, the crabs move in expectation.
    """

    def __init__(
        self, dynamics: Dynamics, draws: EpisodeDraws, kernels: Floats, rng: np.random.Generator | None
    ) -> None:
        scenario, form, episodes = dynamics.scenario, dynamics.winter_form, np.size(draws.draw)

        def laid_out(values: Array, *shape: int) -> Floats:
            if values is None:
                return np.zeros((0, *shape), np.float32)
            return np.ascontiguousarray(values, np.float32).reshape(-1, *shape)

        start = dynamics.start(draws, WholeCrabs(rng) if rng else Expected())
        self.crabs = laid_out(start.crabs, len(SIZES))
        self.recruits = np.array(start.recruits, float).reshape(episodes)
        winter = np.zeros((episodes, 3))
        winter[:, 0 if form.startswith("product") else 2] = draws.winter["winter_mortality"]
        winter[:, 1] = draws.winter.get("winter_size", 0)
        self._fixed = (
            kernels,
            np.array(draws.draw, np.int64).reshape(episodes),
            laid_out(draws.hazards, len(scenario.gears), len(SIZES)),
            laid_out(draws.recruit_sizes, len(SIZES)),
            laid_out(draws.immigrants, episodes),
            laid_out(draws.winter_noise, episodes),
            winter,
            laid_out(draws.catchability, episodes, len(scenario.gears)),
            laid_out(draws.season, episodes),
            np.array([dynamics.kilograms, dynamics.harm, SIZES ** (-2 if form.endswith("squared") else -1)]),
            (
                scenario.calendar.recruit_period,
                scenario.standard,
                dynamics.counted_early,
                float(scenario.recruitment.local_rate),
                float(dynamics.capacity or np.inf),
            ),
            rng.bit_generator.random_raw(episodes) if rng else np.zeros(0, np.uint64),
            self.recruits,
        )

    def __getstate__(self) -> dict[str, object]:
        kernels, draw, *rest = self._fixed  # A copy needs only its own episodes' kernels.
        return vars(self) | {"_fixed": (kernels[draw], np.arange(len(draw)), *rest)}

    def play(self, sets: Floats, time: int, steps: int = 1) -> tuple[Floats, Floats]:
        """As `kernel.play`."""
        sizes, totals = kernel.play(*self._fixed, self.crabs, sets, time, steps)
        self.crabs = sizes[0]
        return sizes, totals
