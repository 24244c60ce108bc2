"""Both models fitted to the earlier years, and tested on the later ones against a naive forecaster."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import fitting
from fitting import in_season
from fitting.ipm.study import Experiment, read_study
from fitting.records.rows.places import SiteNames
from greencrab_app.reports.figures import hindcasts as figures
from greencrab_app.reports.figures.style import save_png
from greencrab_app.reports.hindcast import FORECASTERS, hindcast_sentences
from greencrab_app.reports.tables import write_notes, write_tables
from greencrab_app.workflows.fits import check_choices, check_sources, read_bay, save_fit
from greencrab_app.workflows.readings import Readings
from greencrab_app.workflows.results import PathLike, Paths, results, workflow
from greencrab_env import InputError, Posterior
from greencrab_env.model.equations import WinterForm
from greencrab_env.model.posterior import Model
from greencrab_env.support.progress import Listener, remark


@dataclass(frozen=True)
class Hindcasted:
    hindcast: in_season.Hindcast
    posteriors: Mapping[str, Posterior]  # by model
    sentences: tuple[str, ...]  # about the chosen model
    warnings: tuple[str, ...]
    readings: Readings


@workflow("hindcast", positional=["folder"])
def hindcast(
    folder: PathLike | None = None,
    *,
    through: int,
    study: bool = False,
    catch: Paths = None,
    effort: Paths = None,
    mapping: PathLike | None = None,
    site: SiteNames = None,
    size_at_age: Paths = None,
    mark_recapture: Paths = None,
    recapture_elsewhere: bool = False,
    name: str | None = None,
    model: Model = "field",
    priors: PathLike | None = None,
    winter_form: WinterForm = "product-squared",
    recapture: Experiment | None = None,
    as_published: bool = False,
    chains: int = 4,
    warmup: int = 300,
    draws: int = 500,
    thin: int = 2,
    extra_runs: int = 0,
    target_accept: float = 0.9,
    seed: int = 0,
    out: PathLike = "out/hindcast",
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
        {"--name": name, "--recapture-elsewhere": recapture_elsewhere},
    )
    if model not in ("field", "study"):
        raise InputError(f"The model must be field or study, not {model}.")
    sampling = fitting.Sampling(chains, warmup, draws, thin, seed, target_accept, extra_runs=extra_runs)
    read = read_bay(catch, effort, mapping, size_at_age, mark_recapture, site)
    removals = read.records.removals if read.records else read_study(folder).removals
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
