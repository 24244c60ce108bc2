"""From records, by way of a posterior's provenance, to a programme."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from fitting.ipm.past import last_period, mean_effort, past_programme
from fitting.ipm.scenarios import fitted_programme, fitted_scenario
from fitting.records.datasets import Removals
from greencrab_env.model.posterior import BUNDLED_FIELD, load_posterior
from greencrab_env.simulation.limits import Limits

DRAYTON = load_posterior(BUNDLED_FIELD)
VISITS = [  # day hauled, period, gear, traps, soak
    ("2020-05-02", 2, "minnow", 90, 1),
    ("2021-05-02", 2, "fukui", 4, 1),
    ("2022-05-02", 2, "shrimp", 6, 2),
    ("2023-05-02", 2, "shrimp", 9, 2),
    ("2023-05-02", 2, "fukui", 2, 1),
    ("2023-05-04", 2, "shrimp", 3, 2),
    ("2023-11-05", 14, "shrimp", 6, 2),
]


@pytest.fixture
def removals():
    visits = pd.DataFrame(VISITS, columns=["date", "period", "gear", "traps", "soak_days"]).astype({"date": "M8[s]"})
    sets = visits.loc[visits.index.repeat(visits["traps"])].drop(columns="traps").reset_index(drop=True)
    sets["year"] = sets["date"].dt.year
    crabs = sets.iloc[[0, *[-1] * 9]][["year", "period", "gear"]].assign(set=-1, size_bin=-1)
    return Removals(sets, crabs, DRAYTON.gears)


def programme_of(removals):
    past = {"programme": past_programme(removals, DRAYTON.years), "mean_sets_per_period": mean_effort(removals)}
    return fitted_programme(replace(DRAYTON, provenance=DRAYTON.provenance | past), BUNDLED_FIELD)


def test_a_posterior_records_what_the_programme_has_done(removals):
    past = past_programme(removals, DRAYTON.years)
    assert (past["traps"]["shrimp"][3][2], past["trap_days"]["shrimp"][3][2], past["field_days"][3][2]) == (12, 24, 2)
    assert past["catch_rate"] == {
        "fukui": [None, 0, None, 0],
        "minnow": [1.11, None, None, None],
        "shrimp": [None, None, 0, 25],
    }
    assert (past["crabs"], past["most_traps"]) == ([1, 0, 0, 9], {"fukui": 4, "minnow": 90, "shrimp": 9})
    assert last_period(removals) == {"period": 14, "crabs": 9}


def test_the_crew_is_the_one_that_the_last_three_years_show(removals):
    scenario = programme_of(removals)
    # 6 Fukui sets, and 48 shrimp sets that each take as long as two, in 5 days.
    assert (scenario.crew.sets_per_day, scenario.crew.days_per_period, scenario.crew.minimum_days) == (21, 2, 0)
    assert [gear.owned for gear in scenario.gears] == [4, 90, 18]
    assert scenario.present_sets[[2, 13]].tolist() == [[2, 0, 12], [0, 0, 4]]
    assert (scenario.standard_gear, scenario.budget) == ("shrimp", 3 * 900 + 2 * 1.5 + 16 * 3)


@pytest.mark.parametrize("dated", [True, False])
def test_the_present_programme_fits_within_its_own_limits(removals, dated):
    scenario = programme_of(removals) if dated else fitted_programme(DRAYTON, BUNDLED_FIELD)
    assert (Limits(scenario).season(scenario.present_sets).sets == scenario.present_sets).all()
    assert fitted_scenario(DRAYTON, BUNDLED_FIELD).crew is None


def test_the_cap_rises_until_recruits_seldom_reach_it():
    wild = replace(DRAYTON, samples=DRAYTON.samples | {"recruit_log_sd": DRAYTON.samples["recruit_log_sd"] * 2})
    recruits = np.random.default_rng(0).lognormal(
        *(wild.draws[f"recruit_log_{x}"] for x in ("mean", "sd")), (50, len(wild))
    )
    assert (recruits > fitted_scenario(wild, BUNDLED_FIELD).recruitment.cap).mean() == pytest.approx(0.005, abs=0.001)
