"""The joint model of removals, size at age and mark-recapture."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro.distributions import ImproperUniform, Normal, constraints

from fitting.ipm.binomial import TINY
from fitting.ipm.gear_catches import Clumps, GearCatches, log_clumps, log_gear_catches
from fitting.ipm.joint_prior import JointPrior
from fitting.ipm.population import Seasons, Steps, history, log_springs
from fitting.ipm.recapture import Marks, log_recaptures, marked_at_large
from fitting.ipm.removals import CALENDAR, Catches, log_removals, log_unmeasured
from fitting.ipm.size_at_age import Ages, log_size_at_age
from greencrab_env.model.catchability import Catchability, in_year, log_season
from greencrab_env.model.equations import SIZES, Parameters, Shape, WinterForm, trap_hazard, winter_hazard
from greencrab_env.support.arrays import Array

STATIC = {"static": True}
TRAPPABLE = SIZES > 40
"""The crabs of which `share_removed` speaks."""


class FieldData(NamedTuple):
    """What the field model's likelihoods read."""

    removals: GearCatches
    clumps: Clumps
    recaptures: GearCatches | None


def by_year(parameters: Parameters) -> Parameters:
    """The parameters with each year's own seasonal slope (year, 1), from `season_deviate` (year,)."""
    return {**parameters, **in_year(Catchability.of(parameters), parameters["season_deviate"][:, None])._asdict()}


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class Evidence:
    """The data as arrays, and the choices that decide the model's structure."""

    catches: Catches
    steps: Steps
    ages: Ages | None
    marks: Marks | None
    field_data: FieldData | None  # None for the study's model
    last_period: Array  # of the last year's records
    gears: tuple[tuple[str, Shape], ...] = field(metadata=STATIC)
    winter_form: WinterForm = field(metadata=STATIC)
    rounded: bool = field(metadata=STATIC)

    def hazards(self, parameters: Parameters) -> Array:
        """(gear, size), eqs. 17-19."""
        return jnp.stack([trap_hazard(gear, shape, parameters) for gear, shape in self.gears])

    def log_likelihoods(self, parameters: Parameters, crabs: Array) -> dict[str, Array]:
        """Each dataset's pointwise log-likelihood, given the crabs (year, slot, size)."""
        hazards = self.hazards(parameters)
        if self.field_data is None:
            terms = self._constant_catchability(parameters, crabs, hazards)
        else:
            terms = self._varying_catchability(self.field_data, parameters, crabs, hazards)
        if self.ages is not None:
            terms["size_at_age"] = log_size_at_age(self.ages, parameters)
        return terms

    def _constant_catchability(self, parameters: Parameters, crabs: Array, hazards: Array) -> dict[str, Array]:
        terms = {"removals": log_removals(self.catches, crabs, hazards, parameters["overdispersion"], self.rounded)}
        if self.catches.unmeasured is not None:
            terms["unmeasured"] = log_unmeasured(self.catches, crabs, hazards)
        if self.marks is not None:
            terms["mark_recapture"] = log_recaptures(self.marks, parameters, hazards, self.rounded)
        return terms

    def _varying_catchability(
        self, data: FieldData, parameters: Parameters, crabs: Array, hazards: Array
    ) -> dict[str, Array]:
        terms = {"removals": log_gear_catches(data.removals, by_year(parameters), crabs, hazards)}
        if self.marks is not None and data.recaptures is not None:
            there = hazards[self.marks.gear][None] * parameters.get("recapture_factor", 1.0)
            at_large = marked_at_large(self.marks, parameters)
            terms["mark_recapture"] = log_gear_catches(data.recaptures, parameters, at_large, there)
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


