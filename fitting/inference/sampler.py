"""NUTS on any NumPyro model: chains in parallel threads, in float64, compiled once per shape of data.

NumPyro supplies the transitions. The warm-up differs from its own in one way: the chains share one dense
metric, estimated from their draws and their gradients, which needs far fewer iterations than draws alone.
"""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from threading import Lock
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
from numpyro.infer.util import ParamInfo, constrain_fn, potential_energy
from threadpoolctl import threadpool_limits

from greencrab_env._support.arrays import Array
from greencrab_env._support.cores import cores
from greencrab_env._support.errors import InputError, check_count
from greencrab_env._support.progress import progress_bar

Model = Callable[..., Any]
BLOCK = 25
"""Iterations per compiled call. Progress, and the response to Ctrl-C, come between blocks."""
MAX_NUMBERS = 50_000_000
"""Iterations times dimensions. Each takes some 32 bytes while a run lasts."""
UNSTARTED = 1e30
_TRACING = Lock()  # NumPyro keeps its handlers in one stack for all threads.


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

    with _TRACING:
        return jax.jit(locate)(data, dict(start))


@cache
def _compiler_options() -> dict[str, Any]:
    """Those of our options that this XLA knows. On small arrays they save a quarter of the time."""
    known = {}
    for name, value in (("xla_cpu_use_fusion_emitters", False), ("xla_cpu_experimental_ynn_fusion_type", "")):
        with suppress(RuntimeError, ValueError):
            jax.jit(jnp.negative, compiler_options={name: value}).lower(1.0).compile()
            known[name] = value
    return known


@lru_cache(maxsize=8)
def _jitted(function: Callable[..., Any], model: Model) -> Any:
    return jax.jit(partial(function, model), compiler_options=_compiler_options())


def compiled(function: Callable[..., Any], model: Model, *arguments: Any) -> Callable[..., Any]:
    """`function(model, ...)` for arguments shaped like these. A shape met before is not compiled again."""
    with _TRACING:
        return _jitted(function, model).lower(*arguments).compile()


def potential(model: Model, data: tuple[Any, ...], layout: Any) -> Callable[[Array], Array]:
    """The negative log posterior as a function of a flat position. `layout` comes from `starting_point`."""
    unravel = ravel_pytree(layout)[1]
    return lambda position: potential_energy(model, data, {}, unravel(position))


def _sites(model: Model, data: tuple[Any, ...], layout: Any, positions: Array) -> dict[str, Array]:
    unravel = ravel_pytree(layout)[1]
    return jax.lax.map(lambda x: constrain_fn(model, data, {}, unravel(x), return_deterministic=True), positions)


class _Chain(NamedTuple):
    key: Array
    position: Array
    energy: Array
    gradient: Array
    step_size: Array
    tuning: Any  # the state of dual averaging


class _Phase(NamedTuple):
    metric: Array
    target: float  # the acceptance rate that the step size is tuned towards; 0 holds it
    shallow: bool  # short trajectories, as long ones are wasted while the metric is poor


_start_tuning, _tune = dual_averaging()


def _advance(
    model: Model, data: tuple[Any, ...], layout: Any, chain: _Chain, phase: _Phase
) -> tuple[_Chain, dict[str, Array]]:
    """One block of iterations."""
    begin, transition = hmc(potential(model, data, layout))
    state = begin(
        ParamInfo(chain.position, chain.energy, chain.gradient),
        0,
        inverse_mass_matrix=phase.metric,
        dense_mass=True,
        adapt_step_size=False,
        adapt_mass_matrix=False,
        max_tree_depth=(5, 9),
        rng_key=chain.key,
    )
    # NumPyro applies the first depth to iterations before the end of its own warm-up, here of length 0.
    state = state._replace(i=jnp.where(phase.shallow, -BLOCK, 0))

    def iterate(carried: Any, _: None) -> Any:
        state, step_size, tuning = carried
        state = transition(state._replace(adapt_state=state.adapt_state._replace(step_size=step_size)))
        tuning = _tune(phase.target - state.accept_prob, tuning)
        record = {
            "position": state.z,
            "gradient": state.z_grad,
            "diverging": state.diverging,
            "n_steps": state.num_steps,
            "acceptance_rate": state.accept_prob,
            "energy": state.energy,
            "step_size": step_size,
        }
        return (state, jnp.where(phase.target > 0, jnp.exp(tuning[0]), step_size), tuning), record

    (state, *tuned), records = jax.lax.scan(iterate, (state, chain.step_size, chain.tuning), length=BLOCK)
    return _Chain(state.rng_key, state.z, state.potential_energy, state.z_grad, *tuned), records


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


