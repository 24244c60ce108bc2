"""The joint model of removals, size at age and mark-recapture."""

import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro.distributions import Normal

from fitting.ipm.binomial import TINY
from fitting.ipm.evidence import Evidence
from fitting.ipm.joint_prior import JointPrior
from fitting.ipm.population import Seasons
from fitting.ipm.scale import rescaled
from fitting.ipm.winters import coordinates
from greencrab_env.model.equations import SIZES, TRAPPABLE, Parameters, winter_hazard
from greencrab_env.support.arrays import Array


def _parameters(prior: JointPrior, z: Array) -> dict[str, Array]:
    # Under a flat prior the mean of a few years' recruitment is as uncertain as their spread is large.
    # Stretching its coordinate with the spread removes that funnel.
    mean = prior.names.index("recruit_log_mean")
    log_stretch = prior.flat[mean] * jnp.log(prior.at(z)[0]["recruit_log_sd"] / 2)
    parameters, log_prior = prior.at(z * jnp.exp(log_stretch * (np.arange(len(z)) == mean)))
    numpyro.factor("prior", log_prior + log_stretch)
    return parameters


def _summaries(evidence: Evidence, parameters: Parameters, crabs: Array, left: Array) -> dict[str, Array]:
    """From the crabs (year, slot, size) before and after each catch.

    `share_removed` is the chance that a trappable crab, present all season, was taken. `catch_rate` is what 100
    sets of a gear would have caught, on average over the periods of a usual season.
    """
    kept = (left @ TRAPPABLE + 1e-9) / (crabs @ TRAPPABLE + 1e-9)
    season = jnp.exp(evidence.log_catchability(parameters))[:, :-1, None]
    return {
        "last_abundance": left[-1, evidence.last_period],
        "share_removed": 1 - jnp.minimum(kept, 1.0).prod(axis=1),
        "catch_rate": 100 * (season * crabs[:, :-1]).mean(axis=1) @ evidence.hazards(parameters).T,
    }


def ipm2(evidence: Evidence, prior: JointPrior, passage: type[Seasons] = Seasons) -> None:
    """The NumPyro model. Sites whose names start with an underscore are the sampler's own coordinates."""
    years, catch_model = len(evidence.winters_seen), evidence.catch_model
    z, log_factor, log_jacobian = rescaled(evidence, prior, coordinates("_parameters", len(prior.names)))
    numpyro.factor("scale", log_jacobian)
    parameters = _parameters(prior, z)
    seasons = passage(parameters, evidence)

    # Recruitment, eq. 13. Traps see the survivors, so those are sampled: that has a Jacobian of 1, and straightens a
    # curved ridge.
    log_recruits = coordinates("_log_recruits", years) + log_factor - jnp.log(seasons.recruit_survival() + TINY)
    log_density = evidence.recruit_model.log_density(parameters, evidence.recruit_conditions, log_recruits)
    numpyro.factor("recruitment", log_density.sum())
    recruits = jnp.exp(log_recruits)

    # The population, eqs. 1-12 and 14.
    past = seasons.history(recruits, catch_model.winters.sample(evidence, parameters, log_factor))
    numpyro.factor("winters", past.log_density.sum())

    # The observations, eqs. 15-26.
    yearly = {name: numpyro.sample(name, Normal().expand((years,))) for name in catch_model.yearly}
    for dataset, terms in evidence.log_likelihoods(parameters | yearly, past.crabs).items():
        numpyro.factor(dataset, terms.sum())
    numpyro.factor("nuisance", catch_model.log_nuisance(evidence, parameters))

    states = {
        "adults": past.crabs[:, 0].sum(axis=-1),
        "recruits": recruits,
        "spring_abundance": jnp.concatenate([past.crabs[:1, 0], past.next_spring]),
        "wintering": past.wintering.sum(axis=-1),
        "winter_noise": past.winter_noise,
    } | _summaries(evidence, parameters, past.crabs, seasons.left(past.crabs))
    for name, value in (parameters | states).items():
        numpyro.deterministic(name, value)


def _site_scale(evidence: Evidence, crabs: float) -> dict[str, float]:
    """Parameters that roughly suit a bay with this many adults, and as many recruits."""
    guesses = {"first_adults": crabs, "recruit_log_mean": np.log(crabs)}
    caught, trap_days = evidence.by_gear.totals.sum(axis=(0, 1)), evidence.by_gear.trap_days.sum(axis=(0, 1))
    for (gear, _), count, days in zip(evidence.gears, caught, trap_days, strict=True):
        guesses[f"{gear}_max_hazard"] = 2 * (count + 1) / (crabs * (days + 1))
    if evidence.winter_form.startswith("product"):
        hazard = winter_hazard(evidence.winter_form, {"winter_mortality": 1.0}, np.array([2 * crabs]))
        guesses["winter_mortality"] = 1 / np.interp(45, SIZES, hazard)
    return guesses


def start(evidence: Evidence, prior: JointPrior) -> tuple[dict[str, Array], float]:
    """Where the chains set out from, and how far apart: average winters, and more crabs than were caught.

    Priors other than the study's flat ones span orders of magnitude. From their middles, a chain can lose its way among
    populations too small for the catch, so it starts close to the scale that the catch suggests.
    """
    caught = evidence.catches.removed.sum(axis=(1, 2))
    if evidence.catches.unmeasured is not None:
        caught = caught + evidence.catches.unmeasured.removed.sum(axis=1)
    crabs, wide = 3 * caught.max() + 20, not prior.flat[prior.names.index("recruit_log_mean")]
    sites = {
        "_parameters": prior.near(_site_scale(evidence, crabs) if wide else {}),
        "_log_recruits": np.full(len(caught), np.log(crabs)),
    }
    return sites | evidence.catch_model.winters.start(evidence, crabs), 0.3 if wide else 1.0