def _summaries(evidence: Evidence, parameters: Parameters, crabs: Array, left: Array) -> dict[str, Array]:
    """From the crabs (year, slot, size) before and after each catch.

    `share_removed` is the chance that a trappable crab, present all season, was taken. `catch_rate` is what 100
    sets of a gear would have caught, on average over the periods of a usual season.
    """
    kept = (left @ TRAPPABLE + 1e-9) / (crabs @ TRAPPABLE + 1e-9)
    season = jnp.exp(log_season(Catchability.of(parameters), CALENDAR.times[:-1]))
    return {
        "last_abundance": left[-1, evidence.last_period],
        "share_removed": 1 - jnp.minimum(kept, 1.0).prod(axis=1),
        "catch_rate": 100 * season @ crabs[:, :-1] @ evidence.hazards(parameters).T / CALENDAR.periods,
    }


def ipm2(evidence: Evidence, prior: JointPrior) -> None:
    """The NumPyro model. Sites whose names start with an underscore are the sampler's own coordinates."""
    years = len(evidence.catches.caught)
    parameters = _parameters(prior)

    # Winters, eqs. 9-11. No catch follows the last one, so it is drawn after the fit.
    noise, deviates = jnp.zeros(years), None if evidence.field_data else jnp.zeros((years, len(SIZES)))
    if years > 1:
        free = _coordinates("_winters", years - 1)
        if evidence.field_data:
            free, log_slope = log_springs(free, parameters, evidence.field_data.removals.totals[1:].sum(axis=-1))
            numpyro.factor("springs", log_slope.sum())
        noise = noise.at[:-1].set(free)
    if years > 1 and deviates is not None:
        deviates = deviates.at[:-1].set(numpyro.sample("_winter_deviates", Normal().expand((years - 1, len(SIZES)))))

    # Recruitment, eq. 13.
    seasons = Seasons(parameters, evidence.hazards(parameters), evidence.catches, evidence.steps)
    log_recruits = _coordinates("_log_recruits", years)
    if evidence.field_data:
        # Traps see the survivors, so those are sampled. The shift has a Jacobian of 1, and straightens a curved ridge.
        log_recruits -= jnp.log(seasons.recruit_survival() + TINY)
    recruitment = Normal(parameters["recruit_log_mean"], parameters["recruit_log_sd"])
    numpyro.factor("recruitment", recruitment.log_prob(log_recruits).sum())
    recruits = jnp.exp(log_recruits)

    # The population, eqs. 1-8, 12 and 14.
    past = history(seasons, parameters, evidence.winter_form, recruits, noise, deviates)
    numpyro.factor("winters", past.log_density[:-1].sum())

    # The observations, eqs. 15-26.
    tilts = {}
    if evidence.field_data:
        tilts["season_deviate"] = numpyro.sample("season_deviate", Normal().expand((years,)))
    for dataset, terms in evidence.log_likelihoods(parameters | tilts, past.crabs).items():
        numpyro.factor(dataset, terms.sum())
    if evidence.field_data:
        numpyro.factor("clumps", log_clumps(evidence.field_data.clumps, parameters["overdispersion"]))

    states = {
        "recruits": recruits,
        "spring_abundance": past.crabs[:, 0],
        "wintering": past.wintering,
        "winter_noise": past.winter_noise,
    } | _summaries(evidence, parameters, past.crabs, seasons.left(past.crabs))
    for name, value in (parameters | states).items():
        numpyro.deterministic(name, value)


def _site_scale(evidence: Evidence, crabs: float) -> dict[str, float]:
    """Parameters that roughly suit a bay with this many adults, and as many recruits."""
    catches, guesses = evidence.catches, {"first_adults": crabs, "recruit_log_mean": np.log(crabs)}
    caught, trap_days = catches.cells.occupied.sum(axis=0), catches.trap_days.sum(axis=(0, 1))
    caught = caught * catches.caught.sum() / max(caught.sum(), 1)
    if evidence.field_data:
        by_gear = evidence.field_data.removals
        caught, trap_days = by_gear.totals.sum(axis=(0, 1)), by_gear.trap_days.sum(axis=(0, 1))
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
        "_winters": np.full(len(caught) - 1, np.log(crabs) if evidence.field_data else 0.0),
        "_winter_deviates": np.zeros((len(caught) - 1, len(SIZES))),
    }
    return sites, 0.3 if new_site else 1.0
