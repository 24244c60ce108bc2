"""A NumPyro model as compiled functions of a flat position, in float64, compiled once per shape of data."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache, lru_cache, partial
from threading import Lock
from typing import Any

import jax
import jax.numpy as jnp
from jax.flatten_util import ravel_pytree
from numpyro import handlers
from numpyro.distributions.transforms import biject_to
from numpyro.infer import init_to_median
from numpyro.infer.util import constrain_fn, potential_energy

from greencrab_env.support.arrays import Array

Model = Callable[..., Any]
Layout = tuple[dict[str, Array], dict[str, Array]]
"""Unconstrained values by site: those that share a dense metric, and the rest. Flattened, they are a position."""
_TRACING = Lock()  # NumPyro keeps its handlers in one stack for all threads.


@contextmanager
def float64() -> Iterator[None]:
    """Double precision in this thread and this block only."""
    with jax.enable_x64(True):
        yield


def key(seed: Array) -> Array:
    """A key of our own choice of generator, whichever the user has made JAX's default."""
    return jax.random.key(seed, impl="threefry2x32")


def _unconstrained(model: Model, data: tuple[Any, ...], start: Mapping[str, Array]) -> dict[str, Array]:
    medians = handlers.substitute(handlers.seed(model, key(0)), substitute_fn=init_to_median(num_samples=51))
    sites = handlers.trace(handlers.substitute(medians, start)).get_trace(*data)
    return {
        name: biject_to(site["fn"].support).inv(jnp.broadcast_to(site["value"], site["fn"].shape()))
        for name, site in sites.items()
        if site["type"] == "sample" and not site["is_observed"]
    }


def starting_point(
    model: Model, data: tuple[Any, ...], start: Mapping[str, Array], diagonal: tuple[str, ...] = ()
) -> Layout:
    """Each sampled site in unconstrained space: at its value in `start`, or else at its prior's median."""
    sites = compiled(_unconstrained, (model,), data, dict(start))(data, dict(start))
    apart = {name: sites.pop(name) for name in diagonal if name in sites}
    return sites, apart


@cache
def _compiler_options() -> dict[str, Any]:
    """Those of our options that this XLA knows. On small arrays they save a quarter of the time."""
    known = {}
    for name, value in (
        ("xla_cpu_use_fusion_emitters", False),
        ("xla_cpu_experimental_ynn_fusion_type", ""),
        ("xla_disable_hlo_passes", "cpu-parallel-task-assigner"),  # The chains already fill the cores.
    ):
        with suppress(RuntimeError, ValueError):
            jax.jit(jnp.negative, compiler_options={name: value}).lower(1.0).compile()
            known[name] = value
    return known


@lru_cache(maxsize=12)
def _jitted(function: Callable[..., Any], fixed: tuple[Any, ...]) -> Any:
    return jax.jit(partial(function, *fixed), compiler_options=_compiler_options())


def compiled(function: Callable[..., Any], fixed: tuple[Any, ...], *arguments: Any) -> Callable[..., Any]:
    """`function(*fixed, ...)` for arguments shaped like these. A shape met before is not compiled again."""
    with _TRACING:
        return _jitted(function, fixed).lower(*arguments).compile()


def _by_site(layout: Layout, position: Array) -> dict[str, Array]:
    dense, diagonal = ravel_pytree(layout)[1](position)
    return dense | diagonal


def potential(model: Model, data: tuple[Any, ...], layout: Layout) -> Callable[[Array], Array]:
    """The negative log posterior as a function of a position."""
    return lambda position: potential_energy(model, data, {}, _by_site(layout, position))


def sites_at(model: Model, data: tuple[Any, ...], layout: Layout, positions: Array) -> dict[str, Array]:
    """Every sampled and deterministic site (draw, ...) at positions (draw, dimension)."""
    return jax.lax.map(
        lambda position: constrain_fn(model, data, {}, _by_site(layout, position), return_deterministic=True), positions
    )
