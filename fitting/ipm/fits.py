"""From datasets to a posterior: the study's fit, and a new site's."""

import json
from collections.abc import Mapping
from dataclasses import asdict, replace
from hashlib import sha256
from pathlib import Path
from typing import Any, get_args

import numpy as np

from fitting.inference.diagnostics import diagnose
from fitting.inference.sampler import Sampling, sample
from fitting.ipm import model
from fitting.ipm.informed import cautions
from fitting.ipm.joint_prior import Correlation, JointPrior
from fitting.ipm.population import every_period, published_departures, survivors
from fitting.ipm.priors import chosen_priors, site_priors, study_priors
from fitting.ipm.recapture import prepare_marks
from fitting.ipm.removals import CALENDAR, index_removals, prepare_catches
from fitting.ipm.size_at_age import prepare_ages
from fitting.ipm.study import CREDIT, LAST_YEAR, Experiment, read_study
from fitting.records.datasets import MarkRecapture, Removals, SizeAtAge
from greencrab_env._support.arrays import Array
from greencrab_env._support.errors import InputError
from greencrab_env._support.output import versions
from greencrab_env._support.settings import read_toml
from greencrab_env.model import equations
from greencrab_env.model.equations import WinterForm
from greencrab_env.model.posterior import MAX_VALUES, Posterior

Datasets = tuple[Removals, SizeAtAge | None, MarkRecapture | None]
PriorChoices = Mapping[str, Any] | str | Path | None
"""Priors by parameter name, or a TOML file of them."""

FULL = Sampling(warmup=300, thin=4)
"""The default length of a fit."""
MAX_YEARS, MAX_GEARS = 40, 12
AXES = {
    "adults": ("year",),
    "recruits": ("year",),
    "wintering": ("year",),
    "winter_noise": ("year",),
    "spring_abundance": ("spring", "size"),
}


def gather_evidence(
    removals: Removals,
    size_at_age: SizeAtAge | None = None,
    mark_recapture: MarkRecapture | None = None,
    winter_form: WinterForm = "product-squared",
    as_published: bool = False,
) -> model.Evidence:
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
    return model.Evidence(
        catches,
        steps,
        prepare_ages(size_at_age) if size_at_age else None,
        prepare_marks(mark_recapture, list(removals.gears)) if mark_recapture else None,
        tuple(removals.gears.items()),
        winter_form,
        as_published,
    )


def fingerprint(evidence: model.Evidence) -> str:
    """Tells whether these are the data that a posterior was fitted to, and reveals nothing of them."""
    ages, marks = evidence.ages or (), evidence.marks or ()
    arrays = (evidence.catches.caught, evidence.catches.trap_days, *ages, *marks)
    return sha256(b"".join(np.rint(x * 1000).astype("<i8").tobytes() for x in arrays)).hexdigest()[:16]


def _mean_effort(removals: Removals) -> dict[str, float]:
    """Each gear's one-day sets per period, over the years with any trapping."""
    periods = removals.sets["year"].nunique() * CALENDAR.periods
    days = removals.sets.groupby("gear", observed=True)["soak_days"].sum()
    return {gear: round(float(days.get(gear, 0)) / periods, 1) for gear in removals.gears}


def _with_last_winter(sites: Mapping[str, Array], form: WinterForm, seed: int) -> dict[str, Array]:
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


