"""Whether to trust a fit."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, get_args

import pandas as pd
from scipy.stats import binom

from fitting.inference.diagnostics import diagnose
from fitting.ipm.checks import PredictiveChecks, compare_fits, predictive_checks
from fitting.ipm.evidence import Datasets
from fitting.ipm.fits import refit
from fitting.ipm.study import read_study
from greencrab_app.reports.figures import posterior as figures
from greencrab_app.reports.figures.style import save_png
from greencrab_app.reports.tables import write_notes, write_tables
from greencrab_app.workflows.fits import check_sources, read_bay
from greencrab_app.workflows.options import (
    Catch,
    Effort,
    Flag,
    MappingFile,
    Out,
    Paths,
    RecaptureFiles,
    Seed,
    Site,
    SizeAtAgeFiles,
    Study,
)
from greencrab_app.workflows.results import paths, results, workflow
from greencrab_env import InputError, Posterior
from greencrab_env.model.equations import WinterForm
from greencrab_env.model.posterior import BUNDLED, BUNDLED_FIELD, load_posterior
from greencrab_env.model.provenance import Convergence
from greencrab_env.support.progress import Listener
from policies.families.words import listed

MISFIT = 0.025
"""A p-value this close to 0 or 1 shows misfit."""
MISFITS = {"deviance": "how much the catches scatter", "share of zeros": "how often traps are empty"}


@dataclass(frozen=True)
class Checked:
    posterior: Posterior
    diagnostics: Convergence
    predictive: PredictiveChecks | None  # None without the fit's data
    winter_forms: pd.DataFrame | None

    @property
    def verdict(self) -> str:
        """Whether to trust the fit, in a sentence."""
        if not self.diagnostics["converged"]:
            return "Do not rely on this fit: its estimate has not settled, so run it longer."
        if self.predictive is None:
            return "This fit has settled, but without its records nothing shows whether it matches the catch."
        p_values, catch = self.predictive.p_values, self.predictive.catch
        odd = p_values["discrepancy"][~p_values["p_value"].between(MISFIT, 1 - MISFIT)]
        misfits = [MISFITS[name] for name in odd]
        for by, outside in (~catch["observed"].between(catch["lower"], catch["upper"])).groupby(catch["by"]):
            if binom.sf(outside.sum() - 1, len(outside), 0.05) < MISFIT:
                misfits.append(f"the catch by {by}")
        if misfits:
            return f"Use this fit with care: it has settled, but it does not reproduce {listed(misfits)}."
        return "This fit passes its checks: it has settled, and the catches that it simulates are like the real ones."


def _sort_paths(given: list[Path], study: bool) -> tuple[Path | None, Path | None]:
    """The posterior and the study's folder, in whichever order they were given."""
    bundled = (BUNDLED.stem, BUNDLED_FIELD.stem)
    fits = [path for path in given if path.suffix == ".nc" or str(path) in bundled or (path / "posterior.nc").exists()]
    folders = [path for path in given if study and path not in fits]
    posteriors = [path for path in given if path not in folders]
    if len(folders) > 1 or len(posteriors) > 1:
        raise InputError("Name one posterior (a .nc file or a fit's folder) and, after --study, one folder at most.")
    return next(iter(posteriors), None), next(iter(folders), None)


def _study_data(posterior: Posterior, folder: Path | None) -> Datasets:
    if "study" not in posterior.provenance:
        raise InputError("That posterior is not a fit of the study's data. Give its --catch and --effort files.")
    choices = posterior.provenance["study"]
    return read_study(folder, choices["recapture"], choices["through"])


def _compare(posterior: Posterior, datasets: Datasets, folder: Path) -> pd.DataFrame:
    others = [refit(posterior, datasets, form) for form in get_args(WinterForm) if form != posterior.winter_form]
    for other in others:
        other.save(folder / f"{other.winter_form}.nc")
    return compare_fits([posterior, *others], datasets)


@workflow("check")
def check(
    sources: Annotated[Paths, Flag("A posterior.nc, a fit's folder or drayton-field.", "[POSTERIOR] [DIR]")] = None,
    *,
    study: Study = False,
    catch: Catch = None,
    effort: Effort = None,
    mapping: MappingFile = None,
    size_at_age: SizeAtAgeFiles = None,
    mark_recapture: RecaptureFiles = None,
    compare: Annotated[bool, Flag("Fit the other three winter forms too, and rank all four.")] = True,
    replicates: Annotated[int, Flag("Replicated datasets for the predictive checks.", "N")] = 500,
    seed: Seed = 0,
    site: Site = None,
    out: Out = "out/check",
    progress: Listener | None = None,
) -> Checked:
    """Convergence and figures and, given the fit's data again, predictive checks and a comparison of winter forms.

    `sources` are the posterior, by default the bundled one, and with `study` the folder of the study's data.
    """
    path, data = _sort_paths(paths(sources), study)
    files = (catch, effort, mapping, size_at_age, mark_recapture, site)
    check_sources(study, data, *files)
    posterior = load_posterior(path or BUNDLED)
    datasets = read_bay(*files, posterior.calendar).datasets if catch else None
    datasets = _study_data(posterior, data) if study else datasets
    summary, diagnostics = diagnose(posterior)
    with results(out, seed=seed) as folder:
        checks = predictive_checks(posterior, datasets, replicates, seed) if datasets else None
        forms = _compare(posterior, datasets, folder) if datasets and compare else None
        if checks:
            write_tables(folder, p_values=checks.p_values, predicted_catch=checks.catch)
            save_png(figures.predictive(checks), folder / "predictive.png")
        write_tables(folder, summary=summary, winter_forms=forms)
        for draw in (figures.abundance, figures.selectivity, figures.survival, figures.growth):
            save_png(draw(posterior), folder / f"{draw.__name__}.png")
        done = Checked(posterior, diagnostics, checks, forms)
        write_notes([done.verdict], folder)
    return done
