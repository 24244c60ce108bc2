import runpy

import numpy as np
import pandas as pd
import pytest

from fitting.counts.coast import fit_coast
from fitting.counts.forecast import forecast_catch
from fitting.counts.status import site_history, site_status
from fitting.counts.visits import gather_visits
from fitting.inference.sampler import Sampling
from greencrab_env import InputError

pytestmark = pytest.mark.xdist_group("coast")


@pytest.fixture(scope="module")
def simulated(root):
    return runpy.run_path(str(root / "scripts/bundle/simulated_coast.py"))


@pytest.fixture(scope="module")
def world(simulated):
    return simulated["simulate_coast"](seed=1, sites=80, years=5)


@pytest.fixture(scope="module")
def coast(world):
    """Fitted without its last year, without Bay 5, and without Bay 6's coordinates."""
    sets = world.sets.query("site != 'Bay 5'").copy()
    sets.loc[sets["site"] == "Bay 6", ["latitude", "longitude"]] = np.nan
    return fit_coast(sets, through=2024, sampling=Sampling(chains=2, warmup=150, draws=200, progress=False))


@pytest.mark.long
def test_more_draws_than_memory_holds_are_thinned_and_not_refused(simulated, monkeypatch):
    """A large coast that has not converged is told to raise its draws."""
    for module in ("fitting.counts.coast", "fitting.inference.sampler"):
        monkeypatch.setattr(f"{module}.MAX_NUMBERS", 20_000)
    sets = simulated["simulate_coast"](seed=1, sites=6, years=2).sets
    coast = fit_coast(sets, sampling=Sampling(chains=2, warmup=50, draws=1000, extra_runs=2, progress=False))
    assert 250 < coast.convergence["draws"] == len(coast.log_rates) < 20_000 / 50  # A draw has over 50 numbers.


@pytest.mark.long
def test_a_site_left_for_years_is_not_carried_along_with_a_growing_coast():
    rows = [(site, 2010 + t, 50, int(5 * 1.6**t)) for site in "ABC" for t in range(12)] + [("Left", 2010, 50, 5)]
    sets = pd.DataFrame(rows, columns=["site", "year", "sets", "crabs"])
    coast = fit_coast(sets, sampling=Sampling(chains=2, warmup=100, draws=100, progress=False))
    status = site_status(coast).set_index("site")
    assert status["catch_rate"]["A"] > 1000
    assert 5 < status["catch_rate"]["Left"] < 60
    assert status["next_rate"]["Left"] == pytest.approx(status["catch_rate"]["Left"], rel=0.2)
    assert status["trend"].isna().tolist() == [False, False, False, True]


def true_rates(world, year):
    return world.truth.query("year == @year").set_index("site")["catch_rate"]


@pytest.mark.long
def test_intervals_cover_the_true_rates_and_say_something(coast, world):
    history = site_history(coast).merge(world.truth, on=["site", "year"], suffixes=("", "_true"))
    assert 0.8 < history["catch_rate_true"].between(history["lower"], history["upper"]).mean() < 0.97
    status = site_status(coast).set_index("site")
    assert 0.8 < true_rates(world, 2025)[status.index].between(status["next_lower"], status["next_upper"]).mean() < 0.99
    rich = status[status["crabs"] > 50]
    assert abs(np.log(rich["catch_rate"] / true_rates(world, 2024)[rich.index]).mean()) < 0.15
    assert (rich["upper"] / rich["lower"]).median() < 2.5
    assert history.query("year == 2024").set_index("site")["upper"][status.index].tolist() == pytest.approx(
        status["upper"].tolist(), rel=1e-3
    )


@pytest.mark.long
def test_gear_season_and_trend_are_recovered(coast, world, simulated):
    gear = coast.summary.set_index("parameter").loc["gear[shrimp]"]
    assert abs(gear["mean"] - np.log(simulated["SHRIMP_EFFECT"])) < 3 * gear["sd"] < 0.6
    status = site_status(coast).set_index("site").query("crabs > 50")
    logs = np.log(world.truth.query("year < 2025").pivot(index="year", columns="site", values="catch_rate"))
    assert np.median(abs(np.log1p(status["trend"]) - np.polyfit(logs.index, logs[status.index], 1)[0])) < 0.12

    def catch(**changes):
        visit = {"site": status.index[0], "sets": 6, "month": 8, "gear": "fukui"} | changes
        return forecast_catch(coast, pd.DataFrame([visit])).table()["mean"][0]

    assert catch() / catch(month=4) == pytest.approx(1.4 / 0.5, rel=0.3)
    assert catch(gear="shrimp") / catch() == pytest.approx(3, rel=0.3)
    assert catch(sets=600, month=np.nan) == pytest.approx(600 * coast.next_rates(status.index[0]).mean())


