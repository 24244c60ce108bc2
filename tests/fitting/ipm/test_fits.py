"""A simulated site for each model, fitted once: recovery of its truth, what the fit says of itself, and the checks."""

import runpy
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from fitting import Sampling, fit_site, fitted_scenario
from fitting.ipm.checks import compare_fits, predictive_checks
from fitting.ipm.fits import refit
from fitting.ipm.informed import cautions, informed
from fitting.ipm.simulate import simulate_site
from fitting.records.datasets import MarkRecapture
from greencrab_env import Scenario
from greencrab_env.model.calendar import Calendar
from greencrab_env.model.catchability import log_season
from greencrab_env.model.equations import SIZES, natural_survival
from greencrab_env.model.posterior import load_posterior
from greencrab_env.support.errors import InputError

pytestmark = [pytest.mark.long, pytest.mark.xdist_group("site fits")]
SHORT = Sampling(chains=2, warmup=100, draws=100, progress=False)
NOISE = ("catchability_period_sd", "catchability_gear_sd")
ENOUGH = Sampling(warmup=200, draws=350, thin=2, progress=False, extra_runs=2)


@pytest.fixture(scope="module")
def coverage(root):
    return runpy.run_path(root / "scripts/validation/fit_coverage.py")


@pytest.fixture(scope="module")
def site(coverage):
    return coverage["random_site"](0, "drayton")


@pytest.fixture(scope="module")
def datasets(site):
    return site.removals, None, None


@pytest.fixture(scope="module")
def posterior(site):
    return fit_site(site.removals, name="Simulated Bay", sampling=SHORT, model="study")


@pytest.fixture(scope="module")
def field_site(coverage):
    return coverage["random_site"](0)


@pytest.fixture(scope="module")
def field(field_site):
    return fit_site(field_site.removals, sampling=ENOUGH)


def test_a_site_with_varying_catchability_is_recovered_by_a_converged_fit(field_site, field):
    assert (field.model, field.diagnostics["problems"]) == ("field", [])
    draws, truths = field.draws, field_site.parameters
    # Each is held to its own posterior, which must also be well inside the prior. Three sds are missed once in 370.
    seasons = field_site.abundance[:, :, None] * field_site.hazards
    rates = 100 * np.exp(log_season(truths, Calendar().times[:-1])) @ seasons.sum(axis=-1) / 14
    for found, truth, widest in (
        (draws["catch_rate"], rates, 0.4),
        (draws["adults"], field_site.spring_abundance[:-1].sum(axis=-1), 1.2),
        (np.hypot(*(draws[name] for name in NOISE)), np.hypot(*(truths[name] for name in NOISE)), 0.2),
    ):
        sd = np.log(found).std(axis=0)
        assert (abs(np.log(found / truth).mean(axis=0)) < 3 * sd).all()
        assert sd.max() < widest


def test_a_fit_keeps_the_crabs_that_its_last_catch_left_and_the_share_removed(field_site, field):
    draws, crabs = field.draws, field_site.removals.crabs
    assert field.provenance["last_period"] == {"period": 13, "crabs": len(crabs.query("year == 2022 and period == 13"))}
    # Only one period's natural deaths lie between that catch and the winter.
    survival = natural_survival(draws, 1)
    assert (draws["last_abundance"] * survival).sum(axis=-1) == pytest.approx(draws["wintering"][:, -1], rel=0.03)
    big = field_site.abundance[..., SIZES > 40].sum(axis=-1)
    taken = pd.crosstab(crabs["year"], crabs["period"], crabs["size_bin"] >= 8, aggfunc="sum").fillna(0).to_numpy()
    share = np.log(draws["share_removed"] / (1 - (1 - taken / big).prod(axis=1)))
    assert (abs(share.mean(axis=0)) < 3 * share.std(axis=0)).all()


