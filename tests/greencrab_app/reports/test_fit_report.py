"""A fit's sentences follow its draws."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from fitting.ipm.informed import cautions
from greencrab_app.reports.figures import posterior as figures
from greencrab_app.reports.fit import findings, fit_page
from greencrab_env.model.calendar import Calendar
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


def bay(late_catch=10, last_recruits=100, measured=500):
    """A steady bay whose 60 trap-days catch 10 crabs in every period, but for the last three of its last year."""
    catch, programme = np.full((4, 15), 10), DRAYTON.provenance["programme"]
    catch[-1, -3:] = late_catch
    programme = programme | {"catch": {"fukui": catch.tolist()}, "trap_days": {"fukui": [[60] * 15] * 4}}
    samples = {
        "recruits": [200, 300, 200, last_recruits] * NOISE,
        "spring_abundance": NOISE[..., None] * np.ones((5, 22)),
    }
    provenance = DRAYTON.provenance | {"programme": programme, "measured": measured}
    return replace(DRAYTON, samples=DRAYTON.samples | samples, provenance=provenance)


def page_of(posterior):
    found = findings(posterior, DRAYTON.diagnostics)
    return fit_page(posterior, found, found.years[:0], converged=True).replace("\u00a0", " ")


def test_a_late_rise_and_a_large_class_of_recruits_lead_the_page():
    assert findings(bay(), DRAYTON.diagnostics).warning == ""
    assert "largest class" not in findings(bay(late_catch=30), DRAYTON.diagnostics).warning
    opening = page_of(bay(late_catch=30, last_recruits=900)).split('class="lead"')[0]
    assert "1 Oct to 16 Nov 2023, fukui traps caught 50 crabs per 100 one-day sets, against 17" in opening
    assert "3 times as many" in opening
    assert "young crabs of 2023 are probably the largest class" in opening
    assert "Much depends on how many survive the winter" in opening
    springs = NOISE[..., None] * np.ones((5, 22)) * np.array([1, 1, 1, 1, 3])[:, None]
    ahead = findings(replace(bay(), samples=bay().samples | {"spring_abundance": springs}), DRAYTON.diagnostics)
    assert "should start at about 3 times the catch rate" in ahead.warning


def test_one_figure_for_the_change_and_why_others_differ():
    rates = (NOISE * [100, 80, 50, 37])[..., None] * [1, 2, 3]
    days = {"fukui": [[x] * 15 for x in (1, 1, 90, 90)], "minnow": [[9] * 15] * 4}
    provenance = DRAYTON.provenance | {"programme": DRAYTON.provenance["programme"] | {"trap_days": days}}
    posterior = replace(DRAYTON, samples=DRAYTON.samples | {"catch_rate": rates}, provenance=provenance)
    change = findings(posterior, DRAYTON.diagnostics).change
    assert "63% less in 2023 than in 2020" in change
    assert "only 10% of that year's trap-days were of fukui" in change
    assert "26% less in 2023 than in 2022" in change


def test_sizes_are_marked_as_borrowed_when_no_crab_was_measured():
    for measured in (0, 500):
        posterior = bay(measured=measured)
        marked = [
            "borrowed" in " ".join(cautions(posterior)),
            "borrowed" in page_of(posterior),
            "borrowed" in figures.abundance(posterior).axes[1].get_xlabel(),
        ]
        assert marked == 3 * [not measured]


def test_the_report_keeps_to_the_fits_calendar():
    southern = replace(bay(late_catch=30), calendar=Calendar.of_season(None, "south"))
    assert "from 1 Oct to 30 Apr" in page_of(southern)
    assert "May 2024, fukui traps caught" in page_of(southern)
    assert figures.abundance(southern).axes[2].get_title("left") == "Recruits in January"
