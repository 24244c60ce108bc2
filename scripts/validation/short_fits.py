"""Many short fits of the field model that share one compiled program, and three additions to it that are on trial.

Compiling takes several times as long as a short chain. So each fit's data are padded, with later years in which no
trap was set, to the shape of the longest. And the additions are always there, held at nothing unless they are tried.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpyro.infer.util import log_density
from scipy.special import logsumexp

from fitting import Sampling
from fitting.inference.compiling import compiled, float64
from fitting.inference.sampler import sample
from fitting.ipm.catch_models import FieldCatch
from fitting.ipm.evidence import Datasets, Evidence, gather_evidence
from fitting.ipm.fits import AXES, describe
from fitting.ipm.joint_prior import JointPrior, Prior
from fitting.ipm.model import ipm2, start
from fitting.ipm.population import Seasons
from greencrab_env import Posterior
from greencrab_env.model.life_cycle import LifeCycle

ADDITIONS = {"two-pulses": (0.05, 2.0), "filling": (0.002, 0.1), "moving-in": (0.003, 0.12)}
"""Assumed 95% intervals of: the recruits that come in April, for each that comes in July; one over the most crabs that
a trap holds; and the adults that come each half-month, for each one there in spring."""
SHORT = Sampling(chains=1, warmup=200, draws=300, target_accept=0.8, max_depth=6)
NOTHING = (1e-10, 1e-9)
SHARED = ("_parameters", "_log_recruits", "_winters", "season_deviate")


class OpenCycle(LifeCycle):
    early = arrivals = 0.0

    def _grow(self, population, stage, rates):
        late = population._replace(recruits=population.recruits / (1 + self.early))
        come = (stage == 0) * self.early * late.recruits * rates.recruit_sizes
        come += (stage != self.winter_stage) * self.arrivals
        return population._replace(crabs=super()._grow(late, stage, rates).crabs + come)


class OpenSeasons(Seasons):
    def _year(self, spring, *rest):
        self._cycle = OpenCycle(self._evidence.calendar)
        self._cycle.early = jnp.exp(self._parameters["two-pulses"])
        self._cycle.arrivals = jnp.exp(self._parameters["moving-in"]) * spring
        return super()._year(spring, *rest)


class FillingTraps(FieldCatch):
    def log_likelihoods(self, evidence, parameters, crabs, hazards):
        held = jnp.exp(evidence.log_catchability(parameters))[..., None] * (crabs @ hazards.T)
        by_gear = evidence.by_gear._replace(
            trap_days=evidence.by_gear.trap_days / (1 + held * jnp.exp(parameters["filling"]))
        )
        return super().log_likelihoods(replace(evidence, by_gear=by_gear), parameters, crabs, hazards)


MODEL = partial(ipm2, passage=OpenSeasons)


def evidence_of(datasets: Datasets) -> Evidence:
    """Without the clumping of crabs among traps, which no forecast of a period's catch uses."""
    evidence = gather_evidence(datasets, FillingTraps())
    clumps = evidence.prepared.clumps._make(np.array([[1.0], [1.0], [0.0]]))
    return replace(evidence, prepared=evidence.prepared._replace(clumps=clumps))


def padded(evidence: Evidence, others: Sequence[Evidence]) -> Evidence:
    """Each array lengthened with zeros to the longest among the `others` that have the same parts."""

    def pad(own, *rest):
        more = np.max([np.shape(x) for x in (own, *rest)], axis=0).astype(int) - np.shape(own)
        return np.pad(own, [(0, n) for n in more]) if more.any() else own

    like = [x for x in others if jax.tree.structure(x) == jax.tree.structure(evidence)]
    return jax.tree.map(pad, evidence, *like)


class ShortFit(NamedTuple):
    posterior: Posterior  # of the years that were fitted
    evidence: Evidence  # padded
    prior: JointPrior
    samples: dict[str, np.ndarray]  # (draw, ...) of the padded years too


def short_fit(
    datasets: Datasets, others: Sequence[Evidence], sampling: Sampling = SHORT, addition: str = ""
) -> ShortFit:
    """As `fit_site`; or, given mark-recapture records, as `fit_study` with the field model."""
    removals, study = datasets[0], datasets[2] is not None
    years = tuple(range(removals.sets["year"].min(), removals.sets["year"].max() + 1))
    evidence = padded(evidence_of(datasets), others)
    priors, correlation = evidence.catch_model.default_priors(evidence, not study, study)
    priors |= {name: Prior.normal(*np.log(x if name == addition else NOTHING)) for name, x in ADDITIONS.items()}
    prior = JointPrior.of(priors, correlation)
    sites, spread = start(evidence, prior)
    chains = sample(MODEL, evidence, prior, sampling=sampling, start=sites, spread=spread)
    axes = {name: x for name, x in AXES.items() if name != "last_abundance"} | {"season_deviate": ("year",)}
    kept = {name: chains.samples[name] for name in priors if name not in ("first_adults", *ADDITIONS)}
    kept |= {name: chains.samples[name][:, :, : len(years) + (x[0] == "spring")] for name, x in axes.items()}
    about = {name: x for name, x in describe(removals, years, "site").items() if name != "last_period"}
    posterior = Posterior(
        kept,
        axes,
        years,
        dict(removals.gears),
        evidence.winter_form,
        chains.stats,
        about | {"site": "site"},
        model="field",
    )
    return ShortFit(posterior, evidence, prior, {name: np.concatenate(x) for name, x in chains.samples.items()})


def _log_catches(evidence: Evidence, prior: JointPrior, draws: dict[str, jax.Array]) -> jax.Array:
    return jax.lax.map(lambda x: log_density(MODEL, (evidence, prior), {}, x)[1]["removals"]["fn"].log_factor, draws)


def next_year_score(fit: ShortFit, later: Datasets, others: Sequence[Evidence], repeats: int = 30) -> float:
    """The log probability of the next year's whole record, by gear and size: the sum of its periods' log scores.

    Each draw meets `repeats` fresh winters, recruitments and seasonal curves.
    """
    evidence = replace(padded(evidence_of(later), others), winters_seen=fit.evidence.winters_seen)
    year, rng, scores = len(fit.posterior.years), np.random.default_rng(0), []
    with float64():
        draws, drawn = {name: fit.samples[name].copy() for name in SHARED}, fit.samples
        score = compiled(_log_catches, (), evidence, fit.prior, draws)
        before = np.asarray(score(fit.evidence, fit.prior, draws))
        for _ in range(repeats):
            winter, tilt, z = rng.standard_normal((3, len(before)))
            change = drawn["recruit_log_mean"] + drawn["recruit_log_sd"] * z - np.log(drawn["recruits"][:, year])
            draws["_log_recruits"][:, year] = drawn["_log_recruits"][:, year] + change
            draws["_winters"][:, year - 1], draws["season_deviate"][:, year] = winter, tilt
            scores.append(np.asarray(score(evidence, fit.prior, draws)) - before)
    return float(logsumexp(scores) - np.log(np.size(scores)))