def test_predictive_checks_pass_the_field_model_and_fail_it_without_its_noise(field_site, field):
    datasets = (field_site.removals, None, None)
    checks = predictive_checks(field, datasets, replicates=60, progress=False)
    assert checks.p_values["p_value"].between(0.02, 0.98).all()
    assert set(checks.catch.groupby("by")["observed"].sum()) == {len(datasets[0].crabs)}
    steady = predictive_checks(spoiled(spoiled(field, NOISE[0], 0), NOISE[1], 0), datasets, 60, progress=False)
    held = [
        x.query("by == 'period'").eval("lower_90 <= observed <= upper_90").mean() for x in (checks.catch, steady.catch)
    ]
    assert held[0] > 0.8 > held[1]


def test_the_two_models_are_not_ranked_by_waic(field, posterior, datasets):
    with pytest.raises(InputError, match="greencrab hindcast"):
        compare_fits([field, posterior], datasets)


@pytest.mark.slow
def test_a_site_with_constant_catchability_is_recovered_by_the_studys_model(coverage):
    # A bay near Drayton Harbor's size. The same traps deplete a larger one less, which rightly widens its intervals.
    site = coverage["random_site"](0, "drayton", bay_sd=0.7)
    posterior = fit_site(site.removals, model="study")
    assert posterior.diagnostics["converged"]
    table = coverage["against_truth"](posterior, site)
    # With honest 90% intervals, four misses in nine happen less than once in a hundred.
    assert table["truth"].between(table["lower"], table["upper"]).sum() >= 6
    assert (table["upper"] / table["lower"]).median() < 2.5
    assert np.log(table["median"] / table["truth"]).abs().median() < 0.3


def test_the_fit_says_what_the_data_informed(posterior):
    source = informed(posterior).set_index("parameter")["source"]
    assert set(source[["shrimp_max_hazard", "adults[2021]"]]) == {"data"}
    assert set(source[["mortality_base", "recruit_log_sd"]]) == {"prior"}
    assert any("3 years of records" in caution for caution in posterior.provenance["cautions"])
    assert not posterior.diagnostics["converged"]


def test_few_crabs_and_conflicts_draw_cautions(posterior):
    samples = {**posterior.samples, "asymptotic_size": posterior.samples["asymptotic_size"] + 10}
    said = " ".join(cautions(replace(posterior, samples=samples, provenance={**posterior.provenance, "crabs": 129})))
    assert "129 crabs can tell only a little" in said
    assert "disagree with the prior for asymptotic_size" in said


@pytest.mark.slow
def test_a_chosen_prior_replaces_the_borrowed_one(site, tmp_path):
    (path := tmp_path / "priors.toml").write_text("asymptotic_size = { uniform = [85, 86] }\n")
    chosen = fit_site(site.removals, priors=path, sampling=replace(SHORT, chains=1, warmup=50))
    assert 85 <= chosen.draws["asymptotic_size"].min() < chosen.draws["asymptotic_size"].max() <= 86


def test_another_winter_form_can_be_fitted_and_simulated(posterior, datasets, tmp_path):
    brief = {**posterior.provenance, "sampling": {"chains": 1, "warmup": 50, "draws": 25}}
    refit(replace(posterior, provenance=brief), datasets, "sum-linear", progress=False).save(tmp_path / "posterior.nc")
    other = load_posterior(tmp_path)
    scenario = fitted_scenario(other, tmp_path / "posterior.nc")
    assert (other.winter_form, scenario.name) == ("sum-linear", "Simulated Bay")
    days = datasets[0].sets.groupby("gear")["soak_days"].sum() / (3 * 14)
    assert {gear.name: gear.historical for gear in scenario.gears} == pytest.approx(days.to_dict(), abs=0.05)
    future = simulate_site(np.zeros((1, 14, 3)), scenario)
    latest = other.draws["spring_abundance"][:, -1].sum(axis=-1)
    assert latest.min() - 10 < future.spring_abundance[0].sum() < latest.max() + 10
    assert future.parameters["winter_size"] in other.draws["winter_size"]


def spoiled(posterior, name, factor):
    return replace(posterior, samples={**posterior.samples, name: posterior.samples[name] * factor})