def _first_chain(centre: Array, spread: float, rng: np.random.Generator) -> _Chain:
    """Chains start apart, so that R-hat can tell whether they have met.

    The start's energy is not computed, which would take a second compilation: any first move is accepted.
    """
    position, key = centre + spread * rng.uniform(-1, 1, centre.shape), rng.integers(2**32, size=2, dtype=np.uint32)
    return _Chain(key, position, np.float64(UNSTARTED), np.zeros_like(centre), np.float64(0.01), _start_tuning(0.0))


def sample(
    model: Model,
    *data: Any,
    sampling: Sampling = Sampling(),
    start: Mapping[str, Array] | None = None,
    spread: float = 1.0,
    task: str = "Sampling",
) -> Chains:
    """Draw from the posterior of `model(*data)`, starting near `start` or else near the priors' medians.

    Each chain starts up to `spread` away in every unconstrained coordinate.

    `data` are arrays or pytrees of arrays, and are traced: bind anything that sets a shape or a branch into
    `model` with `functools.partial`. The result depends on the seed, and not on the number of cores.
    """
    windows = _windows(-(-sampling.warmup // BLOCK))
    kept = -(-sampling.draws * sampling.thin // BLOCK)
    total = sampling.chains * (sum(windows) + kept)
    with (
        float64(),
        progress_bar(task, total, sampling.progress) as advance,
        ThreadPoolExecutor(min(sampling.chains, cores())) as threads,
    ):
        data = jax.tree.map(jnp.asarray, data)
        layout = starting_point(model, data, start or {})
        centre = np.asarray(ravel_pytree(layout)[0])
        if total * BLOCK * len(centre) > MAX_NUMBERS:
            raise InputError(f"{total * BLOCK:,} iterations would not fit in memory. Lower draws, thin or warmup.")
        rng = np.random.default_rng(sampling.seed)
        chains = [_first_chain(centre, spread, rng) for _ in range(sampling.chains)]
        metric = np.eye(len(centre))
        example = jax.tree.map(np.asarray, (chains[0], _Phase(metric, 0.0, False)))
        iterate = compiled(_advance, model, data, layout, *example)

        def block(chain: _Chain, phase: _Phase) -> Any:
            with float64():
                return jax.device_get(iterate(data, layout, *jax.tree.map(np.asarray, (chain, phase))))

        def run(blocks: int, target: float, shallow: bool = False) -> dict[str, Array]:
            chains[:] = [c._replace(tuning=_start_tuning(np.log(2 * c.step_size))) for c in chains]
            step = partial(block, phase=_Phase(metric, target, shallow))
            records: list[list[Any]] = [[] for _ in chains]
            for _ in range(blocks):
                for i, (chain, record) in enumerate(threads.map(step, list(chains))):
                    if not chain.energy < UNSTARTED:
                        raise InputError("The data are impossible where the chains start. Check the priors.")
                    chains[i] = chain
                    records[i].append(record)
                    advance(1)
            return {
                name: np.stack([np.concatenate([part[name] for part in parts]) for parts in records])
                for name in records[0][0]
            }

        for number, blocks in enumerate(windows[:-1]):
            window = run(blocks, min(0.8, sampling.target_accept), shallow=number < 4)
            with threadpool_limits(1):  # Rounding in BLAS, and so every later draw, varies with its thread count.
                metric = _metric(window["position"], window["gradient"])
        run(windows[-1], sampling.target_accept)
        step_size = np.exp(np.median([chain.tuning[1] for chain in chains]))
        chains[:] = [chain._replace(step_size=step_size) for chain in chains]
        stats = {name: x[:, : sampling.draws * sampling.thin] for name, x in run(kept, 0.0).items()}
        # A kept draw stands for the iterations since the last one, so that thinning hides no divergence.
        diverging = stats["diverging"].reshape(sampling.chains, -1, sampling.thin).any(axis=-1)
        stats = {name: x[:, sampling.thin - 1 :: sampling.thin] for name, x in stats.items()}
        del stats["gradient"]
        positions = stats.pop("position")
        constrain = compiled(_sites, model, data, layout, positions[0])
        sites = [jax.device_get(constrain(data, layout, x)) for x in positions]
    return Chains({name: np.stack([s[name] for s in sites]) for name in sites[0]}, stats | {"diverging": diverging})
