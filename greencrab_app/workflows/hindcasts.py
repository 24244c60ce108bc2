"""Both models fitted to the earlier years, and tested on the later ones against a naive forecaster."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Annotated

import fitting
from fitting import in_season
from fitting.ipm.study import read_study
from greencrab_app.reports.figures import hindcasts as figures
from greencrab_app.reports.figures.style import save_png
from greencrab_app.reports.hindcast import FORECASTERS, hindcast_sentences
from greencrab_app.reports.tables import write_notes, write_tables
from greencrab_app.workflows.fits import Recapture, Winter, check_choices, check_sources, read_bay, save_fit
from greencrab_app.workflows.options import (
    SAMPLER,
    AsPublished,
    Catch,
    Chains,
    Draws,
    Effort,
    Flag,
    Hemisphere,
    MappingFile,
    Out,
    PriorsFile,
    RecaptureElsewhere,
    RecaptureFiles,
    Season,
    Seed,
    Site,
    SiteTitle,
    SizeAtAgeFiles,
    Study,
    StudyFolder,
    TargetAccept,
    Thin,
    Warmup,
)
from greencrab_app.workflows.readings import Readings
from greencrab_app.workflows.results import results, workflow
from greencrab_env import InputError, Posterior
from greencrab_env.model.posterior import Model
from greencrab_env.support.progress import Listener, remark


@dataclass(frozen=True)
class Hindcasted:
    hindcast: in_season.Hindcast
    posteriors: Mapping[str, Posterior]  # by model
    sentences: tuple[str, ...]  # about the chosen model
    warnings: tuple[str, ...]
    readings: Readings


@workflow("hindcast")
def hindcast(
    folder: StudyFolder = None,
    *,
    through: Annotated[int, Flag("The last year to fit. Later ones are predicted.", "YEAR")],
    study: Study = False,
    catch: Catch = None,
    effort: Effort = None,
    mapping: MappingFile = None,
    site: Site = None,
    size_at_age: SizeAtAgeFiles = None,
    mark_recapture: RecaptureFiles = None,
    recapture_elsewhere: RecaptureElsewhere = False,
    name: SiteTitle = None,
    model: Annotated[Model, Flag("The model that hindcast.csv holds, and that takes --priors.")] = "field",
    priors: PriorsFile = None,
    winter_form: Winter = "product-squared",
    recapture: Recapture = None,
    as_published: AsPublished = False,
    chains: Chains = 4,
    warmup: Warmup = 300,
    draws: Draws = 500,
    thin: Thin = 2,
    extra_runs: Annotated[int, Flag("Sample as long again, up to N times, until converged.", "N", SAMPLER)] = 0,
    target_accept: TargetAccept = 0.9,
    seed: Seed = 0,
    season: Season = None,
    hemisphere: Hemisphere = None,
    out: Out = "out/hindcast",
    progress: Listener | None = None,
) -> Hindcasted:
    """Fit both models to the years `through`, and predict each later period's catch from the records before it.

    `model` is the one that `hindcast.csv` holds and that takes the `priors`.
    """
    check_sources(study, folder, catch, effort, mapping, size_at_age, mark_recapture, site)
    if not (study or catch):
        raise InputError("Say what to predict: --catch FILE --effort FILE, or --study [DIR].")
    check_choices(
        study,
        {"--recapture": recapture, "--as-published": as_published},
        {"--name": name, "--recapture-elsewhere": recapture_elsewhere, "--season": season, "--hemisphere": hemisphere},
    )
    if model not in ("field", "study"):
        raise InputError(f"The model must be field or study, not {model}.")
    sampling = fitting.Sampling(chains, warmup, draws, thin, seed, target_accept, extra_runs=extra_runs)
    read = read_bay(catch, effort, mapping, size_at_age, mark_recapture, site, season, hemisphere)
    removals = fitting.with_worth(read.records, through, seed) if read.records else read_study(folder).removals
    earlier = in_season.fitted_part(removals, through)
    if study:
        fit = partial(fitting.fit_study, folder, recapture=recapture or "roche", through=through)
        fits = {"field": fit, "study": partial(fit, as_published=as_published)}
    else:
        fit = partial(fitting.fit_site, earlier, *read.datasets[1:], name=name or read.named(site))
        fits = {"field": partial(fit, recapture_elsewhere=recapture_elsewhere), "study": fit}

    with results(out, seed=seed) as stage:
        posteriors = {}
        for each in sorted(fits, key=lambda each: each != model):  # Bad priors should fail before any sampling.
            remark(f"{FORECASTERS[each]}, through {through}:")
            chosen = priors if each == model else None
            posteriors[each] = fits[each](model=each, winter_form=winter_form, priors=chosen, sampling=sampling)
            save_fit(posteriors[each], stage / each)
        done = in_season.hindcast(removals, [stage / each for each in fits], through, seed=seed)
        warnings = tuple(
            f"{FORECASTERS[each]} did not converge, so its scores are rough. {' '.join(fitted.diagnostics['problems'])}"
            for each, fitted in posteriors.items()
            if not fitted.diagnostics["converged"]
        )
        sentences = tuple(hindcast_sentences(done, model))
        write_tables(
            stage,
            hindcast=done.of(model),
            comparison=done.comparison,
            predictions=done.predictions,
            left_out=read.left_out,
        )
        write_notes((*sentences, *warnings, *read.notes), stage)
        title = f"{posteriors[model].provenance['site']}: catches predicted from a fit through {through}"
        save_png(figures.hindcast(done.predictions, title), stage / "hindcast.png")
    return Hindcasted(done, posteriors, sentences, warnings, read)
