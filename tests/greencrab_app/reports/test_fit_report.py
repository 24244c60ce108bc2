"""A fit's sentences follow its draws."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from greencrab_app.reports.fit import findings, fit_page
from greencrab_env.model.posterior import load_posterior

DRAYTON = load_posterior("drayton-field")
NOISE = np.exp(0.1 * norm.ppf((np.arange(2000) + 0.5) / 2000)).reshape(4, 500, 1)
"""Its central 90% is 0.848 to 1.179."""


def said(**samples):
    posterior = replace(DRAYTON, samples=DRAYTON.samples | samples)
    return " ".join(findings(posterior, DRAYTON.diagnostics).sentences)


@pytest.mark.parametrize(
    ("rates", "words"),
    [
        (
            [10, 20, 40, 80],
            [
                "about 80 crabs per 100 sets of fukui",
                "risen by about 100% a year (70% to 136%)",
                "higher in 2023 than in 2022 is over 99%",
            ],
        ),
        ([80, 40, 20, 10], ["fallen by about 50% a year (41% to 58%)", "2022 is over 99%"]),
        ([30, 30, 30, 30], ["no clear trend: anything from 15% down to 18% up"]),
    ],
)
def test_the_trend_is_told_as_it_is(rates, words):
    text = said(catch_rate=(NOISE ** np.arange(4) * rates)[..., None] * [1, 2, 3])
    assert all(phrase in text for phrase in words), text


def test_abundance_is_given_only_as_well_as_it_is_known():
    assert "there were about 500 adults (420 to 590)" in said(adults=[9, 9, 9, 500] * NOISE)
    assert "say little about how many crabs" in said(adults=[9, 9, 9, 500] * NOISE**10)


def test_the_page_warns_first_of_a_fit_that_has_not_converged_and_keeps_names_as_text():
    posterior = replace(DRAYTON, provenance=DRAYTON.provenance | {"site": "<b>Bay"})
    found = findings(posterior, {"converged": False, "problems": ["The chains disagree."]})
    page = fit_page(posterior, found, found.years[:0], converged=False)
    assert page.index("NOT CONVERGED") < page.index("The estimated catch rate") < page.index("<h2>")
    assert "<b>" not in page
