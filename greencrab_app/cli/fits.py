"""What `fit`, `summary` and `check` share: their options, and the verdict on a fit."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from greencrab_app.cli.console import say, warn

Study = Annotated[bool, Option("--study", help="Use the study's data: from DIR, or else downloaded.")]
SizeAtAgeFiles = Annotated[list[Path] | None, Option(metavar="FILE", help="Crabs of known age.")]
RecaptureFiles = Annotated[
    list[Path] | None, Option(metavar="FILE", help="A mark-recapture experiment at the site, a row per capture.")
]


def show_verdict(posterior: Any, diagnostics: Mapping[str, Any]) -> None:
    """Say what was fitted, what it cannot tell and, last so that it is seen, whether it converged."""
    say(posterior.provenance.get("data", ""))
    for caution in posterior.provenance.get("cautions", ()):
        say(f"Caution: {caution}")
    if diagnostics["converged"]:
        say(
            "Converged: {chains} chains, {draws:,} draws, R-hat at most {max_r_hat:.3f}, "
            "bulk ESS at least {min_ess_bulk:,}, {divergences} divergent.".format(**diagnostics)
        )
        return
    warn("THIS FIT HAS NOT CONVERGED. Do not rely on it.")
    for problem in diagnostics["problems"]:
        warn(problem)
    warn("Fit again with more --warmup, --draws or --thin; for divergences, with --target-accept 0.97.")
