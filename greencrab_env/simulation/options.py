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


def sample_with(sampler: EpisodeSampler, rng: Any, batch: tuple[int, ...], options: Options) -> EpisodeDraws:
    """New episodes' draws, without kernels, on any `draw` of the options and from any `abundance`."""
    draw = sampler.pick(rng, batch)  # In any case, so that a seed's later draws stay the same.
    if options.get("draw") is not None:
        draw = _array(options["draw"], batch, len(sampler.posterior) - 1, "draw must be a whole number", "iu")
    draws = sampler.sample(rng, draw=draw, kernels=False)
    if options.get("abundance") is None:
        return draws
    wanted = f"abundance must be {len(SIZES)} numbers of crabs by size,"
    given = options["abundance"] if np.ndim(options["abundance"]) else None
    crabs = _array(given, (*batch, len(SIZES)), 1e7, wanted, "iuf")
    return draws._replace(start=crabs.astype(np.float32))
