"""From datasets to a posterior: the study's fit, and a new site's."""

import json
from collections.abc import Mapping
from dataclasses import asdict, replace
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple, get_args

import numpy as np

from fitting.inference.diagnostics import diagnose, load_arviz
from fitting.inference.sampler import Chains, Sampling, sample
from fitting.ipm.field_priors import field_priors
from fitting.ipm.gear_catches import prepare_clumps, prepare_gear_catches
from fitting.ipm.informed import cautions
from fitting.ipm.joint_prior import Correlation, JointPrior, Prior
from fitting.ipm.model import Evidence, FieldData, ipm2, start
from fitting.ipm.past import averaged, last_period, mean_effort, past_programme
from fitting.ipm.population import every_period, published_departures, survivors
from fitting.ipm.priors import chosen_priors, site_priors, study_priors
from fitting.ipm.recapture import prepare_marks, prepare_recaptures
from fitting.ipm.removals import index_removals, prepare_catches
from fitting.ipm.size_at_age import prepare_ages
from fitting.ipm.study import CREDIT, LAST_YEAR, Experiment, read_study
from fitting.records.datasets import MarkRecapture, Removals, SizeAtAge
from greencrab_env.model import equations
from greencrab_env.model.equations import WinterForm
from greencrab_env.model.posterior import BUNDLED_FIELD, MAX_VALUES, Model, Posterior, load_posterior
from greencrab_env.model.provenance import Provenance
from greencrab_env.support.arrays import Floats
from greencrab_env.support.errors import InputError
from greencrab_env.support.output import versions
from greencrab_env.support.settings import read_toml

Datasets = tuple[Removals, SizeAtAge | None, MarkRecapture | None]
PriorChoices = Mapping[str, Any] | str | Path | None
"""Priors by parameter name, or a TOML file of them."""

FULL = Sampling(warmup=300, thin=4, extra_runs=4)
"""The default length of a fit, and how far it goes on if that is not enough."""
MAX_YEARS, MAX_GEARS = 40, 12
AXES = {
    "adults": ("year",),
    "recruits": ("year",),
    "wintering": ("year",),
    "winter_noise": ("year",),
    "spring_abundance": ("spring", "size"),
    "last_abundance": ("size",),
    "share_removed": ("year",),
    "catch_rate": ("year", "gear"),
    "season_deviate": ("year",),
}


class Structure(NamedTuple):
    """Which model to fit."""

    model: Model
    winter_form: WinterForm
    recapture_elsewhere: bool


def gather_evidence(
    removals: Removals,
    size_at_age: SizeAtAge | None = None,
    mark_recapture: MarkRecapture | None = None,
    winter_form: WinterForm = "product-squared",
    as_published: bool = False,
    model: Model = "study",
) -> Evidence:
    if model not in get_args(Model):
        raise InputError(f"The model must be field or study, not {model}.")
    if as_published and model == "field":
        raise InputError("The study's scripts have no field model. Drop --as-published, or choose --model study.")
    if winter_form not in get_args(WinterForm):
        raise InputError(f"The winter form must be one of {', '.join(get_args(WinterForm))}, not {winter_form}.")
    if removals.sets.empty:
        raise InputError("There is no trap set to fit. Give effort records from within the season.")
    if len(removals.gears) > MAX_GEARS:
        raise InputError(f"{len(removals.gears)} gears are too many to fit. Map them onto {MAX_GEARS} or fewer.")
    if mark_recapture and mark_recapture.gear not in removals.gears:
        raise InputError(
            f"The mark-recapture experiment used {mark_recapture.gear} traps, and the effort records have none. "
            "Leave the experiment out, or name one of their gears."
        )
    trapping = index_removals(removals)
    if len(trapping.years) > MAX_YEARS:
        raise InputError(
            f"The records run from {trapping.years[0]} to {trapping.years[-1]}, and a fit takes {MAX_YEARS} "
            "years at most. Look for a mistyped date."
        )
    catches, steps = prepare_catches(trapping, len(removals.gears)), every_period()
    if as_published:
        catches, steps = published_departures(catches)
    marks = prepare_marks(mark_recapture, list(removals.gears)) if mark_recapture else None
    field_data = None
    if model == "field":
        by_gear = prepare_gear_catches(trapping, len(removals.gears))
        field_data = FieldData(by_gear, prepare_clumps(trapping), prepare_recaptures(marks) if marks else None)
    return Evidence(
        catches,
        steps,
        prepare_ages(size_at_age) if size_at_age else None,
        marks,
        field_data,
        np.asarray(last_period(removals)["period"]),
        tuple(removals.gears.items()),
        winter_form,
        as_published,
    )


