"""NUTS on any NumPyro model: chains in parallel threads, in float64, compiled once per shape of data.

NumPyro supplies the transitions. The warm-up differs from its own in one way: the chains share one dense
metric, estimated from their draws and their gradients, which needs far fewer iterations than draws alone.
"""

import os
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree
from numpyro import handlers
from numpyro.distributions.transforms import biject_to
from numpyro.infer import init_to_median
from numpyro.infer.hmc import hmc
from numpyro.infer.hmc_util import dual_averaging
from numpyro.infer.util import constrain_fn, potential_energy

from greencrab_env.arrays import Array
from greencrab_env.errors import InputError, check_count
from greencrab_env.progress import progress_bar

Model = Callable[..., Any]
BLOCK = 25
"""Iterations per compiled call. Progress, and the response to Ctrl-C, come between blocks."""


@dataclass(frozen=True)
class Sampling:
    """How long to sample. `warmup` and `draws` count per chain; one iteration in `thin` is kept."""

    chains: int = 4
    warmup: int = 400
    draws: int = 500
    thin: int = 1
    seed: int = 0
    target_accept: float = 0.9
    progress: bool = True

    def __post_init__(self) -> None:
        check_count("chains", self.chains, 1, 16)
        check_count("warmup", self.warmup, 50, 20_000)
        check_count("draws", self.draws, 10, 100_000 // self.chains)
        check_count("thin", self.thin, 1, 100)
        check_count("seed", self.seed, 0, 2**31 - 1)
        if not 0.5 <= self.target_accept < 1:
            raise InputError(f"target_accept must be from 0.5 to below 1, not {self.target_accept}.")


class Chains(NamedTuple):
    samples: dict[str, Array]  # (chain, draw, ...): every sampled and deterministic site
    stats: dict[str, Array]  # (chain, draw), under ArviZ's names


@contextmanager
def float64() -> Iterator[None]:
    """Double precision in this thread and this block only."""
    with jax.enable_x64(True):
        yield


def starting_point(model: Model, data: tuple[Any, ...], start: Mapping[str, Array]) -> dict[str, Array]:
    """Each sampled site in unconstrained space: at its value in `start`, or else at its prior's median."""

    def locate(data: tuple[Any, ...], start: Mapping[str, Array]) -> dict[str, Array]:
        medians = handlers.substitute(handlers.seed(model, 0), substitute_fn=init_to_median(num_samples=51))
        sites = handlers.trace(handlers.substitute(medians, start)).get_trace(*data)
        return {
            name: biject_to(site["fn"].support).inv(jnp.broadcast_to(site["value"], site["fn"].shape()))
            for name, site in sites.items()
            if site["type"] == "sample" and not site["is_observed"]
        }

    return jax.jit(locate)(data, dict(start))


def _potential(model: Model, data: tuple[Any, ...], layout: Any) -> Callable[[Array], Array]:
    unravel = ravel_pytree(layout)[1]
    return lambda position: potential_energy(model, data, {}, unravel(position))


@partial(jax.jit, static_argnums=0)
def energy_and_gradient(model: Model, data: tuple[Any, ...], layout: Any, position: Array) -> Any:
    """The negative log posterior at a flat position. `layout` is any value of `starting_point`."""
    return jax.value_and_grad(_potential(model, data, layout))(position)


@partial(jax.jit, static_argnums=0)
def _sites(model: Model, data: tuple[Any, ...], layout: Any, positions: Array) -> dict[str, Array]:
    unravel = ravel_pytree(layout)[1]
    return jax.lax.map(
        lambda position: constrain_fn(model, data, {}, unravel(position), return_deterministic=True),
        positions,
    )


class _Chain(NamedTuple):
    key: Array
    position: Array
    energy: Array
    gradient: Array
    step_size: Array
    tuning: Any  # the state of dual averaging


_start_tuning, _tune = dual_averaging()


@partial(jax.jit, static_argnums=0)
def _advance(
    model: Model, data: tuple[Any, ...], layout: Any, chain: _Chain, metric: Array, target: Array
) -> tuple[_Chain, dict[str, Array]]:
    """One block of iterations. The step size is tuned towards an acceptance rate of `target`, unless that is 0."""
    begin, transition = hmc(_potential(model, data, layout))
    state = begin(
        chain.position,
        0,
        inverse_mass_matrix=metric,
        dense_mass=True,
        adapt_step_size=False,
        adapt_mass_matrix=False,
        rng_key=chain.key,
    )._replace(potential_energy=chain.energy, z_grad=chain.gradient)

    def iterate(carried: Any, _: None) -> Any:
        state, step_size, tuning = carried
        state = transition(state._replace(adapt_state=state.adapt_state._replace(step_size=step_size)))
        tuning = _tune(target - state.accept_prob, tuning)
        record = {
            "position": state.z,
            "gradient": state.z_grad,
            "diverging": state.diverging,
            "n_steps": state.num_steps,
            "acceptance_rate": state.accept_prob,
            "energy": state.energy,
            "step_size": step_size,
        }
        return (state, jnp.where(target > 0, jnp.exp(tuning[0]), step_size), tuning), record

    (state, step_size, tuning), records = jax.lax.scan(
        iterate, (state, chain.step_size, chain.tuning), length=BLOCK
    )
    return _Chain(state.rng_key, state.z, state.potential_energy, state.z_grad, step_size, tuning), records


def _power(matrix: Array, exponent: float) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(values, 1e-12) ** exponent) @ vectors.T


