from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.stats import nbinom

from fitting.stations.findings import effect_table, per_green_crab, station_table, trial_pairs
from fitting.stations.laplace import Effects, fit_counts, indicators
from fitting.stations.layout import day_layouts, placement_gain
from fitting.stations.model import fit_traps
from greencrab_env import InputError


def test_the_mode_and_spread_are_those_of_the_whole_posterior():
    """With the visits kept in the equations, and derivatives by differences."""
    rng = np.random.default_rng(0)
    level, visit = rng.integers(3, size=300), rng.integers(12, size=300)
    mean = np.exp(np.array([0.0, 1.0, -0.5])[level] + rng.normal(0, 0.5, 12)[visit])
    crabs = rng.negative_binomial(3, 3 / (3 + mean)).astype(float)
    fit = fit_counts(crabs, np.zeros(300), {"level": Effects(indicators(level), 2.0)}, visit, 20_000, rng)

    def loss(x):
        mean = np.exp(x[level] + x[3 + visit])
        prior = x[:3] @ x[:3] / 8 + x[3:] @ x[3:] / (2 * fit.variances["visit"][0])
        return prior - nbinom.logpmf(crabs, fit.shape, fit.shape / (fit.shape + mean)).sum()

    mode, steps = minimize(loss, np.zeros(15)).x, 1e-3 * np.eye(15)
    curvature = [[loss(mode + a + b) - loss(mode + a) - loss(mode + b) + loss(mode) for a in steps] for b in steps]
    assert fit.settled and 2 < fit.shape < 5
    assert fit.draws["level"].mean(axis=0) == pytest.approx(mode[:3], abs=0.01)
    assert np.cov(fit.draws["level"].T) == pytest.approx(1e-6 * np.linalg.inv(curvature)[:3, :3], rel=0.06)


def test_the_simulated_river_is_recovered(model, river, root):
    effects = effect_table(model).set_index(["kind", "level"])
    shrimp = 4.0 if effects.loc[("gear", "fukui"), "verdict"] == "reference" else 1.0
    truths = {
        ("gear", "shrimp"): shrimp,
        ("gear", "fukui"): shrimp / 4,
        ("bait", "mackerel"): 1.3,
        ("bait", "none"): 0.3,
    }
    truths |= {("days_running", "2"): 0.75, ("days_running", "3"): 0.65, ("crowding", "twice the traps"): 2**-0.15}
    for level, truth in truths.items():  # Within half as much again as the 90% interval.
        ratio, lower, upper = effects.loc[level, ["ratio", "lower", "upper"]]
        assert abs(np.log(truth / ratio)) <= 0.75 * np.log(upper / lower), level
    table, truth = station_table(model), pd.read_csv(root / "data/simulated_stations/truth.csv")
    assert len(table) == len(truth)
    assert np.corrcoef(np.log(table.sort_values("longitude")["relative_rate"]), np.log(truth["2023"]))[0, 1] > 0.6
    assert np.average(table["relative_rate"], weights=table["sets"]) == pytest.approx(1, abs=0.01)
    assert table["verdict"].iloc[[0, -1]].tolist() == ["better", "worse"]


def test_places_that_mean_nothing_show_no_hot_spot(river):
    """Each field day's stations swap positions at random."""
    rng, sets = np.random.default_rng(0), river.sets
    spots = np.column_stack([45 + np.arange(12) / 800, np.full(12, -135.0)])
    at = [rng.permutation(12)[np.arange(len(day)) % 6] for _, day in sets.groupby("date")]
    sets = sets.sort_values("date").assign(crabs=rng.poisson(0.3, len(sets)))
    sets[["latitude", "longitude"]] = spots[np.concatenate(at)]
    model = fit_traps(sets)
    assert set(station_table(model)["verdict"]) == {"no clear difference"}
    assert not placement_gain(model).clear
    assert day_layouts(model, {"fukui": 24}, np.datetime64("2024-05-01"), 1)["traps"].max() <= 3