def fingerprint(evidence: Evidence) -> str:
    """Tells whether these are the data that a posterior was fitted to, and reveals nothing of them."""
    ages, marks = evidence.ages or (), evidence.marks or ()
    arrays = (evidence.catches.caught, evidence.catches.trap_days, *ages, *marks)
    if evidence.field_data:
        arrays += (evidence.field_data.removals.totals, evidence.field_data.removals.trap_days)
    return sha256(b"".join(np.rint(x * 1000).astype("<i8").tobytes() for x in arrays)).hexdigest()[:16]


def _with_last_winter(sites: Mapping[str, Floats], form: WinterForm, seed: int) -> dict[str, Floats]:
    """Add the spring after the data end: a forecast, with a winter drawn from eqs. 9-11."""
    rng = np.random.default_rng([seed, 1])
    wintering, noise = sites["wintering"][..., -1, :], np.asarray(rng.normal(0, sites["winter_sd"]))
    survival = equations.winter_survival(equations.winter_hazard(form, sites, wintering), noise)
    latest = survivors(wintering, survival, rng.standard_normal(wintering.shape))
    return dict(sites) | {
        "adults": sites["spring_abundance"].sum(axis=-1),
        "spring_abundance": np.concatenate([sites["spring_abundance"], latest[..., None, :]], axis=-2),
        "wintering": sites["wintering"].sum(axis=-1),
        "winter_noise": np.concatenate([sites["winter_noise"][..., :-1], noise[..., None]], axis=-1),
    }


def _default_priors(datasets: Datasets, structure: Structure, study: bool) -> tuple[dict[str, Prior], Correlation]:
    """Drayton Harbor's own records borrow nothing."""
    which = (datasets[0].gears, structure.winter_form, datasets[1] is not None)
    if structure.model == "field":
        return field_priors(*which, structure.recapture_elsewhere, None if study else load_posterior(BUNDLED_FIELD))
    return (study_priors(*which), {}) if study else site_priors(*which)


def _describe(removals: Removals, years: tuple[int, ...], site: str) -> Provenance:
    sets, crabs = len(removals.sets), len(removals.crabs)
    return {
        "data": f"{crabs:,} crabs from {sets:,} trap sets at {site}, {years[0]} to {years[-1]}.",
        "sets": sets,
        "crabs": crabs,
        "mean_sets_per_period": mean_effort(removals),
        "programme": past_programme(removals, years),
        "last_period": last_period(removals),
    }


def running_on(sampling: Sampling) -> Sampling:
    """With the default extra runs, unless it is shorter than the default, and so meant to be quick."""
    iterations = sampling.draws * sampling.thin
    usual = sampling.chains >= FULL.chains and sampling.warmup >= FULL.warmup and iterations >= FULL.draws * FULL.thin
    return replace(sampling, extra_runs=FULL.extra_runs * usual)


