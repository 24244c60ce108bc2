"""The joint model of removals, size at age and mark-recapture."""

from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro.distributions import ImproperUniform, Normal, constraints

from fitting.ipm.joint_prior import JointPrior
from fitting.ipm.population import Seasons, Steps, history
from fitting.ipm.recapture import Marks, log_recaptures
from fitting.ipm.removals import Catches, log_removals, log_unmeasured
from fitting.ipm.size_at_age import Ages, log_size_at_age
from greencrab_env._support.arrays import Array
from greencrab_env.model.equations import SIZES, Parameters, Shape, WinterForm, trap_hazard, winter_hazard

STATIC = {"static": True}


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class Evidence:
    """The data as arrays, and the choices that decide the model's structure."""

    catches: Catches
    steps: Steps
    ages: Ages | None
    marks: Marks | None
    gears: tuple[tuple[str, Shape], ...] = field(metadata=STATIC)
    winter_form: WinterForm = field(metadata=STATIC)
    rounded: bool = field(metadata=STATIC)

    def hazards(self, parameters: Parameters) -> Array:
        """(gear, size), eqs. 17-19."""
        return jnp.stack([trap_hazard(gear, shape, parameters) for gear, shape in self.gears])

    def log_likelihoods(self, parameters: Parameters, crabs: Array) -> dict[str, Array]:
        """Each dataset's pointwise log-likelihood, given the crabs (year, slot, size)."""
        hazards = self.hazards(parameters)
        terms = {"removals": log_removals(self.catches, crabs, hazards, parameters["overdispersion"], self.rounded)}
        if self.catches.unmeasured is not None:
            terms["unmeasured"] = log_unmeasured(self.catches, crabs, hazards)
        if self.ages is not None:
            terms["size_at_age"] = log_size_at_age(self.ages, parameters)
        if self.marks is not None:
            terms["mark_recapture"] = log_recaptures(self.marks, parameters, hazards, self.rounded)
        return terms


def _coordinates(name: str, *shape: int) -> Any:
    """A site whose density is added later, as a factor."""
    return numpyro.sample(name, ImproperUniform(constraints.real, shape, ()))


def _parameters(prior: JointPrior) -> dict[str, Array]:
    z = _coordinates("_parameters", len(prior.names))
    # Under a flat prior the mean of a few years' recruitment is as uncertain as their spread is large.
    # Stretching its coordinate with the spread removes that funnel.
    mean = prior.names.index("recruit_log_mean")
    log_stretch = prior.flat[mean] * jnp.log(prior.at(z)[0]["recruit_log_sd"] / 2)
    parameters, log_prior = prior.at(z * jnp.exp(log_stretch * (np.arange(len(z)) == mean)))
    numpyro.factor("prior", log_prior + log_stretch)
    return parameters


def ipm2(evidence: Evidence, prior: JointPrior) -> None:
    """The NumPyro model. Sites whose names start with an underscore are the sampler's own coordinates."""
    years = len(evidence.catches.caught)
    parameters = _parameters(prior)

    # Recruitment, eq. 13.
    recruitment = Normal(parameters["recruit_log_mean"], parameters["recruit_log_sd"])
    recruits = jnp.exp(numpyro.sample("_log_recruits", recruitment.expand((years,))))

    # Winters, eqs. 9-11. No catch follows the last one, so it is drawn after the fit.
    noise, deviates = jnp.zeros(years), jnp.zeros((years, len(SIZES)))
    if years > 1:
        noise = noise.at[:-1].set(_coordinates("_winter_noise", years - 1))
        deviates = deviates.at[:-1].set(numpyro.sample("_winter_deviates", Normal().expand((years - 1, len(SIZES)))))

    # The population, eqs. 1-8, 12 and 14.
    seasons = Seasons(parameters, evidence.hazards(parameters), evidence.catches, evidence.steps)
    past = history(seasons, parameters, evidence.winter_form, recruits, noise, deviates)
    numpyro.factor("winters", past.log_density[:-1].sum())

    # The observations, eqs. 15-26.
    for dataset, terms in evidence.log_likelihoods(parameters, past.crabs).items():
        numpyro.factor(dataset, terms.sum())

    states = {
        "recruits": recruits,
        "spring_abundance": past.crabs[:, 0],
        "wintering": past.wintering,
        "winter_noise": past.winter_noise,
    }
    for name, value in (parameters | states).items():
        numpyro.deterministic(name, value)


def _site_scale(evidence: Evidence, crabs: float) -> dict[str, float]:
    """Parameters that roughly suit a bay with this many adults, and as many recruits."""
    catches, guesses = evidence.catches, {"first_adults": crabs, "recruit_log_mean": np.log(crabs)}
    caught, trap_days = catches.cells.occupied.sum(axis=0), catches.trap_days.sum(axis=(0, 1))
    caught = caught * catches.caught.sum() / max(caught.sum(), 1)
    for (gear, _), count, days in zip(evidence.gears, caught, trap_days, strict=True):
        guesses[f"{gear}_max_hazard"] = 2 * (count + 1) / (crabs * (days + 1))
    if evidence.winter_form.startswith("product"):
        hazard = winter_hazard(evidence.winter_form, {"winter_mortality": 1.0}, np.array([2 * crabs]))
        guesses["winter_mortality"] = 1 / np.interp(45, SIZES, hazard)
    return guesses


def start(evidence: Evidence, prior: JointPrior, new_site: bool) -> tuple[dict[str, Array], float]:
    """Where the chains set out from, and how far apart: average winters, and more crabs than were caught.

    A new site's priors span orders of magnitude. From their middles, a chain can lose its way among
    populations too small for the catch, so it starts close to the scale that the catch suggests.
    """
    caught = evidence.catches.removed.sum(axis=(1, 2))
    if evidence.catches.unmeasured is not None:
        caught = caught + evidence.catches.unmeasured.removed.sum(axis=1)
    crabs = 3 * caught.max() + 20
    sites = {
        "_parameters": prior.near(_site_scale(evidence, crabs) if new_site else {}),
        "_log_recruits": np.full(len(caught), np.log(crabs)),
        "_winter_noise": np.zeros(len(caught) - 1),
        "_winter_deviates": np.zeros((len(caught) - 1, len(SIZES))),
    }
    return sites, 0.3 if new_site else 1.0
