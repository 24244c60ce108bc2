"""The sampler's coordinate for how many crabs there are, at given catch rates. It leaves the posterior as it is.

Twice the crabs, each half as easy to catch, give the same catches unless the traps take much of the population. So the
posterior can have a narrow peak where they do, beside a long shelf where they do not, on which a chain gets lost. Here
a step towards more crabs goes further once it is on that shelf.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from fitting.ipm.evidence import Evidence
from fitting.ipm.joint_prior import JointPrior
from greencrab_env.model.equations import TRAPPABLE
from greencrab_env.support.arrays import Array

SHELF, BEND = 0.8, 0.3
"""The shelf begins where the hardest year's hazard to a trappable crab is SHELF, give or take BEND in its log."""


class Rescaled(NamedTuple):
    z: Array  # (parameter,) the prior's coordinates
    log_factor: Array  # by which the recruits and the winters' survivors must be multiplied too
    log_jacobian: Array


def rescaled(evidence: Evidence, prior: JointPrior, z: Array) -> Rescaled:
    """From the sampler's coordinates (parameter,). On the shelf a step is 1 + the catch model's `stretch` as long."""
    heights, span = [f"{gear}_max_hazard" for gear, _ in evidence.gears], prior.upper - prior.lower
    # Far below its upper bound, a parameter's log is its logit. The recruits' mean is itself a log.
    powers = {"first_adults": 1, "winter_mortality": -1 if evidence.winter_form.startswith("product") else 1}
    logits = np.array([powers.get(name, -(name in heights)) for name in prior.names])
    logits = logits + (np.array(prior.names) == "recruit_log_mean") * (2 + 2 * jnp.cosh(prior.centre)) / span

    # With these heights the hazard falls exactly as the crabs rise, which the Jacobian relies on.
    straight = dict(zip(prior.names, span * jnp.exp(prior.centre + prior.slope * z), strict=True))
    hazards = evidence.hazards(prior.at(z)[0] | {name: straight[name] for name in heights}) @ TRAPPABLE
    hardest = ((evidence.by_gear.trap_days.sum(axis=1) + 1) @ hazards).max() / TRAPPABLE.sum()
    beyond, stretch = jnp.log(SHELF / hardest) / BEND, evidence.catch_model.stretch
    log_factor = stretch * BEND * jax.nn.softplus(beyond)
    return Rescaled(z + log_factor * logits / prior.slope, log_factor, jnp.log1p(stretch * jax.nn.sigmoid(beyond)))
