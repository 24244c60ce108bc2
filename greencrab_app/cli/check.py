"""`greencrab check`: whether to trust a fit."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from greencrab_app.cli.console import say, show_table, warn
from greencrab_app.cli.fit import show_verdict

if TYPE_CHECKING:
    from greencrab_app.workflows.checks import Checked


def _show_predictions(checks: Any) -> None:
    for row in checks.p_values.itertuples():
        say(f"Posterior predictive p-value, {row.discrepancy}: {row.p_value:.2f}")
    for by, rows in checks.catch.groupby("by"):
        half, most, nearly_all = (
            rows["observed"].between(rows[f"lower{end}"], rows[f"upper{end}"]).sum() for end in ("_50", "_90", "")
        )
        say(f"Catch by {by}: {nearly_all} of {len(rows)} totals lie inside their 95% intervals,")
        say(f"  {most} inside their 90% and {half} inside their 50% intervals.")


def check(done: "Checked", out: Path) -> None:
    """Check a fit: convergence and figures and, given its data again, predictive checks and model comparison."""
    if done.predictive:
        _show_predictions(done.predictive)
    else:
        say("A posterior holds no records. For predictive checks and model comparison, give them again:")
        say("  --study [DIR], or --catch FILE --effort FILE")
    if done.winter_forms is not None:
        show_table(done.winter_forms)
        say("Lower is better. A difference of less than twice its standard error does not separate two forms.")
        if not done.winter_forms["converged"].all():
            warn("Not every fit in this table has converged.")
    say(f"Wrote {out}")
    show_verdict(done.posterior, done.diagnostics)
    say(f"Verdict: {done.verdict}")