@pytest.mark.long
def test_the_forecast_is_the_sum_of_its_visits_played_one_by_one(coast):
    site, rng = site_status(coast)["site"][12], np.random.default_rng(0)
    effort = pd.DataFrame({"site": site, "sets": [6, 6, 2], "month": [4, 8, 8], "gear": ["fukui", "fukui", "shrimp"]})
    slopes, total = coast.draws["slopes"], 0
    for sets, row in zip(effort["sets"], coast.covariates.design(effort.assign(soak_days=1)), strict=True):
        rate = coast.next_rates(site) * np.exp(slopes @ row - coast.covariates.standard(slopes))
        rate *= rng.gamma(coast.draws["visit_sd"] ** -2, coast.draws["visit_sd"] ** 2, rate.shape)
        total += rng.negative_binomial(sets * coast.draws["shape"], 1 / (1 + rate / coast.draws["shape"]))
    forecast = forecast_catch(coast, effort)
    (row,) = forecast.table().itertuples()
    assert [row.lower, row.median, row.upper] == pytest.approx(np.quantile(total, [0.05, 0.5, 0.95]), rel=0.06, abs=1)
    assert (row.sets, row.chance_of_any) == (14, pytest.approx(np.mean(total > 0), abs=0.015))
    assert np.exp(forecast.log_scores({site: 3})[site]) == pytest.approx(np.mean(total == 3), abs=0.01)


@pytest.mark.long
def test_the_chances_of_a_catch_beat_last_year_s_presence(coast, world):
    effort = world.sets.query("year == 2025")
    table = forecast_catch(coast, effort).table().set_index("site").drop("Bay 5")
    last, then = (
        world.sets.query(f"year == {y}").groupby("site")["crabs"].sum()[table.index] > 0 for y in (2024, 2025)
    )
    assert np.mean((table["chance_of_any"] - then) ** 2) < np.mean((then.groupby(last).transform("mean") - then) ** 2)


@pytest.mark.long
def test_a_site_with_no_records_is_forecast_from_its_neighbours(coast, world):
    west, east = (tuple(world.sets.query(f"site == 'Bay {i}'")[["latitude", "longitude"]].iloc[0]) for i in (5, 75))
    west, east, anywhere = (np.log(coast.next_rates("Bay 5", place)) for place in (west, east, (np.nan, np.nan)))
    assert west.mean() - 2 > anywhere.mean() > east.mean()
    assert anywhere.std() > 1.3 * west.std() > 1.3 * np.log(coast.next_rates("Bay 4")).std()


@pytest.mark.long
def test_only_sites_with_no_crab_are_told_what_their_zeros_prove(coast):
    status = site_status(coast, threshold=50, detect_rate=2, confidence=0.95)
    empty, answers = status["crabs"] == 0, ["chance_of_first", "highest_rate", "sets_to_detect"]
    assert empty.sum() > 20
    assert status.loc[~empty, answers].isna().all(axis=None)
    assert status.loc[empty, "chance_of_first"].between(0.001, 0.9).all()
    # Clumping makes both a little more than the rule of three's 150 sets, and 100 × 3 / 36 crabs.
    assert status.loc[empty, "sets_to_detect"].between(150, 160).all()
    assert 8.3 < status.loc[empty, "highest_rate"].max() < 10
    assert ((status["chance_over_threshold"] > 0.5) == (status["next_rate"] > 50)).all()


def test_a_row_for_each_trap_is_the_same_as_a_row_for_each_visit(world):
    visits = world.sets.head(50)
    traps = visits.loc[visits.index.repeat(visits["sets"])].assign(sets=1)
    traps["crabs"] *= ~traps.index.duplicated()
    pd.testing.assert_frame_equal(gather_visits(traps, "crabs"), gather_visits(visits, "crabs"))


@pytest.mark.parametrize(
    ("columns", "through", "message"),
    [
        ({"crabs": -1}, None, "crabs must be a whole number"),
        ({"sets": 0}, None, "no sets"),
        ({"site": None}, None, "a name in every row"),
        ({"month": 13}, None, "month"),
        ({"latitude": 5_400_000}, None, "not degrees"),
        ({"year": [2020] * 1999 + [202]}, None, "from 202 to 2020"),
        ({"site": range(2000), "year": [2000, 2020] * 1000}, None, "sites times years"),
        ({}, 2019, "from 2020 to 2020"),
        ({}, 2021, "from 2020 to 2020"),
    ],
)
def test_bad_tables_are_refused_before_sampling(columns, through, message):
    sets = pd.DataFrame({"site": "a", "year": 2020, "sets": 6, "crabs": 1} | columns, range(2000))
    with pytest.raises(InputError, match=message):
        fit_coast(sets, through=through)


def test_the_example_coast_is_what_its_script_makes(root, simulated):
    kept = pd.read_csv(root / "data/simulated_coast/traps.csv", parse_dates=["date"])
    pd.testing.assert_frame_equal(kept, simulated["as_sheet"](simulated["simulate_coast"](0).sets), check_dtype=False)


@pytest.mark.slow
@pytest.mark.parametrize("through", [2020, 2021])
def test_sea_grant_s_next_year_is_forecast_better_than_by_its_last(root, shared, through):
    study = runpy.run_path(str(root / "scripts/validation/region_forecasts.py"))
    sheet = shared / "field-files/sea_grant_2015_2022.csv"
    scores = study["compare"](study["read_sets"](sheet, sheet).data, through)
    assert scores["converged"]
    assert scores["log_score"] > scores["naive_log_score"]
    assert scores["brier"] < scores["naive_brier"]
