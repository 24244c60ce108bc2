import pandas as pd
import pytest

from fitting.ipm.checks import PredictiveChecks
from greencrab_app.reports.figures.posterior import predictive
from greencrab_app.workflows.checks import Checked


def unsized(p_value=0.5, outside=1):
    """The checks of records without sizes, with so many of 40 periods outside their intervals."""
    periods = [("period", f"2020 period {period}", 99 if period < outside else 5) for period in range(40)]
    catch = pd.DataFrame([*periods, ("gear", "shrimp", 5)], columns=["by", "group", "observed"])
    replicates = pd.DataFrame({"discrepancy": "deviance", "observed": [1, 2], "replicated": [2, 1]})
    return PredictiveChecks(replicates[:1].assign(p_value=p_value), replicates, catch.assign(lower=0, upper=9))


@pytest.mark.parametrize(
    ("converged", "checks", "words"),
    [
        (False, unsized(), "Do not rely on this fit"),
        (True, None, "without its records"),
        (True, unsized(outside=4), "passes its checks"),
        (True, unsized(outside=8), "does not reproduce the catch by period."),
        (True, unsized(p_value=0.99), "does not reproduce how much the catches scatter."),
    ],
)
def test_the_verdict(converged, checks, words):
    assert words in Checked(None, {"converged": converged}, checks, None).verdict


def test_records_without_sizes_leave_no_blank_panel():
    assert [axes.has_data() for axes in predictive(unsized()).axes] == [True] * 3
