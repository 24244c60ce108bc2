from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from fitting.ipm.impact import Replay, share_avoided
from fitting.ipm.past import past_programme
from fitting.ipm.simulate import simulate_site
from greencrab_app import workflows
from greencrab_app.reports.impact import density, headlines
from greencrab_env import InputError, load_scenario
from greencrab_env.model.posterior import load_posterior
from greencrab_env.simulation.dynamics import kilograms
from greencrab_env.simulation.simulator import Simulator

DRAYTON = load_posterior("drayton-field")
FIELD = load_scenario("drayton-field")


@pytest.fixture(autouse=True)
def few_draws(monkeypatch):
    monkeypatch.setattr("fitting.ipm.impact.MAX_DRAWS", 200)


@pytest.mark.parametrize("by_period", [True, False], ids=["catch by period", "older fit"])
@pytest.mark.parametrize("calendar", [{}, {"season": "all-year"}, {"season": "11-01:04-30"}], ids=str)
def test_a_fit_that_knows_the_truth_gives_the_simulators_own_impact(calendar, by_period, tmp_path):
    """The whole-crab simulator plays a large bay twice, with the same luck."""
    gears = [{"name": gear.name, "historical": 0} for gear in FIELD.gears]
    steady = {"catchability_period_sd": 0.1, "catchability_gear_sd": 0.1, "season_year_sd": 0}
    bay = FIELD.replace(calendar=calendar, gears=gears, abundance_factor=10, parameters=steady, years=3, budget=None)
    sets = np.tile([0, 0, 60], (3, bay.calendar.periods, 1))
    site, untrapped = (simulate_site(x, bay, seed=3) for x in (sets, 0 * sets))
    (simulator := Simulator(bay)).reset(np.random.default_rng(3))
    truth = site.parameters | {"winter_mortality": site.parameters["winter_mortality"] / 10}
    truth |= {"spring_abundance": site.spring_abundance, "winter_noise": simulator.draws.winter_noise[:3]}
    truth |= {"recruits": simulator.draws.immigrants[:3], "share_removed": np.zeros(3), "last_abundance": np.zeros(22)}
    truth |= dict.fromkeys(("adults", "wintering"), site.spring_abundance[:3].sum(axis=1))
    past = past_programme(site.removals, site.years)
    replace(
        DRAYTON,
        samples={name: np.array([[value, value]]) for name, value in truth.items()},
        sample_stats={},
        years=site.years,
        calendar=bay.calendar,
        provenance=DRAYTON.provenance | {"programme": past if by_period else past | {"catch": None}},
    ).save(tmp_path / "fit.nc")
    table = workflows.impact(tmp_path / "fit.nc", scenario=bay, out=tmp_path).table.set_index("measure")

    left, caught = site.abundance.copy(), site.removals.crabs
    np.subtract.at(left, (caught["year"] - 2020, caught["period"], caught["size_bin"]), 1)
    for column, crabs, springs in (
        ("with_trapping", left, site.spring_abundance),
        ("without_trapping", untrapped.abundance, untrapped.spring_abundance),
    ):
        np.testing.assert_allclose(table[column]["biomass_kg"], crabs.mean(axis=1) @ kilograms(bay), rtol=0.06)
        np.testing.assert_allclose(table[column]["crabs"], crabs.mean(axis=1).sum(axis=1), rtol=0.06)
        np.testing.assert_allclose(table[column]["adults"], springs[:3].sum(axis=1), rtol=0.06)
    assert table["share_avoided"]["biomass_kg"].max() > 0.2


def test_tables_costs_and_density(tmp_path):
    done = workflows.impact("drayton-field", scenario=FIELD, area=1, threshold=0.03, out=tmp_path)
    table = pd.read_csv(tmp_path / "impact.csv")
    assert list(table) == ["year", "measure", "with_trapping", "without_trapping", "share_avoided", "lower", "upper"]
    adults = table.query("measure == 'adults'")
    np.testing.assert_allclose(adults["with_trapping"], np.median(DRAYTON.draws["adults"], axis=0), rtol=0.15)
    assert done.years["cost"].mean() == pytest.approx(FIELD.budget, rel=0.05)
    kg, last = done.years["biomass_kg_avoided"].sum(), done.years.iloc[-1]
    assert done.total("cost of a kg avoided")[1] == pytest.approx(done.years["cost"].sum() / kg, rel=0.15)
    assert "assumed prices" in headlines(done)[-1]
    assert "a guide and not a rule" in density(done)[-1]
    # A threshold at the upper limit is met 95 times in 100, whatever the area.
    larger = workflows.impact("drayton-field", area=4, threshold=last["density_upper"] / 4, out=tmp_path).years.iloc[-1]
    assert larger["density_chance_below"] == pytest.approx(0.95, abs=0.01)
    assert larger["density_untrapped_chance_below"] < 0.95


def test_a_result_that_is_all_prior_moves_with_it(monkeypatch):
    monkeypatch.setattr("fitting.ipm.impact.MAX_DRAWS", 2000)
    low, median, high, _ = DRAYTON.provenance["priors"]["winter_sd"]
    z = norm.ppf((np.arange(2000) + 0.5) / 2000)
    samples = DRAYTON.samples | {"winter_sd": (median * (high / low) ** (z / 3.92)).reshape(4, 500)}
    moved = Replay(replace(DRAYTON, samples=samples)).under_other_priors(z, {"winter_sd": "", "mortality_base": ""})
    np.testing.assert_allclose(moved[["if_lower", "if_higher"]], [[-1, 1], [0, 0]], atol=0.15)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"threshold": 4}, "area too"),
        ({"area": float("nan")}, "above 0"),
        ({"scenario": FIELD.replace(gears=[{"name": "shrimp"}])}, "no cost for the fukui"),
        ({"fit": "nowhere"}, "no posterior"),
    ],
)
def test_refusals(options, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        workflows.impact(**{"fit": "drayton-field", "out": tmp_path / "out"} | options)
    assert not list(tmp_path.glob("out/*"))


def test_a_fit_of_the_first_format_is_refused(root):
    with pytest.raises(InputError, match="Fit the records again"):
        workflows.impact(root / "tests/samples/posterior-v1.nc")


def test_crabs_left_in_the_bay_survive_by_chance_and_may_all_die():
    """On copies of one draw, only that chance can spread the result."""
    samples = {name: np.repeat(x[:1, :1], 200, axis=1) for name, x in DRAYTON.samples.items()}
    replay = Replay(replace(DRAYTON, samples=samples, sample_stats={}))
    trapped, untrapped = (replay.course(x).start[:, 1].sum(axis=-1) for x in (True, False))
    assert np.ptp(trapped) == 0
    assert 0.1 * untrapped.mean() < untrapped.var() < untrapped.mean()
    assert share_avoided(np.array(2.0), np.array(0.0)) == -1
