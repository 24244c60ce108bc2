"""What is drawn for an episode on a coast: each bay's own draws, the ocean's years, and the larvae's luck."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from greencrab_env.scenario.coast import Ocean
from greencrab_env.simulation.draws import EpisodeDraws, EpisodeSampler
from greencrab_env.support.arrays import Array, namespace

if TYPE_CHECKING:
    from greencrab_env.coast.world import CoastWorld

_BATCH_AXIS = {"draw": 0, "hazards": 0, "start": 0, "recruit_sizes": 0} | dict.fromkeys(
    ("kernels", "immigrants", "winter_noise", "catchability", "season", "diminishing"), 1
)


class CoastDraws(NamedTuple):
    """A batch of episodes (`...`). No action can change any of it."""

    bays: EpisodeDraws  # with the batch (..., bay)
    present: Array  # (..., bay) adults at present numbers
    success: Array  # (year, ..., bay) factors on the larvae that each bay sends out
    resistance: Array  # (..., bay) the exposure to larvae at which crabs arrive; 0 where they have
    outlook: Array  # (year, ...) standard normal


def combined(combine: Callable[[list[Array], int], Array], draws: Sequence[EpisodeDraws]) -> EpisodeDraws:
    """Apply a function to each array of some draws, given those arrays and the axis at which their batch starts."""
    arrays = {name: [getattr(one, name) for one in draws] for name in _BATCH_AXIS}
    return EpisodeDraws(
        winter={name: combine([one.winter[name] for one in draws], 0) for name in draws[0].winter},
        **{name: None if each[0] is None else combine(each, _BATCH_AXIS[name]) for name, each in arrays.items()},
    )


def ocean_years(rng: Any, ocean: Ocean, shape: tuple[int, ...]) -> tuple[Array, Array]:
    """Standard normal deviates of recruitment in the `shape` (year, ..., bay), and the outlook (year, ...)."""
    shocks, errors = rng.standard_normal((2, *shape[:-1]))
    common = [shocks[0]]
    for shock in shocks[1:]:
        common.append(_mixed(common[-1], shock, ocean.persistence))
    years = namespace(shocks).stack(common)
    deviates = _mixed(years[..., None], rng.standard_normal(shape), ocean.shared**0.5)
    return deviates, _mixed(years, errors, ocean.outlook_skill)


def _mixed(signal: Array, noise: Array, correlation: float) -> Array:
    return correlation * signal + (1 - correlation**2) ** 0.5 * noise


def sample(
    world: "CoastWorld", rng: Any, batch: tuple[int, ...], kernels: bool = True, samplers: Sequence[EpisodeSampler] = ()
) -> CoastDraws:
    """The draws of new episodes. `samplers` stand in for those of the world's groups, as under JAX."""
    coast, shape = world.coast, (world.coast.years + 1, *batch, len(world.coast.bays))
    deviates, outlook = ocean_years(rng, coast.ocean, shape)
    xp, parts = namespace(deviates), []
    for group, sampler in zip(world.groups, samplers or [group.sampler for group in world.groups], strict=True):
        own = (*batch, len(group.bays))
        part = sampler.sample(rng, own, kernels=kernels, deviates=deviates[..., group.bays])
        if part.catchability is None:
            factors, season = xp.ones((coast.steps, *own, len(group.gears)), np.float32), xp.ones((coast.steps, *own))
        else:
            factors, season = part.catchability[..., group.gears], part.season
        if part.diminishing is None and world.diminishes:
            part = part._replace(diminishing=xp.stack([xp.ones(own), xp.zeros(own)]))
        parts.append(part._replace(hazards=part.hazards[..., group.gears, :], catchability=factors, season=season))

    def side_by_side(arrays: list[Array], axis: int) -> Array:
        return xp.concatenate(arrays, axis + len(batch)).take(world.order, axis + len(batch))

    bays = combined(side_by_side, parts) if len(parts) > 1 else parts[0]
    area, density = (
        world.column(name) * xp.exp(world.column(f"{name}_sd") * rng.standard_normal(shape[1:]))
        for name in ("area", "density")
    )
    size, trend = area * density, (1 + coast.ocean.trend) ** np.arange(shape[0]).reshape(-1, *(1,) * len(shape[1:]))
    crowding = size ** (-1 if world.dynamics.winter_form.startswith("product") else 1)
    bays = bays._replace(
        hazards=(bays.hazards / area[..., None, None]).astype(np.float32),
        start=(bays.start * (size * ~world.empty)[..., None]).astype(np.float32),
        immigrants=(bays.immigrants * size * trend).astype(np.float32),
        winter=bays.winter | {"winter_mortality": bays.winter["winter_mortality"] * crowding},
    )
    if world.diminishes:  # A larger bay has room for more sets.
        bays = bays._replace(diminishing=xp.stack([bays.diminishing[0] * area, bays.diminishing[1]]))
    success = xp.exp(coast.larvae.yearly_sd * rng.standard_normal(shape))
    resistance = (1e-9 - xp.log1p(-rng.random(shape[1:]))) * world.empty
    return CoastDraws(bays, world.fitted_adults * size, success, resistance, outlook)
