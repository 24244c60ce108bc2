"""NUTS on any NumPyro model, with chains in parallel threads.

The transitions are those of NumPyro's `NUTS` kernel. Its `MCMC` driver is not used: that runs chains in parallel only
if JAX is reconfigured before it starts, and warms each up alone. Here the chains share one dense metric, estimated from
their draws and their gradients, which needs far fewer iterations than draws alone.
"""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree
from numpyro.infer import NUTS
from numpyro.infer.hmc_util import dual_averaging

from fitting.inference.compiling import Layout, Model, compiled, float64, key, potential, sites_at, starting_point
from fitting.inference.diagnostics import MAX_DIVERGENT
from fitting.inference.metric import Whitening, whitening
from greencrab_env.model.provenance import Convergence
from greencrab_env.support.arrays import Array, Floats
from greencrab_env.support.cores import cores
from greencrab_env.support.errors import InputError, check_count
from greencrab_env.support.progress import progress_bar, remark

BLOCK = 25
"""Iterations per compiled call. Progress, and the response to Ctrl-C, come between blocks."""
MAX_NUMBERS = 50_000_000
"""Iterations held at once, times dimensions. Each takes some 32 bytes while a run lasts."""
UNSTARTED = 1e30
FAR_APART = 1.05
"""Above this R-hat, draws are taken as further warm-up rather than added to."""
LOST = 500
"""A chain whose log density is below the best's by this, plus the dimension, is in a pocket that holds no mass."""

Records = dict[str, Array]
"""Positions, gradients and statistics (chain, draw, ...)."""


