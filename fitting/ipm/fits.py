"""From datasets to a posterior: the study's fit, and a new site's."""

import json
from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from fitting.inference.diagnostics import diagnose, load_arviz
from fitting.inference.sampler import Chains, Sampling, sample
from fitting.ipm.catch_models import CatchModel, StudyCatch, chosen_model, fitted_model
from fitting.ipm.evidence import Datasets, Evidence, gather_evidence
from fitting.ipm.informed import cautions
from fitting.ipm.joint_prior import Correlation, JointPrior, Prior
from fitting.ipm.model import ipm2, start
from fitting.ipm.past import averaged, last_period, mean_effort, past_programme
from fitting.ipm.priors import chosen_priors
from fitting.ipm.removals import index_removals
from fitting.ipm.study import CREDIT, LAST_YEAR, Experiment, read_study
from fitting.records.datasets import MarkRecapture, Removals, SizeAtAge
from greencrab_env.model.covariates import available
from greencrab_env.model.equations import WinterForm
from greencrab_env.model.posterior import MAX_VALUES, Model, Posterior
from greencrab_env.model.provenance import Provenance
from greencrab_env.model.recruitment import RecruitModel
from greencrab_env.support.errors import InputError
from greencrab_env.support.output import versions
from greencrab_env.support.settings import read_toml

PriorChoices = Mapping[str, Any] | str | Path | None
"""Priors by parameter name, or a TOML file of them."""

FULL = Sampling(warmup=300, thin=4, extra_runs=4)
"""The default length of a fit, and how far it goes on if that is not enough."""
AXES = {
    "adults": ("year",),
    "recruits": ("year",),
    "wintering": ("year",),
    "winter_noise": ("year",),
    "spring_abundance": ("spring", "size"),
    "last_abundance": ("size",),
    "share_removed": ("year",),
    "catch_rate": ("year", "gear"),
}


def _default_priors(evidence: Evidence, borrow: bool, elsewhere: bool) -> tuple[dict[str, Prior], Correlation]:
    priors, correlation = evidence.catch_model.default_priors(evidence, borrow, elsewhere)
    for name, (low, high) in (evidence.catch_model.priors() | evidence.recruit_model.priors()).items():
        if name in priors or name in AXES or not low < high:
            raise InputError(f"The added parameter {name} needs a name of its own, and an interval from low to high.")
        priors[name] = Prior.normal(low, high)
    return priors, correlation


def describe(removals: Removals, years: tuple[int, ...], site: str) -> Provenance:
    sets, crabs = len(removals.sets), len(removals.crabs)
    return {
        "data": f"{crabs:,} crabs from {sets:,} trap sets at {site}, {years[0]} to {years[-1]}.",
        "sets": sets,
        "crabs": crabs,
        "measured": int((removals.crabs["size_bin"] >= 0).sum()),
        "mean_sets_per_period": mean_effort(removals),
        "programme": past_programme(removals, years),
        "last_period": last_period(removals),
        **({"placement": removals.placement} if removals.placement else {}),  # type: ignore[typeddict-item]
    }


def running_on(sampling: Sampling) -> Sampling:
    """With the default extra runs, unless it is shorter than the default, and so meant to be quick."""
    iterations = sampling.draws * sampling.thin
    usual = sampling.chains >= FULL.chains and sampling.warmup >= FULL.warmup and iterations >= FULL.draws * FULL.thin
    return replace(sampling, extra_runs=FULL.extra_runs * usual)


