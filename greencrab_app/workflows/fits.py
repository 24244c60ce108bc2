"""From the study's data, or a site's own spreadsheets, to a posterior and a scenario."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import pandas as pd

import fitting
from fitting.inference.diagnostics import diagnose
from fitting.ipm.informed import informed
from fitting.ipm.scenarios import RECENT_YEARS, fitted_programme
from fitting.ipm.study import Experiment
from fitting.records.rows.places import SiteNames
from greencrab_app.reports.fit import FitFindings, findings, fit_page
from greencrab_app.reports.tables import write_notes, write_tables
from greencrab_app.workflows.options import (
    SAMPLER,
    STUDY,
    AsPublished,
    Catch,
    Chains,
    Draws,
    Effort,
    Flag,
    Hemisphere,
    MappingFile,
    Out,
    PathLike,
    Paths,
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
from greencrab_app.workflows.readings import Readings, read_covariates, read_files
from greencrab_app.workflows.results import results, workflow
from greencrab_env import InputError, Posterior, RecruitModel
from greencrab_env.model.calendar import Calendar
from greencrab_env.model.equations import WinterForm
from greencrab_env.model.posterior import BUNDLED, Model, load_posterior
from greencrab_env.model.provenance import Convergence
from greencrab_env.support.output import staged
from greencrab_env.support.progress import Listener

Winter = Annotated[WinterForm, Flag("How winter deaths depend on density and size.")]
Recapture = Annotated[Experiment | None, Flag("The mark-recapture experiment; roche by default.", panel=STUDY)]
SERIES = "FILE[::COLUMN]"
PROGRAMME_NOTE = f"""\
# Your programme, for `greencrab plan --scenario programme.toml`. Correct whatever is wrong.
# ASSUMED: the currency, day_cost, and each gear's cost and handling; sets_per_day too if the records have no dates.
# From the records: historical (the last {RECENT_YEARS} years' mean sets by period), owned, and the crew's limits.
# The budget is what those sets cost at these prices, so change it when you change them.
"""


@dataclass(frozen=True)
class Fitted:
    posterior: Posterior
    summary: pd.DataFrame  # a row for each quantity
    diagnostics: Convergence
    findings: FitFindings  # in plain words
    readings: Readings


def check_sources(study: bool, folder: PathLike | None, catch: Paths, effort: Paths, *others: object) -> None:
    """Refuse a mixture of the study's data and a site's."""
    own = any((catch, effort, *others))
    if study and own:
        raise InputError("Give either --study or your own files, not both.")
    if folder and not study:
        raise InputError(f"{folder} follows no option. For the study's data, write --study {folder}.")
    if own and not (catch and effort):
        raise InputError("Give both --catch FILE and --effort FILE.")


def check_choices(study: bool, study_only: dict[str, object], site_only: dict[str, object]) -> None:
    """Refuse options, given by flag, that do not go with the data. Those that were not given are None or False."""
    for flag, value in (site_only if study else study_only).items():
        if value is not None and value is not False:
            flags = ", ".join(site_only if study else study_only)
            raise InputError(f"Drop {flag}: {flags} go with {'--catch and --effort' if study else '--study'}.")


def read_bay(
    catch: Paths,
    effort: Paths,
    mapping: PathLike | None,
    size_at_age: Paths,
    mark_recapture: Paths,
    site: SiteNames,
    season: str | Calendar | None = None,
    hemisphere: str | None = None,
) -> Readings:
    """Read the files of one population."""
    read = read_files(catch, effort, mapping, size_at_age, mark_recapture, site, season, hemisphere)
    if read.records:
        read.records.require_one_bay()
    return read


def save_fit(posterior: Posterior, folder: Path) -> None:
    """The posterior, and the scenario that hands it on to forecasts and plans."""
    posterior.save(folder / "posterior.nc")
    fitting.fitted_scenario(posterior, folder / "posterior.nc").save(folder / "scenario.toml")


def _write_programme(posterior: Posterior, folder: Path) -> None:
    fitted_programme(posterior, folder / "posterior.nc").save(path := folder / "programme.toml")
    lists_on_one_line = re.sub(r",?\n(?=\]$)|(?<=\[)\n +|\n {3}(?= )", "", path.read_text("utf-8"), flags=re.MULTILINE)
    path.write_text(PROGRAMME_NOTE + lists_on_one_line, "utf-8")


def _report(posterior: Posterior, folder: Path, readings: Readings) -> Fitted:
    """Write what a posterior alone can tell."""
    table, diagnostics = diagnose(posterior)
    found = findings(posterior, diagnostics)
    write_tables(folder, summary=table, years=found.years)
    sourced = table.assign(source=informed(posterior)["source"]) if "priors" in posterior.provenance else table
    (folder / "report.html").write_text(fit_page(posterior, found, sourced, diagnostics["converged"]), "utf-8")
    return Fitted(posterior, sourced, diagnostics, found, readings)


@workflow("fit")
def fit(
    folder: StudyFolder = None,
    *,
    study: Study = False,
    catch: Catch = None,
    effort: Effort = None,
    mapping: MappingFile = None,
    size_at_age: SizeAtAgeFiles = None,
    mark_recapture: RecaptureFiles = None,
    name: SiteTitle = None,
    priors: PriorsFile = None,
    winter_form: Winter = "product-squared",
    recapture: Recapture = None,
    as_published: AsPublished = False,
    through: Annotated[int | None, Flag("The last year of trapping to use.", "YEAR", STUDY)] = None,
    chains: Chains = 4,
    warmup: Warmup = 300,
    draws: Draws = 500,
    thin: Thin = 4,
    target_accept: TargetAccept = 0.9,
    seed: Seed = 0,
    model: Annotated[
        Model | None, Flag("field, the default for your records, lets catchability vary; or study.")
    ] = None,
    site: Site = None,
    recapture_elsewhere: RecaptureElsewhere = False,
    extra_runs: Annotated[
        int | None,
        Flag("Sample as long again, up to N times, until converged: 4, or 0 if you shorten the run.", "N", SAMPLER),
    ] = None,
    season: Season = None,
    hemisphere: Hemisphere = None,
    catch_covariate: Annotated[Paths, Flag("A dated series, like water temperature, for catchability.", SERIES)] = None,
    recruit_covariate: Annotated[Paths, Flag("A dated series, like an ocean index, for recruitment.", SERIES)] = None,
    out: Out = "out/fit",
    progress: Listener | None = None,
) -> Fitted:
    """Fit the population model to catch and effort records, or to the study's data in `folder`.

    The `model` is by default the field model for records, and the study's for its data. A fit that has not converged
    samples on for up to `extra_runs`: by default four, or none if a shorter run than usual was asked for.
    """
    from fitting.ipm.catch_models import chosen_model
    from fitting.ipm.fits import running_on

    check_sources(study, folder, catch, effort, mapping, size_at_age, mark_recapture, site)
    if not (study or catch):
        raise InputError("Say what to fit: --catch FILE --effort FILE, or --study [DIR].")
    check_choices(
        study,
        {"--recapture": recapture, "--as-published": as_published, "--through": through},
        {"--name": name, "--recapture-elsewhere": recapture_elsewhere, "--season": season, "--hemisphere": hemisphere}
        | {"--catch-covariate": catch_covariate or None, "--recruit-covariate": recruit_covariate or None},
    )
    sampling = fitting.Sampling(chains, warmup, draws, thin, seed, target_accept, extra_runs=extra_runs or 0)
    if extra_runs is None:
        sampling = running_on(sampling)
    with staged(out):
        pass  # An unwritable folder should fail now, not after the fit.
    read = read_bay(catch, effort, mapping, size_at_age, mark_recapture, site, season, hemisphere)
    if name is None and site:
        name = read.named(site)
    given = {"recapture": recapture, "through": through, "name": name, "model": model, "priors": priors}
    options: dict[str, Any] = {option: value for option, value in given.items() if value is not None}
    options |= {"winter_form": winter_form, "sampling": sampling}
    if study:
        posterior = fitting.fit_study(folder, as_published=as_published, **options)
    else:
        assert read.records
        options["model"] = replace(chosen_model(model or "field"), covariates=read_covariates(catch_covariate))
        options["recruit_model"] = RecruitModel(read_covariates(recruit_covariate))
        removals = read.records.removals if model == "study" else fitting.with_worth(read.records, seed=seed)
        posterior = fitting.fit_site(removals, *read.datasets[1:], recapture_elsewhere=recapture_elsewhere, **options)

    # The draws took minutes. They are on disk under a name of their own until all else is written.
    posterior.save(spare := Path(out, "unreported-posterior.nc"))
    with results(out, scenario=fitting.fitted_scenario(posterior, Path(out, "posterior.nc")), seed=seed) as stage:
        save_fit(posterior, stage)
        _write_programme(posterior, stage)
        write_tables(stage, informed=informed(posterior), left_out=read.left_out)
        write_notes(read.notes, stage)
        done = _report(posterior, stage, read)
    spare.unlink()
    return done


@workflow("summary")
def summary(
    posterior: Annotated[
        PathLike | None, Flag("A posterior.nc, a fit's folder, or drayton-field. By default, drayton.")
    ] = None,
    *,
    out: Out = "out/summary",
    progress: Listener | None = None,
) -> Fitted:
    """Report on a posterior, by default the study's: its findings, means, 95% intervals and convergence."""
    loaded = load_posterior(posterior or BUNDLED)
    with results(out) as folder:
        return _report(loaded, folder, Readings())
