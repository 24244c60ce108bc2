from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from fitting.ipm.checks import PredictiveChecks
from fitting.ipm.fits import fitted_evidence
from fitting.records import read_records
from greencrab_app import workflows
from greencrab_app.reports.figures.posterior import predictive
from greencrab_app.workflows.checks import Checked
from greencrab_env import load_posterior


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


@pytest.mark.long
def test_check_reads_the_sheets_on_the_fits_calendar_and_uses_its_covariate(root, tmp_path):
    """The sample fit is southern and all-year, so it alone takes sets in July. Its seasons start in October."""
    posterior = load_posterior(root / "tests/samples/posterior-v3.nc")
    dates = np.repeat(["2021-01-10", "2021-07-10", "2022-01-10", "2023-01-10"], 100)
    sets = pd.DataFrame({"gear": "shrimp", "trap": range(400), "date": dates, "count": 200 * [0, 1]})
    sets.to_csv(sheet := tmp_path / "sheet.csv", index=False)
    datasets = read_records(sheet, sheet, season="all-year", hemisphere="south").removals, None, None
    fitted = {"fingerprint": fitted_evidence(posterior, datasets, posterior.winter_form).fingerprint()}
    predicted = []
    for effect in (0, 0.3):
        fixed = {"catch_temperature": effect, "catchability_period_sd": 0.01, "catchability_gear_sd": 0.01}
        samples = posterior.samples | {name: 0 * posterior.samples[name] + x for name, x in fixed.items()}
        replace(posterior, samples=samples, provenance=posterior.provenance | fitted).save(path := tmp_path / "fit.nc")
        done = workflows.check(path, catch=sheet, effort=sheet, compare=False, replicates=10, out=tmp_path / "out")
        predicted.append(done.predictive.catch.set_index("group")["predicted"])
    warmth = [posterior.catch_model.covariates[0].between(*posterior.calendar.dates(2020, p)) for p in (6, 18)]
    ratios = (predicted[1] / predicted[0])[["2020 period 6", "2020 period 18"]]
    np.testing.assert_allclose(np.log(ratios), 0.3 * np.array(warmth), atol=0.3)
    assert (tmp_path / "out/notes.txt").read_text("utf-8").startswith(done.verdict)
