"""`greencrab fit`: from the study's data, or a site's own spreadsheets, to a posterior and a scenario."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from greencrab_app import workflows
from greencrab_app.cli.console import say, show_progress, show_table
from greencrab_app.cli.fits import RecaptureFiles, SizeAtAgeFiles, Study, show_verdict
from greencrab_app.cli.options import Out, Seed
from greencrab_app.cli.records import Catch, Effort, MappingFile, show_account
from greencrab_app.runner.runtime import prepare_jax

STUDY, SAMPLER = "The study's data", "The sampler"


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
        out=out,
        progress=show_progress,
    )
    show_table(done.summary)
    show_account(done.readings.left_out, done.readings.notes)
    say(f"Wrote {out}. Next: greencrab plan --scenario {out / 'scenario.toml'}")
    show_verdict(done.posterior, done.diagnostics)
