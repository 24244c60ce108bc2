"""`greencrab hindcast`: how well the models predict catches that they were not fitted to."""

from pathlib import Path
from typing import Annotated

from typer import Option

from greencrab_app import workflows
from greencrab_app.cli import fits
from greencrab_app.cli.console import say, show_progress, show_table, warn
from greencrab_app.cli.options import Out, Seed, Site
from greencrab_app.cli.records import Catch, Effort, MappingFile, show_account
from greencrab_app.runner.runtime import prepare_jax


def hindcast(
    through: Annotated[int, Option(metavar="YEAR", help="The last year to fit. Later ones are predicted.")],
    folder: fits.StudyFolder = None,
    study: fits.Study = False,
    catch: Catch = None,
    effort: Effort = None,
    mapping: MappingFile = None,
    site: Site = None,
    size_at_age: fits.SizeAtAgeFiles = None,
    mark_recapture: fits.RecaptureFiles = None,
    recapture_elsewhere: fits.RecaptureElsewhere = False,
    name: fits.Name = None,
    model: Annotated[fits.Model, Option(help="The model that hindcast.csv holds, and that takes --priors.")] = "field",
    priors: fits.Priors = None,
    winter_form: fits.Winter = "product-squared",
    recapture: fits.Recapture = None,
    as_published: fits.AsPublished = False,
    chains: fits.Chains = 4,
    warmup: fits.Warmup = 300,
    draws: fits.Draws = 500,
    thin: fits.Thin = 2,
    target_accept: fits.TargetAccept = 0.9,
    extra_runs: Annotated[
        int,
        Option(metavar="N", help="Sample as long again, up to N times, until converged.", rich_help_panel=fits.SAMPLER),
    ] = 0,
    seed: Seed = 0,
    out: Out = Path("out/hindcast"),
) -> None:
    """Fit the earlier years, predict each later catch, and compare both models with a naive forecaster."""
    options = dict(locals())
    prepare_jax()
    done = workflows.hindcast(**options, progress=show_progress)
    show_account(done.readings.left_out, done.readings.notes)
    show_table(done.hindcast.of(model))
    say("")
    show_table(done.hindcast.comparison)
    say(" ".join(done.sentences))
    for warning in done.warnings:
        warn(warning)
    say(f"Wrote {out}")
