"""What a scenario's `change` does to each year of an episode. Runs on NumPy and on JAX."""

from typing import Any, NamedTuple

import numpy as np

from greencrab_env.scenario import Scenario
from greencrab_env.support.arrays import Array, namespace


class Luck(NamedTuple):
    """What decides the change from the year before to each year; each is (year, ...)."""

    switch: Array  # uniform
    catch: Array  # standard normal
    recruits: Array  # likewise

    @classmethod
    def draw(cls, rng: Any, shape: tuple[int, ...]) -> "Luck":
        return cls(rng.random(shape), rng.standard_normal(shape), rng.standard_normal(shape))

    def after(self, past: "Luck", year: Array) -> "Luck":
        """This luck for the years after `year`, and the `past` until then."""
        xp = namespace(*self, year)
        return Luck(
            *(xp.where(np.arange(len(new)) > year, new.T, old.T).T for new, old in zip(self, past, strict=True))
        )


def shifted(scenario: Scenario, luck: Luck) -> Array:
    """Whether each year (year, ...) is in the other regime."""
    change, xp = scenario.change, namespace(*luck)
    assert change
    years = [xp.zeros(luck.switch.shape[1:], bool)]
    for chance in luck.switch[1:]:
        years.append(xp.where(years[-1], chance >= change.return_probability, chance < change.shift_probability))
    return xp.stack(years)


def factors(scenario: Scenario, luck: Luck) -> tuple[Array, Array]:
    """The factors on the immigrants (year, ...), and on the hazards (year, ..., gear)."""
    change, xp, regime = scenario.change, namespace(*luck), shifted(scenario, luck)
    assert change
    years = np.arange(len(regime)).reshape(-1, *(1,) * (regime.ndim - 1))

    def walk(sd: float, steps: Array) -> Array:
        return xp.exp(sd * (steps.cumsum(axis=0) - steps[0]) - years * sd**2 / 2)

    given = change.shifted_catch
    by_gear = np.array([given.get(gear.name, 1) if isinstance(given, dict) else given for gear in scenario.gears])
    drift = walk(change.catch_walk_sd, luck.catch) * (1 + change.catch_trend) ** years
    recruits = walk(change.recruit_walk_sd, luck.recruits) * xp.where(regime, change.shifted_recruits, 1)
    return recruits, drift[..., None] * xp.where(regime[..., None], by_gear, 1)
