"""The options of `reset`, which choose an episode's world."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from greencrab_env.model.equations import SIZES
from greencrab_env.simulation.draws import EpisodeDraws, EpisodeSampler
from greencrab_env.support.arrays import Array, namespace
from greencrab_env.support.errors import InputError

Options = Mapping[str, Any]
OPTIONS = ("draw", "abundance", "parameters")


def check_names(options: Options | None) -> None:
    if unknown := set(options or ()) - set(OPTIONS):
        raise InputError(
            f"reset has no option {unknown.pop()!r}; it takes {', '.join(OPTIONS)}. "
            "To change anything else, assign the environment's scenario."
        )


def _array(given: Any, shape: tuple[int, ...], most: float, wanted: str, kinds: str) -> Array:
    """The option for each episode. One that JAX is tracing has no values to check."""
    try:
        xp = namespace(given) if hasattr(given, "__array_namespace__") else np
        values = xp.broadcast_to(xp.asarray(given), shape)
        if values.dtype.kind in kinds and (xp is not np or ((values >= 0) & (values <= most)).all()):
            return values.copy()
    except (TypeError, ValueError):
        pass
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
    arrays, (draw, crabs) = {}, map(options.get, ("draw", "abundance"))
    if draw is not None:
        arrays["draw"] = _array(draw, batch, draws - 1, "draw must be a whole number", "iu")
    if crabs is not None:
        wanted = f"abundance must be {len(SIZES)} numbers of crabs by size,"
        arrays["abundance"] = _array(None if np.isscalar(crabs) else crabs, (*batch, len(SIZES)), 1e7, wanted, "iuf")
    return arrays


def sample_with(sampler: EpisodeSampler, rng: Any, batch: tuple[int, ...], options: Options) -> EpisodeDraws:
    """New episodes' draws, without kernels, on any `draw` of the options and from any `abundance`."""
    given = checked(options, batch, len(sampler.posterior))
    # A draw is picked in any case, so that a seed's later draws stay the same.
    draws = sampler.sample(rng, draw=given.get("draw", sampler.pick(rng, batch)), kernels=False)
    return draws._replace(start=given["abundance"].astype(np.float32)) if "abundance" in given else draws