def _fit(
    datasets: Datasets, about: dict[str, Any], form: WinterForm, choices: PriorChoices, sampling: Sampling
) -> Posterior:
    """`about` names the site, and for the study's data holds the choices made under "study"."""
    removals, has_ages = datasets[0], datasets[1] is not None
    evidence = gather_evidence(*datasets, form, about.get("study", {}).get("as_published", False))
    years = index_removals(removals).years
    correlation: Correlation
    if "study" in about:
        defaults, correlation = study_priors(removals.gears, form, has_ages), {}
    else:
        defaults, correlation = site_priors(removals.gears, form, has_ages)
    if sampling.chains * sampling.draws * (len(years) + 2) * 30 > MAX_VALUES:
        raise InputError(f"{sampling.chains * sampling.draws:,} draws are too many to store. Ask for fewer.")
    source = choices if isinstance(choices, str | Path) else "priors"
    choices = read_toml(Path(choices)) if isinstance(choices, str | Path) else dict(choices or {})
    priors = defaults | chosen_priors(choices, defaults, source)
    joint = JointPrior.of(priors, {pair: r for pair, r in correlation.items() if choices.keys().isdisjoint(pair)})

    task = "Fitting" if form == "product-squared" else f"Fitting with the {form} winter"
    start, spread = model.start(evidence, joint, new_site="study" not in about)
    chains = sample(model.ipm2, evidence, joint, sampling=sampling, start=start, spread=spread, task=task)
    stored = _with_last_winter(chains.samples, evidence.winter_form, sampling.seed)
    order = [name for name in (*priors, *AXES) if name != "first_adults"]  # `adults` holds that.
    posterior = Posterior(
        # Single precision is what the file holds, so a fit gives the same results before and after saving.
        samples={name: stored[name].astype(np.float32) for name in order},
        axes=AXES,
        years=years,
        gears=dict(removals.gears),
        winter_form=evidence.winter_form,
        sample_stats=chains.stats,
        provenance=about
        | {
            "data": f"{len(removals.crabs):,} crabs from {len(removals.sets):,} trap sets at {about['site']}, "
            f"{years[0]} to {years[-1]}.",
            "sets": len(removals.sets),
            "crabs": len(removals.crabs),
            "fingerprint": fingerprint(evidence),
            "mean_sets_per_period": _mean_effort(removals),
            "priors": {name: [*map(float, prior.quantiles()), prior.flat] for name, prior in priors.items()},
            "chosen_priors": json.loads(json.dumps(choices, default=float)),
            "sampling": {name: value for name, value in asdict(sampling).items() if name != "progress"},
            "versions": versions(),
        },
    )
    provenance = {**posterior.provenance, "cautions": cautions(posterior)}
    return replace(posterior, provenance=provenance, diagnostics=diagnose(posterior)[1])


def fit_study(
    folder: str | Path | None = None,
    *,
    recapture: Experiment = "roche",
    as_published: bool = False,
    through: int = LAST_YEAR,
    winter_form: WinterForm = "product-squared",
    priors: PriorChoices = None,
    sampling: Sampling = FULL,
) -> Posterior:
    """Fit the study's data from Drayton Harbor under its priors. With no folder, they are downloaded.

    `as_published` follows the study's scripts where they depart from its equations; `through` is the last
    year of trapping used. A fit that has not converged says why in `diagnostics["problems"]`.
    """
    study = read_study(folder, recapture, through)
    about = {
        "site": "Drayton Harbor",
        "credit": CREDIT,
        "study": {"recapture": recapture, "as_published": as_published, "through": through},
    }
    return _fit(study, about, winter_form, priors, sampling)


def fit_site(
    removals: Removals,
    size_at_age: SizeAtAge | None = None,
    mark_recapture: MarkRecapture | None = None,
    *,
    name: str = "site",
    winter_form: WinterForm = "product-squared",
    priors: PriorChoices = None,
    sampling: Sampling = FULL,
) -> Posterior:
    """Fit a site's own records, borrowing growth, mortality and selectivity from the bundled posterior.

    `provenance["cautions"]` says what the records could not tell; `informed` gives the detail.
    """
    if not 0 < len(name) <= 100:
        raise InputError("The site's name must have from 1 to 100 characters.")
    return _fit((removals, size_at_age, mark_recapture), {"site": name}, winter_form, priors, sampling)


def refit(posterior: Posterior, datasets: Datasets, winter_form: WinterForm, progress: bool = True) -> Posterior:
    """The same fit under another winter form. Priors chosen for the old form's α and ψ do not carry over."""
    was = posterior.provenance
    about = {name: was[name] for name in ("site", "credit", "study") if name in was}
    choices = {name: x for name, x in was["chosen_priors"].items() if name not in ("winter_mortality", "winter_size")}
    return _fit(datasets, about, winter_form, choices, Sampling(**was["sampling"], progress=progress))