def test_gears_never_set_together_need_a_trial_and_meshes_stay_apart(river):
    sets = river.sets.query("gear == 'shrimp'").copy()
    sets.loc[sets.index[::2], "gear_name"] = "fine shrimp"
    sets.loc[sets["year"] == 2021, ["gear", "gear_name"]] = "fyke"
    sets.loc[sets["bait"] == "mackerel", "bait"] = ""
    model = fit_traps(sets)
    effects = effect_table(model).set_index("level")
    assert (
        effects.loc["fyke", "verdict"] == "unclear" and effects.loc["fyke", "upper"] > 5 * effects.loc["fyke", "lower"]
    )
    assert 0.7 < effects.loc["shrimp", "ratio"] / effects.loc["fine shrimp", "ratio"] < 1.4
    assert effects.loc["none", "ratio"] < 0.7 < effects.loc["not recorded", "ratio"]
    later = pd.concat(
        [sets, sets.query("year == 2023").assign(year=2024, gear="fyke", gear_name="fyke")], ignore_index=True
    )
    assert set(effect_table(fit_traps(later)).query("kind == 'mesh'")["level"]) == {"shrimp", "fine shrimp"}

    rng, pairs, shape = np.random.default_rng(0), trial_pairs(model, "shrimp"), model.fit.shape
    mean = sets.query("gear_name == 'shrimp' and year == 2023")["crabs"].mean() * np.array([1.25**-0.5, 1.25**0.5])
    totals = rng.negative_binomial(shape * pairs, shape / (shape + mean), (4000, 2))
    differences = np.diff(np.log(totals))
    assert np.mean(differences > 1.645 * differences.std()) == pytest.approx(0.8, abs=0.03)


@pytest.mark.parametrize("traps", [1, 7, 30, 500])
def test_a_layout_places_every_trap(model, traps):
    layouts = day_layouts(model, {"fukui": traps, "shrimp": traps}, np.datetime64("2024-05-01"), 2)
    assert layouts.groupby(["day", "gear"])["traps"].sum().tolist() == [traps] * 4


def test_a_layout_favours_good_stations_explores_and_rests(model):
    rates = station_table(model).set_index("station")["relative_rate"]
    first = day_layouts(model, {"fukui": 10, "shrimp": 10}, np.datetime64("2024-05-01"), 1)
    assert first.loc[first["exploring"], "traps"].tolist() == [1, 1] and first["traps"].max() <= 4
    worth = {gear: np.average(rates[x["station"]], weights=x["traps"]) for gear, x in first.groupby("gear")}
    assert worth["shrimp"] > worth["fukui"] and worth["shrimp"] > 1

    draws = model.fit.draws | {"days_running": model.fit.draws["days_running"] - [0, 5, 5]}
    exhausting, last = replace(model, fit=model.fit._replace(draws=draws)), model.sets["date"].max()
    days = day_layouts(exhausting, {"shrimp": 12}, last.to_datetime64(), 2).query("not exploring")
    hauled = model.places.stations["station"][model.sets.loc[model.sets["date"] == last, "at"]]
    today, tomorrow = (set(rows["station"]) for _, rows in days.groupby("day"))
    assert today.isdisjoint(hauled) and today.isdisjoint(tomorrow)


def test_a_crew_that_places_at_random_has_more_to_gain_than_one_that_chases(model, river):
    at_random = placement_gain(fit_traps(river.sets.query("year == 2021")))
    assert at_random.ratio > placement_gain(model).ratio and at_random.lower < at_random.ratio < at_random.upper


def test_bycatch_counts_only_the_sets_that_record_it():
    sets = pd.DataFrame({"date": [1, 2, 3, 1, 2], "crabs": [4, 6, 90, 5, 0], "bycatch": [10, 20, np.nan, 0, 3]})
    table = per_green_crab(sets, "bycatch", pd.Series(list("aaabc")))
    assert table["ratio"].tolist() == pytest.approx([3, 0, np.nan], nan_ok=True)
    assert table.loc[0, "lower"] < 3 < table.loc[0, "upper"] and table.loc[1, "upper"] > 0


def test_sets_that_cannot_be_compared_are_refused(river):
    for sets, cause in ((river.sets.assign(crabs=0), "No crab"), (river.sets.drop(columns="date"), "'date'")):
        with pytest.raises(InputError, match=cause):
            fit_traps(sets)
