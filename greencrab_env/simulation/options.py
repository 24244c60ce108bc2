"""The options of `reset`, which choose an episode's world."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from greencrab_env.model.equations import SIZES
from greencrab_env.simulation.draws import EpisodeDraws, EpisodeSampler
from greencrab_env.support.arrays import Array, namespace
from greencrab_env.support.errors import InputError

Options = Mapping[str, Any]
OPTIONS = ("draw", "abundance", "parameters")


def check_names(options: Options | None) -> None:
    if not isinstance(options, Mapping | None):
        raise InputError('The options of reset must be given by name, as in {"draw": 7}.')
    if unknown := set(options or ()) - set(OPTIONS):
        raise InputError(
            f"reset has no option {unknown.pop()!r}; it takes {', '.join(OPTIONS)}. "
            "To change anything else, assign the environment's scenario."
        )


def _array(given: Any, batch: tuple[int, ...], axes: tuple[int, ...], most: float, wanted: str, kinds: str) -> Array:
    """The option, which has these `axes` of its own, for each episode. One that JAX traces has no values to check."""
    try:
        values = np.asarray(given)
    except (TypeError, ValueError):
        values = given
    with suppress(TypeError, ValueError, AttributeError):
        xp, fits = namespace(values), values.dtype.kind in kinds and values.shape[values.ndim - len(axes) :] == axes
        if fits and (xp is not np or ((values >= 0) & (values <= most)).all()):
            return xp.broadcast_to(values, (*batch, *axes)).copy()
    raise InputError(f"The option {wanted} from 0 to {most:,.0f}, once or for each environment.")


def sampler_with(sampler: EpisodeSampler, options: Options) -> EpisodeSampler:
    """The sampler, with any `parameters` of the options fixed on top of the scenario's."""
    check_names(options)
    if not (fixed := options.get("parameters")):
        return sampler
    if not isinstance(fixed, Mapping):
        raise InputError('The option parameters must give numbers by name, as in {"growth_rate": 0.9}.')
    return EpisodeSampler(sampler.scenario.replace(parameters={**sampler.scenario.parameters, **fixed}))


def checked(options: Options, batch: tuple[int, ...], draws: int) -> dict[str, Array]:
    """Any `draw` (...) and `abundance` (..., size) of the options, for a posterior of so many `draws`."""
    check_names(options)
    arrays, (draw, crabs) = {}, map(options.get, ("draw", "abundance"))
    if draw is not None:
        arrays["draw"] = _array(draw, batch, (), draws - 1, "draw must be a whole number", "iu")
    if crabs is not None:
        wanted = f"abundance must be {len(SIZES)} numbers of crabs by size,"
        arrays["abundance"] = _array(crabs, batch, SIZES.shape, 1e7, wanted, "iuf")
    return arrays


def sample_with(sampler: EpisodeSampler, rng: Any, batch: tuple[int, ...], options: Options) -> EpisodeDraws:
    """New episodes' draws, without kernels, on any `draw` of the options and from any `abundance`."""
    given = checked(options, batch, len(sampler.posterior))
    draws = sampler.choosing(given.get("draw")).sample(rng, batch, kernels=False)
    return draws._replace(start=given["abundance"].astype(np.float32)) if "abundance" in given else draws