def _fit(
    datasets: Datasets, about: Provenance, structure: Structure, choices: PriorChoices, sampling: Sampling
) -> Posterior:
    """`about` names the site, and for the study's data holds the choices made. All that can fail comes first."""
    removals, form, study = datasets[0], structure.winter_form, about.get("study")
    evidence = gather_evidence(*datasets, form, bool(study and study["as_published"]), structure.model)
    years = index_removals(removals).years
    draws = sampling.chains * sampling.draws
    if not (runs := MAX_VALUES // (draws * (len(years) + 3) * (30 + len(removals.gears)))):
        raise InputError(f"{draws:,} draws are too many to store. Ask for fewer.")
    sampling = replace(sampling, extra_runs=min(sampling.extra_runs, runs - 1))
    source = choices if isinstance(choices, str | Path) else "priors"
    choices = read_toml(Path(choices)) if isinstance(choices, str | Path) else dict(choices or {})
    defaults, correlation = _default_priors(datasets, structure, bool(study))
    priors = defaults | chosen_priors(choices, defaults, source)
    joint = JointPrior.of(priors, {pair: r for pair, r in correlation.items() if choices.keys().isdisjoint(pair)})
    provenance: Provenance = {
        **about,
        **_describe(removals, years, about["site"]),
        "fingerprint": fingerprint(evidence),
        "priors": {name: [*map(float, prior.quantiles()), prior.flat] for name, prior in priors.items()},
        "chosen_priors": json.loads(json.dumps(choices, default=float)),
        "sampling": {name: value for name, value in asdict(sampling).items() if name != "progress"},
        "versions": versions(),
    }
    if study:
        provenance["programme"] = averaged(provenance["programme"])
    load_arviz()

    def as_posterior(chains: Chains) -> Posterior:
        stored = _with_last_winter(chains.samples, form, sampling.seed)
        # Single precision is what the file holds, so a fit gives the same results before and after saving.
        axes = {name: own for name, own in AXES.items() if name in stored}
        samples = {name: stored[name].astype(np.float32) for name in (*priors, *axes) if name != "first_adults"}
        bare = Posterior(samples, axes, years, dict(removals.gears), form, chains.stats, provenance)
        return replace(bare, diagnostics=diagnose(bare)[1], model=structure.model)

    sites, spread = start(evidence, joint, new_site=not study or structure.model == "field")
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
    """Fit the study's data from Drayton Harbor, by default with its model. With no folder, they are downloaded.

    `as_published` follows the study's scripts where they depart from its equations; `through` is the last
    year of trapping used. A fit that has not converged says why in `diagnostics["problems"]`.
    """
    study = read_study(folder, recapture, through)
    about: Provenance = {
        "site": "Drayton Harbor",
        "credit": CREDIT,
        "study": {"recapture": recapture, "as_published": as_published, "through": through},
    }
    return _fit(study, about, Structure(model, winter_form, recapture_elsewhere=True), priors, sampling)


def fit_site(
    removals: Removals,
    size_at_age: SizeAtAge | None = None,
    mark_recapture: MarkRecapture | None = None,
    *,
    name: str = "site",
    winter_form: WinterForm = "product-squared",
    priors: PriorChoices = None,
    sampling: Sampling = FULL,
    model: Model = "field",
    recapture_elsewhere: bool = False,
) -> Posterior:
    """Fit a site's own records, borrowing growth and selectivity from the same model's fit to Drayton Harbor.

    `recapture_elsewhere` says that the mark-recapture experiment was in another bay.
    `provenance["cautions"]` says what the records could not tell; `informed` gives the detail.
    """
    if not 0 < len(name) <= 100:
        raise InputError("The site's name must have from 1 to 100 characters.")
    if recapture_elsewhere and not (mark_recapture and model == "field"):
        raise InputError("--recapture-elsewhere needs a --mark-recapture experiment, and the field model.")
    structure = Structure(model, winter_form, recapture_elsewhere)
    return _fit((removals, size_at_age, mark_recapture), {"site": name}, structure, priors, sampling)


def refit(posterior: Posterior, datasets: Datasets, winter_form: WinterForm, progress: bool = True) -> Posterior:
    """The same fit under another winter form. Priors chosen for the old form's α and ψ do not carry over."""
    was = posterior.provenance
    structure = Structure(posterior.model, winter_form, "recapture_factor" in posterior.samples)
    choices = {name: x for name, x in was["chosen_priors"].items() if name not in ("winter_mortality", "winter_size")}
    sampling = Sampling(**was["sampling"], progress=progress)
    if "extra_runs" not in was["sampling"]:  # Format 1.
        sampling = running_on(sampling)
    return _fit(datasets, was, structure, choices, sampling)
