"""`greencrab fit` and `summary`: a posterior, what it tells, and whether it converged."""

from pathlib import Path
from typing import TYPE_CHECKING

from greencrab_app.cli.console import say, show_table, warn
from greencrab_app.cli.records import show_account

if TYPE_CHECKING:
    from greencrab_app.reports.fit import FitFindings
    from greencrab_app.workflows.fits import Fitted
    from greencrab_env.model.posterior import Posterior
    from greencrab_env.model.provenance import Convergence


def show_verdict(posterior: "Posterior", diagnostics: "Convergence", findings: "FitFindings | None" = None) -> None:
    """Say what was fitted, what it tells and cannot tell and, last so that it is seen, whether it converged."""
    from greencrab_app.reports.fit import verdict

    say(posterior.provenance.get("data", ""))
    if findings and findings.warning:
        say(findings.warning)
    for sentence in findings.sentences if findings else ():
        say(sentence)
    for caution in posterior.provenance.get("cautions", ()):
        say(f"Caution: {caution}")
    if diagnostics["converged"]:
        say(verdict(diagnostics))
    else:
        warn(verdict(diagnostics))
        warn("Fit again with more --warmup, --draws or --extra-runs; for divergences, with --target-accept 0.97.")


def fit(done: "Fitted", out: Path) -> None:
    """Fit the population model to your catch and effort records, or to the study's data."""
    show_table(done.summary)
    show_account(done.readings.left_out, done.readings.notes)
    say(f"Wrote {out}; open report.html. The prices in programme.toml are assumptions: put in your own, then")
    say(f"  greencrab plan --scenario {out / 'programme.toml'}")
    show_verdict(done.posterior, done.diagnostics, done.findings)


def summary(done: "Fitted", out: Path) -> None:
    """Report on a fit: its findings, means, 95% intervals and convergence."""
    show_table(done.summary)
    say(f"Wrote {out}; open report.html.")
    show_verdict(done.posterior, done.diagnostics, done.findings)