def _metric(positions: Array, gradients: Array) -> Array:
    """The inverse mass matrix from draws and gradients (chain, draw, dimension).

    For a normal posterior the draws' covariance and the inverse of the gradients' covariance are both the
    ideal. Their geometric mean is exact as soon as the draws span the space, however poorly they have mixed.
    """
    x, g = ((a - a.mean(axis=1, keepdims=True)).reshape(-1, a.shape[-1]) for a in (positions, gradients))
    scale = np.sqrt((x.std(axis=0) + 1e-8) / (g.std(axis=0) + 1e-8))
    spread, stiffness = (a.T @ a / len(a) for a in (x / scale, g * scale))
    ridge = np.diag(np.diag(spread)) * min(1.0, 0.2 * x.shape[1] / len(x)) + 1e-10 * np.eye(len(scale))
    root, inverse_root = _power(stiffness + ridge, 0.5), _power(stiffness + ridge, -0.5)
    metric = inverse_root @ _power(root @ (spread + ridge) @ root, 0.5) @ inverse_root
    return (metric + metric.T) / 2 * np.outer(scale, scale)


def _windows(blocks: int) -> list[int]:
    """Warm-up windows in blocks. The metric is renewed after each but the last, which tunes the step size."""
    last = max(1, blocks // 5)
    windows: list[int] = []
    while (left := blocks - last - sum(windows)) > 0:
        size = max(1, sum(windows) // 2)
        windows.append(size if left >= 2 * size else left)
    return [*windows, last]


def _first_chain(energy: Callable[[Array], Any], centre: Array, rng: np.random.Generator) -> _Chain:
    """Chains start apart, so that R-hat can tell whether they have met."""
    for attempt in range(100):
        position = centre + rng.uniform(-1, 1, centre.shape) * 0.5 * 0.95**attempt
        value, gradient = energy(position)
        if np.isfinite(value) and np.isfinite(gradient).all():
            key = rng.integers(2**32, size=2, dtype=np.uint32)
            return _Chain(key, position, value, gradient, np.float64(0.01), None)
    raise InputError(
        "The data are impossible under the model at every starting point tried. Check the priors."
    )


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def sample(
    model: Model,
    *data: Any,
    sampling: Sampling = Sampling(),  # noqa: B008 (frozen)
    start: Mapping[str, Array] | None = None,
    task: str = "Sampling",
) -> Chains:
    """Draw from the posterior of `model(*data)`, starting near `start` or else near the priors' medians.

    `data` are arrays or pytrees of arrays, and are traced: bind anything that sets a shape or a branch into
    `model` with `functools.partial`. The result depends on the seed, and not on the number of cores.
    """
    windows = _windows(-(-sampling.warmup // BLOCK))
    kept = -(-sampling.draws * sampling.thin // BLOCK)
    total = sampling.chains * (sum(windows) + kept)
    with (
        float64(),
        progress_bar(task, total, sampling.progress) as advance,
        ThreadPoolExecutor(min(sampling.chains, _cores())) as threads,
    ):
        data = jax.tree.map(jnp.asarray, data)
        layout = starting_point(model, data, start or {})
        centre = np.asarray(ravel_pytree(layout)[0])
        rng = np.random.default_rng(sampling.seed)
        energy = partial(energy_and_gradient, model, data, layout)
        chains = [_first_chain(energy, centre, rng) for _ in range(sampling.chains)]
        metric = np.eye(len(centre)) * 0.01

        def block(chain: _Chain, target: float) -> Any:
            with float64():
                chain = jax.tree.map(np.asarray, chain)
                return jax.device_get(_advance(model, data, layout, chain, metric, target))

        def run(blocks: int, target: float) -> dict[str, Array]:
            chains[:] = [c._replace(tuning=_start_tuning(np.log(2 * c.step_size))) for c in chains]
            records: list[list[Any]] = [[] for _ in chains]
            for _ in range(blocks):
                for i, (chain, record) in enumerate(threads.map(partial(block, target=target), list(chains))):
                    chains[i] = chain
                    records[i].append(record)
                    advance(1)
            return {
                name: np.stack([np.concatenate([part[name] for part in parts]) for parts in records])
                for name in records[0][0]
            }

        for blocks in windows[:-1]:
            window = run(blocks, min(0.8, sampling.target_accept))
            metric = _metric(window["position"], window["gradient"])
        run(windows[-1], sampling.target_accept)
        step_size = np.exp(np.median([chain.tuning[1] for chain in chains]))
        chains[:] = [chain._replace(step_size=step_size) for chain in chains]
        stats = {name: x[:, : sampling.draws * sampling.thin] for name, x in run(kept, 0.0).items()}
        # A kept draw stands for the iterations since the last one, so that thinning hides no divergence.
        diverging = stats["diverging"].reshape(sampling.chains, -1, sampling.thin).any(axis=-1)
        stats = {name: x[:, sampling.thin - 1 :: sampling.thin] for name, x in stats.items()}
        del stats["gradient"]
        sites = [jax.device_get(_sites(model, data, layout, x)) for x in stats.pop("position")]
    return Chains(
        {name: np.stack([s[name] for s in sites]) for name in sites[0]}, stats | {"diverging": diverging}
    )