def test_predictive_checks_pass_a_true_model_and_fail_a_false_one(posterior, datasets):
    checks = predictive_checks(posterior, datasets, replicates=40, progress=False)
    assert checks.p_values["p_value"].between(0.05, 0.95).all()
    assert set(checks.catch.groupby("by")["observed"].sum()) == {len(datasets[0].crabs)}
    assert checks.catch["observed"].between(checks.catch["lower"], checks.catch["upper"]).mean() > 0.8
    wrong = predictive_checks(spoiled(posterior, "shrimp_max_hazard", 0.3), datasets, replicates=40, progress=False)
    assert wrong.p_values.set_index("discrepancy")["p_value"].to_dict() == {"deviance": 0, "share of zeros": 1}


def test_waic_and_loo_prefer_the_true_model(posterior, datasets):
    wrong = replace(spoiled(posterior, "fukui_max_hazard", 3), winter_form="product-linear")
    table = compare_fits([wrong, posterior], datasets)
    assert table["winter_form"].tolist() == ["product-squared", "product-linear"]
    assert table["difference"][1] > 3 * table["difference_se"][1] > 0
    assert table["loo"].tolist() == pytest.approx(table["waic"].tolist(), rel=0.005)


def test_checks_refuse_other_data(posterior, site):
    with pytest.raises(InputError, match="not the data that the posterior was fitted to"):
        predictive_checks(posterior, (replace(site.removals, crabs=site.removals.crabs[1:]), None, None))


def test_unfittable_requests_are_refused_before_sampling(site):
    removals = site.removals
    mistyped = pd.concat([removals.sets, removals.sets[:1].assign(year=1920)], ignore_index=True)
    pots = MarkRecapture(np.arange(2), np.ones((1, 22)), np.zeros((1, 22)), np.ones(1), "pot")
    for arguments, message in (
        ({"removals": replace(removals, sets=removals.sets[:0])}, "no trap set"),
        ({"removals": replace(removals, sets=mistyped)}, "from 1920 to 2022"),
        ({"mark_recapture": pots}, "used pot traps"),
        ({"winter_form": "cubic"}, "winter form must be one of"),
        ({"model": "best"}, "field or study, not best"),
        ({"recapture_elsewhere": True}, "needs a --mark-recapture"),
        ({"name": ""}, "name must have"),
    ):
        with pytest.raises(InputError, match=message):
            fit_site(**{"removals": removals} | arguments)


def test_a_long_fit_runs_on_only_as_far_as_can_be_stored(site, monkeypatch):
    def runs(*_, sampling, **__):
        raise StopIteration(1 + sampling.extra_runs)

    monkeypatch.setattr("fitting.ipm.fits.sample", runs)
    long = Sampling(draws=25_000, extra_runs=4)
    with pytest.raises(StopIteration, match=r"^2$"):
        fit_site(site.removals, sampling=long)
    monkeypatch.setattr("fitting.ipm.fits.MAX_VALUES", 10_000_000)
    with pytest.raises(InputError, match="100,000 draws are too many to store"):
        fit_site(site.removals, sampling=long)


@pytest.mark.parametrize(("length", "extra_runs"), [({"thin": 4}, 4), ({"thin": 1}, 0), ({"extra_runs": 1}, 1)])
def test_a_refit_runs_on_as_its_fit_would_today(posterior, datasets, monkeypatch, length, extra_runs):
    monkeypatch.setattr("fitting.ipm.fits._fit", lambda *arguments: arguments[-1])
    stored = replace(posterior, provenance={**posterior.provenance, "sampling": length})
    assert refit(stored, datasets, "sum-linear").extra_runs == extra_runs


@pytest.mark.slow
def test_a_bay_sixty_times_the_size_is_recovered(coverage):
    drayton = load_posterior().draws
    parameters = {name: drayton[name].mean() / 20 for name in drayton if name.endswith("max_hazard")}
    estuary = Scenario().replace(
        start_abundance=27_000,
        recruitment={"kind": "normal", "mean": 30_000, "sd": 8000, "cap": 1e6},
        parameters=parameters | {"winter_mortality": drayton["winter_mortality"].mean() / 60},
    )
    site = simulate_site(np.tile([900, 900, 300], (3, 14, 1)), estuary)
    table = coverage["against_truth"](fit_site(site.removals, sampling=replace(SHORT, warmup=300), model="study"), site)
    assert table["median"].tolist() == pytest.approx(table["truth"].tolist(), rel=0.3)
