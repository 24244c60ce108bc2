"""`greencrab fit`: from the study's data, or a site's own spreadsheets, to a posterior and a scenario."""

from pathlib import Path
from typing import Annotated

from typer import Option

from greencrab_app import workflows
from greencrab_app.cli import fits
from greencrab_app.cli.console import say, show_progress, show_table
from greencrab_app.cli.options import Out, Seed, Site
from greencrab_app.cli.records import Catch, Effort, MappingFile, show_account
from greencrab_app.runner.runtime import prepare_jax


def fit(
    folder: fits.StudyFolder = None,
    study: fits.Study = False,
    catch: Catch = None,
    effort: Effort = None,
    site: Site = None,
    mapping: MappingFile = None,
    size_at_age: fits.SizeAtAgeFiles = None,
    mark_recapture: fits.RecaptureFiles = None,
    recapture_elsewhere: fits.RecaptureElsewhere = False,
    name: fits.Name = None,
    model: fits.ModelChoice = None,
    priors: fits.Priors = None,
    winter_form: fits.Winter = "product-squared",
    recapture: fits.Recapture = None,
    as_published: fits.AsPublished = False,
    through: Annotated[
        int | None, Option(metavar="YEAR", help="The last year of trapping to use.", rich_help_panel=fits.STUDY)
    ] = None,
    chains: fits.Chains = 4,
    warmup: fits.Warmup = 300,
    draws: fits.Draws = 500,
    thin: fits.Thin = 4,
    target_accept: fits.TargetAccept = 0.9,
    extra_runs: fits.ExtraRuns = None,
    seed: Seed = 0,
    out: Out = Path("out/fit"),
) -> None:
    """Fit the population model to your catch and effort records, or to the study's data."""
    prepare_jax()
    done = workflows.fit(
        folder,
        study=study,
        catch=catch,
        effort=effort,
        mapping=mapping,
        size_at_age=size_at_age,
        mark_recapture=mark_recapture,
        name=name,
        priors=priors,
        winter_form=winter_form,
        recapture=recapture,
        as_published=as_published,
        through=through,
        chains=chains,
        warmup=warmup,
        draws=draws,
        thin=thin,
        target_accept=target_accept,
        seed=seed,
        model=model,
        site=site,
        recapture_elsewhere=recapture_elsewhere,
        extra_runs=extra_runs,
        out=out,
        progress=show_progress,
    )
    show_table(done.summary)
    show_account(done.readings.left_out, done.readings.notes)
    say(f"Wrote {out}; open report.html. The prices in programme.toml are assumptions: put in your own, then")
    say(f"  greencrab plan --scenario {out / 'programme.toml'}")
    fits.show_verdict(done.posterior, done.diagnostics, done.findings)