@dataclass(frozen=True)
class Sampling:
    """How long to sample."""

    chains: int = 4  # run in parallel
    warmup: int = 400  # tuning iterations for each chain
    draws: int = 500  # kept from each chain
    thin: int = 1  # iterations for each draw that is kept
    seed: int = 0  # one seed reproduces a fit
    target_accept: float = 0.9  # higher takes smaller steps
    progress: bool = True  # whether to show it
    extra_runs: int = 0  # a fit that has not converged samples for as long again, up to so many times
    max_depth: int = 9  # an iteration takes fewer than 2^`max_depth` steps

    def __post_init__(self) -> None:
        check_count("chains", self.chains, 1, 16)
        check_count("warmup", self.warmup, 50, 20_000)
        check_count("draws", self.draws, 10, 100_000 // self.chains)
        check_count("thin", self.thin, 1, 100)
        check_count("extra_runs", self.extra_runs, 0, 10)
        check_count("max_depth", self.max_depth, 5, 12)
        check_count("seed", self.seed, 0, 2**31 - 1)
        if not 0.5 <= self.target_accept < 1:
            raise InputError(f"target_accept must be from 0.5 to below 1, not {self.target_accept}.")


class Chains(NamedTuple):
    samples: dict[str, Array]  # (chain, draw, ...): every sampled and deterministic site
    stats: dict[str, Array]  # (chain, draw), under ArviZ's names


class _Chain(NamedTuple):
    position: Array
    energy: Array
    gradient: Array
    step_size: Array
    tuning: Any  # the state of dual averaging


class _Phase(NamedTuple):
    whitening: Whitening
    target: float  # the acceptance rate that the step size is tuned towards; 0 holds it
    shallow: bool  # short trajectories, as long ones are wasted while the metric is poor


_start_tuning, _tune = dual_averaging()


def _advance(
    model: Model, depth: int, data: tuple[Any, ...], layout: Layout, chain: _Chain, seed: Array, phase: _Phase
) -> tuple[_Chain, Records]:
    """One block of iterations, in whitened coordinates whose origin is where the chain stands."""
    white = phase.whitening
    energy = jax.jit(lambda z: potential(model, data, layout)(chain.position + white.position(z)))
    kernel = NUTS(potential_fn=energy, adapt_step_size=False, adapt_mass_matrix=False, max_tree_depth=(5, depth))
    # The first depth holds during the kernel's own warm-up. Giving the energy spares compiling the model twice.
    state = kernel.init(key(seed), BLOCK, jnp.zeros_like(chain.position))._replace(
        i=jnp.where(phase.shallow, 0, BLOCK),
        potential_energy=chain.energy,
        energy=chain.energy,
        z_grad=white.white_gradient(chain.gradient),
    )

    def iterate(carried: Any, _: None) -> Any:
        state, step_size, tuning = carried
        state = kernel.sample(state._replace(adapt_state=state.adapt_state._replace(step_size=step_size)), (), {})
        tuning = _tune(phase.target - state.accept_prob, tuning)
        record = {
            "position": chain.position + white.position(state.z),
            "gradient": white.gradient(state.z_grad),
            "diverging": state.diverging,
            "n_steps": state.num_steps,
            "acceptance_rate": state.accept_prob,
            "energy": state.energy,
            "step_size": step_size,
        }
        return (state, jnp.where(phase.target > 0, jnp.exp(tuning[0]), step_size), tuning), record

    (state, *tuned), records = jax.lax.scan(iterate, (state, chain.step_size, chain.tuning), length=BLOCK)
    return _Chain(records["position"][-1], state.potential_energy, records["gradient"][-1], *tuned), records


def _windows(blocks: int) -> list[int]:
    """Warm-up windows in blocks. The metric is renewed after each but the last, which tunes the step size."""
    last = max(1, blocks // 5)
    windows: list[int] = []
    while (left := blocks - last - sum(windows)) > 0:
        size = max(1, sum(windows) // 2)
        windows.append(size if left >= 2 * size else left)
    return [*windows, last]


class _Run:
    """The chains of one fit, and their shared metric."""

    def __init__(
        self, model: Model, data: tuple[Any, ...], layout: Layout, sampling: Sampling, spread: float, threads: Executor
    ) -> None:
        """Chains start apart, so that R-hat can tell whether they have met. Any first move is accepted."""
        self.model, self.data, self.layout, self.threads = model, data, layout, threads
        self.rng = np.random.default_rng(sampling.seed)
        centre = np.asarray(ravel_pytree(layout)[0])
        self.chains = [
            _Chain(position, np.float64(UNSTARTED), np.zeros_like(centre), np.float64(0.01), _start_tuning(0.0))
            for position in centre + spread * self.rng.uniform(-1, 1, (sampling.chains, len(centre)))
        ]
        self.whitening = Whitening.none(sum(x.size for x in layout[0].values()), len(centre))
        example = jax.tree.map(np.asarray, (self.chains[0], 0, _Phase(self.whitening, 0.0, False)))
        self._iterate = compiled(_advance, (model, sampling.max_depth), data, layout, *example)

    def _block(self, phase: _Phase, chain: _Chain, seed: int) -> tuple[_Chain, Records]:
        with float64():
            arguments = jax.tree.map(np.asarray, (chain, seed, phase))
            return jax.device_get(self._iterate(self.data, self.layout, *arguments))

    def iterate(
        self,
        blocks: int,
        advance: Callable[[int], None],
        target: float = 0.0,
        shallow: bool = False,
        thin: int = 1,
        hopeless: Callable[[Array], bool] = lambda diverging: False,
    ) -> Records:
        """Past a fifth of the blocks, it stops as soon as the kept draws' divergences (chain, draw) look `hopeless`."""
        chains = self.chains = [c._replace(tuning=_start_tuning(np.log(2 * c.step_size))) for c in self.chains]
        block = partial(self._block, _Phase(self.whitening, target, shallow))
        parts: list[list[Records]] = [[] for _ in chains]
        for number in range(blocks):
            kept = slice((-1 - number * BLOCK) % thin, None, thin)
            seeds = self.rng.integers(2**62, size=len(chains))
            for i, (chain, record) in enumerate(self.threads.map(block, list(chains), seeds)):
                if not chain.energy < UNSTARTED:
                    raise InputError("The data are impossible where the chains start. Check the priors.")
                chains[i] = chain
                parts[i].append({name: x if name == "diverging" else x[kept].copy() for name, x in record.items()})
                advance(1)
            # A kept draw stands for the iterations since the last one, so that thinning hides no divergence.
            every = np.stack([np.concatenate([p["diverging"] for p in own]) for own in parts])
            diverging = every[:, : (number + 1) * BLOCK // thin * thin].reshape(len(chains), -1, thin).any(axis=-1)
            if number >= blocks // 5 and hopeless(diverging):
                break
        records = {name: np.stack([np.concatenate([p[name] for p in own]) for own in parts]) for name in parts[0][0]}
        return records | {"diverging": diverging}

    def recall_lost(self, records: Records) -> Records:
        """Move any lost chain to where the best one is, and give the others' records."""
        best = min(self.chains, key=lambda chain: chain.energy)
        lost = np.array([chain.energy > best.energy + LOST + len(best.position) for chain in self.chains])
        self.chains = [best if astray else chain for chain, astray in zip(self.chains, lost, strict=True)]
        return {name: values[~lost] for name, values in records.items()}

    def renew_metric(self, records: Records) -> None:
        self.whitening = whitening(records["position"], records["gradient"], len(self.whitening.mixing))

    def tune_step(self, blocks: int, advance: Callable[[int], None], target: float) -> None:
        self.iterate(blocks, advance, target)
        step_size = np.exp(np.median([chain.tuning[1] for chain in self.chains]))
        self.chains = [chain._replace(step_size=step_size) for chain in self.chains]

    def constrained(self, positions: Floats) -> dict[str, Array]:
        constrain = compiled(sites_at, (self.model,), self.data, self.layout, positions[0])
        sites = [jax.device_get(constrain(self.data, self.layout, x)) for x in positions]
        return {name: np.stack([chain[name] for chain in sites]) for name in sites[0]}


def sample(
    model: Model,
    *data: Any,
    sampling: Sampling = Sampling(),
    start: Mapping[str, Array] | None = None,
    spread: float = 1.0,
    task: str = "Sampling",
    diagonal: tuple[str, ...] = (),
    judge: Callable[[Chains], Convergence] | None = None,
) -> Chains:
    """Draw from the posterior of `model(*data)`, starting near `start` or else near the priors' medians.

    Each chain starts up to `spread` away in every unconstrained coordinate. Sites named in `diagonal` are left out of
    the dense metric. While `judge` finds the draws unconverged, up to `sampling.extra_runs` more are added to them;
    after divergences, or with the chains far apart, the sampler is tuned again and the new draws replace them.

    `data` are arrays or pytrees of arrays, and are traced: bind anything that sets a shape or a branch into
    `model` with `functools.partial`. The result depends on the seed, and not on the number of cores.
    """
    windows, blocks = _windows(-(-sampling.warmup // BLOCK)), -(-sampling.draws * sampling.thin // BLOCK)
    target, runs = sampling.target_accept, 1 + sampling.extra_runs
    with float64(), ThreadPoolExecutor(min(sampling.chains, cores())) as threads:

        def draw(advance: Callable[[int], None], last: bool, earlier: int = 0) -> tuple[Records, Chains]:
            def hopeless(diverging: Array) -> bool:
                """A run that will be replaced for its divergences, or is well on the way, need not be finished."""
                in_all = MAX_DIVERGENT * (earlier + sampling.chains * sampling.draws)
                so_far = MAX_DIVERGENT * (earlier + diverging.size)
                return not last and diverging.sum() >= min(in_all, so_far + 1.3 * so_far**0.5)

            records = run.iterate(blocks, advance, thin=sampling.thin, hopeless=hopeless)
            stats = {name: x[:, : sampling.draws] for name, x in records.items()}
            moves = {name: stats.pop(name) for name in ("position", "gradient")}
            return moves, Chains(run.constrained(moves["position"]), stats)

        with progress_bar(task, sampling.chains * (sum(windows) + blocks), sampling.progress) as advance:
            data = jax.tree.map(jnp.asarray, data)
            layout = starting_point(model, data, start or {}, diagonal)
            held = sampling.chains * max(sampling.draws * runs, max(windows) * BLOCK)
            if held * ravel_pytree(layout)[0].size > MAX_NUMBERS:
                raise InputError(f"{held:,} iterations would not fit in memory. Lower draws or warmup.")
            run = _Run(model, data, layout, sampling, spread, threads)
            for number, length in enumerate(windows[:-1]):
                records = run.iterate(length, advance, min(0.8, target), shallow=(early := number < 4))
                run.renew_metric(records if early else run.recall_lost(records))
            run.tune_step(windows[-1], advance, target)
            moves, chains = draw(advance, last=judge is None or runs == 1)

        for number in range(2, runs + 1):
            if judge is None or (verdict := judge(chains))["converged"]:
                break
            if sampling.progress:
                remark(
                    f"The estimate has not yet settled, which is common. Going on with run {number} of at most {runs}."
                )
            diverged = verdict["divergences"] >= MAX_DIVERGENT * verdict["draws"]
            tuning = 2 * windows[-1] if diverged or (verdict["max_r_hat"] or 0) > FAR_APART else 0
            with progress_bar(f"{task}, run {number}", sampling.chains * (tuning + blocks), sampling.progress) as on:
                if tuning:
                    target = 1 - (1 - target) / (3 if diverged else 1)
                    run.renew_metric(moves)
                    run.tune_step(tuning, on, target)
                moves, more = draw(on, number == runs, 0 if tuning else verdict["draws"])
            chains = more if tuning else jax.tree.map(lambda *parts: np.concatenate(parts, axis=1), chains, more)
    return chains
