"""What the commands that fit, or read a fit, share: their options, and the verdict."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option

from greencrab_app.cli.console import say, warn

if TYPE_CHECKING:
    from greencrab_app.reports.fit import FitFindings
    from greencrab_env.model.posterior import Posterior
    from greencrab_env.model.provenance import Convergence

# Named again here, so that `--help` need not import NumPy. mypy holds them to the workflows' own.
Model = Literal["field", "study"]
WinterForm = Literal["product-squared", "product-linear", "sum-squared", "sum-linear"]

STUDY, SAMPLER = "The study's data", "The sampler"

Study = Annotated[bool, Option("--study", help="Use the study's data: from DIR, or else downloaded.")]
StudyFolder = Annotated[Path | None, Argument(metavar="[DIR]", help="With --study: the folder of its RDS files.")]
SizeAtAgeFiles = Annotated[list[Path] | None, Option(metavar="FILE", help="Crabs of known age.")]
RecaptureFiles = Annotated[
    list[Path] | None, Option(metavar="FILE", help="A mark-recapture experiment at the site, a row per capture.")
]
RecaptureElsewhere = Annotated[bool, Option("--recapture-elsewhere", help="That experiment was in another bay.")]
Name = Annotated[str | None, Option(metavar="TEXT", help="Your site's name, for reports.")]
ModelChoice = Annotated[
    Model | None,
    Option(
        help="field lets catchability vary, and is the default for your records; study is the default with --study."
    ),
]
Priors = Annotated[Path | None, Option(metavar="FILE", help="TOML of priors that replace the defaults.")]
Winter = Annotated[WinterForm, Option(help="How winter deaths depend on density and size.")]
Recapture = Annotated[
    Literal["roche", "seadrift"] | None,
    Option(help="The mark-recapture experiment; roche by default.", rich_help_panel=STUDY),
]
AsPublished = Annotated[
    bool, Option("--as-published", help="Follow the study's scripts, not its equations.", rich_help_panel=STUDY)
]
Chains = Annotated[int, Option(metavar="N", help="Chains, run in parallel.", rich_help_panel=SAMPLER)]
Warmup = Annotated[int, Option(metavar="N", help="Tuning iterations per chain.", rich_help_panel=SAMPLER)]
Draws = Annotated[int, Option(metavar="N", help="Draws kept per chain.", rich_help_panel=SAMPLER)]
Thin = Annotated[int, Option(metavar="N", help="Iterations per draw kept.", rich_help_panel=SAMPLER)]
TargetAccept = Annotated[float, Option(metavar="P", help="Higher takes smaller steps.", rich_help_panel=SAMPLER)]
ExtraRuns = Annotated[
    int | None,
    Option(
        metavar="N",
        help="Sample as long again, up to N times, until converged: 4, or 0 if you shorten the run.",
        rich_help_panel=SAMPLER,
    ),
]


def show_verdict(posterior: "Posterior", diagnostics: "Convergence", findings: "FitFindings | None" = None) -> None:
    """Say what was fitted, what it tells and cannot tell and, last so that it is seen, whether it converged."""
    from greencrab_app.reports.fit import verdict

    say(posterior.provenance.get("data", ""))
    for sentence in findings.sentences if findings else ():
        say(sentence)
    for caution in posterior.provenance.get("cautions", ()):
        say(f"Caution: {caution}")
    if diagnostics["converged"]:
        say(verdict(diagnostics))
    else:
        warn(verdict(diagnostics))
        warn("Fit again with more --warmup, --draws or --extra-runs; for divergences, with --target-accept 0.97.")
