"""`greencrab fit`: from the study's data, or a site's own spreadsheets, to a posterior and a scenario."""

from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from greencrab_app.cli.console import say, show_table
from greencrab_app.cli.fits import RecaptureFiles, SiteFiles, SizeAtAgeFiles, Study, show_verdict
from greencrab_app.cli.options import Out, Seed
from greencrab_app.cli.records import Catch, Effort, MappingFile, show_account
from greencrab_app.runner.runtime import prepare_jax

STUDY, SAMPLER = "The study's data", "The sampler"


def _write(posterior: Any, readings: list[Any], out: Path, seed: int) -> None:
    import pandas as pd

    from fitting import fitted_scenario
    from fitting.inference.diagnostics import summarise
    from fitting.ipm.informed import informed
    from greencrab_app.workflows.results import results, write_csv

    summary, sources = summarise(posterior.quantities()), informed(posterior)
    left_out = pd.concat([pd.DataFrame(columns=["file", "row", "reason"]), *(reading.left_out for reading in readings)])
    notes = tuple(note for reading in readings for note in reading.notes)
    with results(out, scenario=fitted_scenario(posterior, out / "posterior.nc"), seed=seed) as folder:
        posterior.save(folder / "posterior.nc")
        fitted_scenario(posterior, folder / "posterior.nc").save(folder / "scenario.toml")
        for name, table in (("summary", summary), ("informed", sources), ("left_out", left_out)):
            write_csv(table, folder / f"{name}.csv")
        (folder / "notes.txt").write_text("".join(f"{note}\n" for note in notes), "utf-8", "backslashreplace")
    show_table(summary.assign(source=sources["source"]))
    show_account(left_out, notes)
    say(f"Wrote {out}. Next: greencrab plan --scenario {out / 'scenario.toml'}")


def fit(
    folder: Annotated[Path | None, Argument(metavar="[DIR]", help="With --study: the folder of its RDS files.")] = None,
    study: Study = False,
    catch: Catch = None,
    effort: Effort = None,
    mapping: MappingFile = None,
    size_at_age: SizeAtAgeFiles = None,
    mark_recapture: RecaptureFiles = None,
    name: Annotated[str | None, Option(metavar="TEXT", help="Your site's name, for reports.")] = None,
    priors: Annotated[Path | None, Option(metavar="FILE", help="TOML of priors that replace the defaults.")] = None,
    winter_form: Annotated[
        Literal["product-squared", "product-linear", "sum-squared", "sum-linear"],
        Option(help="How winter deaths depend on density and size."),
    ] = "product-squared",
    recapture: Annotated[
        Literal["roche", "seadrift"] | None,
        Option(help="The mark-recapture experiment; roche by default.", rich_help_panel=STUDY),
    ] = None,
    as_published: Annotated[
        bool, Option("--as-published", help="Follow the study's scripts, not its equations.", rich_help_panel=STUDY)
    ] = False,
    through: Annotated[
        int | None, Option(metavar="YEAR", help="The last year of trapping to use.", rich_help_panel=STUDY)
    ] = None,
    chains: Annotated[int, Option(metavar="N", help="Chains, run in parallel.", rich_help_panel=SAMPLER)] = 4,
    warmup: Annotated[int, Option(metavar="N", help="Tuning iterations per chain.", rich_help_panel=SAMPLER)] = 300,
    draws: Annotated[int, Option(metavar="N", help="Draws kept per chain.", rich_help_panel=SAMPLER)] = 500,
    thin: Annotated[int, Option(metavar="N", help="Iterations per draw kept.", rich_help_panel=SAMPLER)] = 4,
    target_accept: Annotated[
        float, Option(metavar="P", help="Higher takes smaller steps.", rich_help_panel=SAMPLER)
    ] = 0.9,
    seed: Seed = 0,
    out: Out = Path("out/fit"),
) -> None:
    """Fit the population model to your catch and effort records, or to the study's data."""
    from greencrab_env._support.errors import InputError
    from greencrab_env._support.output import staged

    files = SiteFiles(catch, effort, mapping, size_at_age, mark_recapture)
    files.check(study, folder)
    if not (study or catch):
        raise InputError("Say what to fit: --catch FILE --effort FILE, or --study [DIR].")
    if not study and (recapture or as_published or through is not None):
        raise InputError("--recapture, --as-published and --through go with --study.")
    if study and name is not None:
        raise InputError("--name goes with --catch and --effort.")
    with staged(out):
        pass  # An unwritable folder should fail now, not after the fit.

    prepare_jax()
    from fitting import Sampling, fit_site, fit_study

    sampling = Sampling(chains, warmup, draws, thin, seed, target_accept)
    common: dict[str, Any] = {"winter_form": winter_form, "priors": priors, "sampling": sampling}
    given = {"recapture": recapture, "through": through, "name": name}
    common |= {option: value for option, value in given.items() if value is not None}
    readings: list[Any] = []
    if study:
        posterior = fit_study(folder, as_published=as_published, **common)
    else:
        datasets, readings = files.read()
        posterior = fit_site(*datasets, **common)
    _write(posterior, readings, out, seed)
    show_verdict(posterior, dict(posterior.diagnostics))
