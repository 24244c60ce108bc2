"""The model's time per gradient at the study's number of trap records, and at ten times that, on simulated data."""

import time
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jax.flatten_util import ravel_pytree

from fitting.inference.compiling import compiled, float64, potential, starting_point
from fitting.ipm.catch_models import StudyCatch
from fitting.ipm.evidence import gather_evidence
from fitting.ipm.joint_prior import JointPrior
from fitting.ipm.model import ipm2, start
from fitting.ipm.priors import site_priors
from fitting.ipm.simulate import simulate_site
from greencrab_env import Scenario
from greencrab_env.model.posterior import load_posterior

GRADIENTS = 300
CASES = {"study's size": (4, 1), "ten times the sets and crabs": (4, 10), "ten times the years": (40, 1)}
"""Years, and the size of the bay and its programme relative to Drayton Harbor."""


def _gradients(model: Any, data: Any, layout: Any) -> Any:
    """Each gradient depends on the last, so the compiler can skip none."""
    gradient = jax.grad(potential(model, data, layout))
    return jax.lax.fori_loop(0, GRADIENTS, lambda _, x: x - 1e-12 * gradient(x), ravel_pytree(layout)[0])


def _case(years: int, scale: int) -> tuple[int, int, Callable[[], Any]]:
    drayton = load_posterior().draws
    thinned = [name for name in drayton if name.endswith(("max_hazard", "winter_mortality"))]
    scenario = Scenario().replace(
        start_abundance=450 * scale,
        recruitment={"kind": "normal", "mean": 500 * scale, "sd": 200 * scale},
        parameters={name: drayton[name].mean() / scale for name in thinned},
    )
    sets = np.tile([gear.historical * scale for gear in scenario.gears], (years, scenario.calendar.periods, 1))
    removals = simulate_site(sets, scenario, soak_days=(1, 1, 1, 2)).removals
    evidence = gather_evidence((removals, None, None), StudyCatch())
    prior = JointPrior.of(*site_priors(removals.gears, evidence.winter_form, size_at_age=False))
    data = jax.tree.map(jax.numpy.asarray, (evidence, prior))
    layout = starting_point(ipm2, data, start(evidence, prior)[0])
    run = compiled(_gradients, (ipm2,), data, layout)
    return len(removals.sets), len(removals.crabs), lambda: run(data, layout).block_until_ready()


def gradient_costs() -> dict[str, dict[str, float]]:
    """Sets, crabs and CPU milliseconds per gradient by case: the best of seven turns, taken in rotation."""
    with float64():
        cases = {name: _case(*size) for name, size in CASES.items()}
        best = dict.fromkeys(cases, np.inf)
        for name in list(cases) * 7:
            began = time.process_time()
            cases[name][2]()
            best[name] = min(best[name], (time.process_time() - began) * 1000 / GRADIENTS)
    return {name: {"sets": sets, "crabs": crabs, "ms": best[name]} for name, (sets, crabs, _) in cases.items()}


if __name__ == "__main__":
    costs = gradient_costs()
    for name, cost in costs.items():
        ratio = cost["ms"] / next(iter(costs.values()))["ms"]
        print(f"{name}: {cost['sets']:,} sets, {cost['crabs']:,} crabs, {cost['ms']:.2f} ms, {ratio:.1f} times")
