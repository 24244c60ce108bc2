"""`greencrab check`: whether to trust a fit."""

from pathlib import Path
from typing import Annotated, Any, get_args

from typer import Argument, Option

from greencrab_app.cli.console import say, show_table, warn
from greencrab_app.cli.fits import RecaptureFiles, SiteFiles, SizeAtAgeFiles, Study, show_verdict
from greencrab_app.cli.options import Out, Seed
from greencrab_app.cli.records import Catch, Effort, MappingFile
from greencrab_app.runner.runtime import prepare_jax

MISFIT = 0.025
"""A p-value this close to 0 or 1 draws a warning."""


def _sort_paths(paths: list[Path], study: bool) -> tuple[Path | None, Path | None]:
    """The posterior and the study's folder, in whichever order they were given."""
    from greencrab_env._support.errors import InputError

    folders = [path for path in paths if study and path.suffix != ".nc" and not (path / "posterior.nc").exists()]
    posteriors = [path for path in paths if path not in folders]
    if len(folders) > 1 or len(posteriors) > 1:
        raise InputError("Name one posterior (a .nc file or a fit's folder) and, after --study, one folder at most.")
    return next(iter(posteriors), None), next(iter(folders), None)


def _study_data(posterior: Any, folder: Path | None) -> Any:
    from fitting.ipm.study import read_study
    from greencrab_env._support.errors import InputError

    if "study" not in posterior.provenance:
        raise InputError("That posterior is not a fit of the study's data. Give its --catch and --effort files.")
    choices = posterior.provenance["study"]
    return read_study(folder, choices["recapture"], choices["through"])


def _predict(posterior: Any, datasets: Any, replicates: int, seed: int, folder: Path) -> None:
    from fitting.ipm.checks import predictive_checks
    from greencrab_app.reports.figures.posterior import predictive
    from greencrab_app.reports.figures.style import save_png
    from greencrab_app.workflows.results import write_csv

    checks = predictive_checks(posterior, datasets, replicates, seed)
    write_csv(checks.p_values, folder / "p_values.csv")
    write_csv(checks.catch, folder / "predicted_catch.csv")
    save_png(predictive(checks), folder / "predictive.png")
    for row in checks.p_values.itertuples():
        say(f"Posterior predictive p-value, {row.discrepancy}: {row.p_value:.2f}")
        if not MISFIT < row.p_value < 1 - MISFIT:
            warn(f"The model does not reproduce the {row.discrepancy} of the real catch. See predictive.png.")
    for by, rows in checks.catch.groupby("by"):
        inside = rows["observed"].between(rows["lower"], rows["upper"])
        say(f"Catch by {by}: {inside.sum()} of {len(rows)} totals lie inside their 95% intervals.")


def _compare(posterior: Any, datasets: Any, folder: Path) -> None:
    from fitting.ipm.checks import compare_fits
    from fitting.ipm.fits import refit
    from greencrab_app.workflows.results import write_csv
    from greencrab_env.model.equations import WinterForm

    others = [refit(posterior, datasets, form) for form in get_args(WinterForm) if form != posterior.winter_form]
    for other in others:
        other.save(folder / f"{other.winter_form}.nc")
    table = compare_fits([posterior, *others], datasets)
    write_csv(table, folder / "winter_forms.csv")
    show_table(table)
    say("Lower is better. A difference of less than twice its standard error does not separate two forms.")
    if not table["converged"].all():
        warn("Not every fit in this table has converged.")


def check(
    paths: Annotated[
        list[Path] | None,
        Argument(metavar="[POSTERIOR] [DIR]", help="A posterior.nc or a fit's folder; by default the bundled one."),
    ] = None,
    study: Study = False,
    catch: Catch = None,
    effort: Effort = None,
    mapping: MappingFile = None,
    size_at_age: SizeAtAgeFiles = None,
    mark_recapture: RecaptureFiles = None,
    compare: Annotated[bool, Option(help="Fit the other three winter forms too, and rank all four.")] = True,
    replicates: Annotated[int, Option(metavar="N", help="Replicated datasets for the predictive checks.")] = 500,
    seed: Seed = 0,
    out: Out = Path("out/check"),
) -> None:
    """Check a fit: convergence and figures and, given its data again, predictive checks and model comparison."""
    prepare_jax()
    from fitting.inference.diagnostics import diagnose
    from greencrab_app.reports.figures import posterior as figures
    from greencrab_app.reports.figures.style import save_png
    from greencrab_app.workflows.results import results, write_csv
    from greencrab_env.model.posterior import BUNDLED, load_posterior

    path, data = _sort_paths(paths or [], study)
    files = SiteFiles(catch, effort, mapping, size_at_age, mark_recapture)
    files.check(study, data)
    posterior = load_posterior(path or BUNDLED)
    datasets = _study_data(posterior, data) if study else files.read()[0] if catch else None
    summary, diagnostics = diagnose(posterior)
    with results(out, seed=seed) as folder:
        if datasets:
            _predict(posterior, datasets, replicates, seed, folder)
            if compare:
                _compare(posterior, datasets, folder)
        else:
            say("A posterior holds no records. For predictive checks and model comparison, give them again:")
            say("  --study [DIR], or --catch FILE --effort FILE")
        write_csv(summary, folder / "summary.csv")
        for draw in (figures.abundance, figures.selectivity, figures.survival, figures.growth):
            save_png(draw(posterior), folder / f"{draw.__name__}.png")
    say(f"Wrote {out}")
    show_verdict(posterior, diagnostics)