def _fit(
    removals: Removals,
    evidence: Evidence,
    about: Provenance,
    elsewhere: bool,
    choices: PriorChoices,
    sampling: Sampling,
) -> Posterior:
    """`about` names the site, and for the study's data holds the choices made. All that can fail comes first.

    `elsewhere` says that the mark-recapture experiment was in another bay.
    """
    form, study, catch_model = evidence.winter_form, about.get("study"), evidence.catch_model
    years = index_removals(removals).years
    draws = sampling.chains * sampling.draws
    if not (runs := MAX_VALUES // (draws * (len(years) + 3) * (30 + len(removals.gears)))):
        raise InputError(f"{draws:,} draws are too many to store. Ask for fewer.")
    sampling = replace(sampling, extra_runs=min(sampling.extra_runs, runs - 1))
    source = choices if isinstance(choices, str | Path) else "priors"
    choices = read_toml(Path(choices)) if isinstance(choices, str | Path) else dict(choices or {})
    defaults, correlation = _default_priors(evidence, not study, elsewhere)
    priors = defaults | chosen_priors(choices, defaults, source)
    joint = JointPrior.of(priors, {pair: r for pair, r in correlation.items() if choices.keys().isdisjoint(pair)})
    provenance: Provenance = {
        **about,
        **describe(removals, years, about["site"]),
        "fingerprint": evidence.fingerprint(),
        "priors": {name: [*map(float, prior.quantiles()), prior.flat] for name, prior in priors.items()},
        "chosen_priors": json.loads(json.dumps(choices, default=float)),
        "sampling": {name: value for name, value in asdict(sampling).items() if name != "progress"},
        "versions": versions(),
    }
    if study:
        provenance["programme"] = averaged(provenance["programme"])
    load_arviz()

    def as_posterior(chains: Chains) -> Posterior:
        # Single precision is what the file holds, so a fit gives the same results before and after saving.
        axes = AXES | dict.fromkeys(catch_model.yearly, ("year",))
        samples = {name: chains.samples[name].astype(np.float32) for name in (*priors, *axes) if name != "first_adults"}
        bare = Posterior(
            samples, axes, years, dict(removals.gears), form, chains.stats, provenance, model=catch_model.name,
            calendar=evidence.calendar, catch_model=catch_model, recruit_model=evidence.recruit_model,
        )  # fmt: skip
        return replace(bare, diagnostics=diagnose(bare)[1])

    sites, spread = start(evidence, joint)
    chains = sample(
        ipm2,
        evidence,
        joint,
        sampling=sampling,
        start=sites,
        spread=spread,
        task="Fitting" if form == "product-squared" else f"Fitting with the {form} winter",
        judge=lambda chains: as_posterior(chains).diagnostics,
    )
    posterior = as_posterior(chains)
    return replace(posterior, provenance={**provenance, "cautions": cautions(posterior)})


def fit_study(
    folder: str | Path | None = None,
    *,
    recapture: Experiment = "roche",
    as_published: bool = False,
    through: int = LAST_YEAR,
    winter_form: WinterForm = "product-squared",
    priors: PriorChoices = None,
    sampling: Sampling = FULL,
    model: Model = "study",
) -> Posterior:
    """Fit the study's data from Drayton Harbor. A fit that has not converged says why in `diagnostics["problems"]`.

    Args:
        folder: The study's `data/model_data`. By default it is downloaded.
        recapture: The mark-recapture experiment: "roche" or "seadrift".
        as_published: Whether to follow the study's scripts where they depart from its equations.
        through: The last year of trapping to use.
        winter_form: The exponent of eq. 9.
        priors: As for `fit_site`.
        sampling: The length of the run.
        model: The catch model: "study" or "field".
    """
    catch_model = chosen_model(model)
    if as_published and not isinstance(catch_model, StudyCatch):
        raise InputError("The study's scripts have no field model. Drop --as-published, or choose --model study.")
    study = read_study(folder, recapture, through)
    about: Provenance = {
        "site": "Drayton Harbor",
        "credit": CREDIT,
        "study": {"recapture": recapture, "as_published": as_published, "through": through},
    }
    return _fit(
        study[0], gather_evidence(study, catch_model, None, winter_form, as_published), about, True, priors, sampling
    )


def fit_site(
    removals: Removals,
    size_at_age: SizeAtAge | None = None,
    mark_recapture: MarkRecapture | None = None,
    *,
    name: str = "site",
    winter_form: WinterForm = "product-squared",
    priors: PriorChoices = None,
    sampling: Sampling = FULL,
    model: Model | CatchModel = "field",
    recapture_elsewhere: bool = False,
    recruit_model: RecruitModel | None = None,
) -> Posterior:
    """Fit a site's own records, borrowing growth and selectivity from the same model's fit to Drayton Harbor.

    `provenance["cautions"]` says what the records could not tell; `informed` gives the detail.

    Args:
        removals: From `read_records`, or from `with_worth` to allow for where the traps were. The fit takes their
            calendar.
        size_at_age: From `read_size_at_age`, if there are crabs of known age.
        mark_recapture: From `read_mark_recapture`, if there was an experiment.
        name: The site's, for reports.
        winter_form: The exponent of eq. 9.
        priors: By parameter, a central 95% interval or `{"uniform": [low, high]}`; or a TOML file of them.
        sampling: The length of the run.
        model: The catch model: "field", "study", or a `FieldCatch`, which may have covariates.
        recapture_elsewhere: Whether the mark-recapture experiment was in another bay.
        recruit_model: A `RecruitModel`, which may have covariates. By default recruitment is plain log-normal.
    """
    catch_model = chosen_model(model)
    if not 0 < len(name) <= 100:
        raise InputError("The site's name must have from 1 to 100 characters.")
    if recapture_elsewhere and (isinstance(catch_model, StudyCatch) or not mark_recapture):
        raise InputError("--recapture-elsewhere needs a --mark-recapture experiment, and the field model.")
    if isinstance(catch_model, StudyCatch):
        removals = replace(removals, placement=None)
    evidence = gather_evidence((removals, size_at_age, mark_recapture), catch_model, recruit_model, winter_form)
    return _fit(removals, evidence, {"site": name}, recapture_elsewhere, priors, sampling)


def fitted_evidence(posterior: Posterior, datasets: Datasets, winter_form: WinterForm) -> Evidence:
    """Datasets as a posterior's own models take them."""
    as_published = "study" in posterior.provenance and posterior.provenance["study"]["as_published"]
    recruit_model = available(posterior.recruit_model, "recruit_model")
    datasets = replace(datasets[0], placement=posterior.provenance.get("placement")), *datasets[1:]
    return gather_evidence(datasets, fitted_model(posterior), recruit_model, winter_form, as_published)


def refit(posterior: Posterior, datasets: Datasets, winter_form: WinterForm, progress: bool = True) -> Posterior:
    """The same fit under another winter form. Priors chosen for the old form's α and ψ do not carry over."""
    was, evidence = posterior.provenance, fitted_evidence(posterior, datasets, winter_form)
    choices = {name: x for name, x in was["chosen_priors"].items() if name not in ("winter_mortality", "winter_size")}
    sampling = Sampling(**was["sampling"], progress=progress)
    if "extra_runs" not in was["sampling"]:  # Format 1.
        sampling = running_on(sampling)
    return _fit(datasets[0], evidence, was, "recapture_factor" in posterior.samples, choices, sampling)
