"""Each likelihood against SciPy's distributions, written out over every trap, crab and size."""

from dataclasses import replace

import jax
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import gammaln

from fitting.ipm.binomial import log_caught, log_rising, log_rounding_wall
from fitting.ipm.catch_models import FieldCatch
from fitting.ipm.evidence import gather_evidence
from fitting.ipm.gear_catches import log_clumps, prepare_clumps
from fitting.ipm.period_likelihoods import PeriodCatch, log_field_period
from fitting.ipm.recapture import log_recaptures, prepare_marks
from fitting.ipm.removals import index_removals, log_removals, log_unmeasured, prepare_catches
from fitting.ipm.size_at_age import log_size_at_age, prepare_ages
from fitting.records.datasets import UNKNOWN, MarkRecapture, Removals, SizeAtAge
from greencrab_env.model import equations
from greencrab_env.model.calendar import Calendar
from greencrab_env.model.catchability import log_season

GEARS = {"fukui": "logistic", "minnow": "bell"}
NOISE = {"catchability_period_sd": 0.5, "catchability_gear_sd": 0.4, "size_overdispersion": 0.05}
RHO = 0.1
RNG = np.random.default_rng(0)
HAZARDS = RNG.uniform(0.001, 0.01, (2, 22))
CRABS = RNG.integers(30, 90, (2, 15, 22)).astype(float)


@pytest.fixture
def removals():
    """Few traps and sizes for many crabs, so that traps are often crowded."""
    rng = np.random.default_rng(1)
    columns = {"year": [2020, 2021], "period": [0, 7, 14], "gear": list(GEARS), "soak_days": [0.5, 1, 2]}
    sets = pd.DataFrame({name: rng.choice(values, 50) for name, values in columns.items()})
    rows = rng.integers(35, size=120)
    crabs = sets.iloc[rows, :3].reset_index(drop=True).assign(set=rows, size_bin=rng.integers(8, 12, len(rows)))
    return Removals(sets, crabs, GEARS)


def catches_of(removals):
    return prepare_catches(index_removals(removals), len(GEARS))


def fast(removals):
    return np.asarray(jax.jit(log_removals)(catches_of(removals), CRABS, HAZARDS, RHO))


def slow(removals):
    expected = np.zeros_like(CRABS)
    for (year, period), sets in removals.sets.groupby(["year", "period"]):
        for size in range(22):
            hazard = sets["soak_days"].to_numpy() * HAZARDS[(sets["gear"] == "minnow").astype(int), size]
            held = removals.crabs["set"][removals.crabs["size_bin"] == size]
            counts, cell = np.bincount(held, minlength=len(removals.sets))[sets.index], (year - 2020, period, size)
            expected[cell] = stats.binom.logpmf(counts.sum(), CRABS[cell], 1 - np.exp(-hazard.sum()))
            if counts.any():
                alpha = (1 - RHO) / RHO * hazard / hazard.sum()
                expected[cell] += stats.dirichlet_multinomial.logpmf(counts, alpha, counts.sum())
    return expected


def test_removals_are_binomial_then_dirichlet_multinomial(removals):
    assert catches_of(removals).crowds.weight.sum() > 10
    assert fast(removals) == pytest.approx(slow(removals), abs=1e-6)


def test_crabs_without_a_trap_are_fitted_as_totals_by_gear(removals):
    keys = ["year", "period", "gear"]
    merged = removals.sets.groupby(keys, as_index=False)["soak_days"].sum()
    crabs = removals.crabs.drop(columns="set").merge(merged[keys].reset_index(names="set"))
    unmatched = replace(removals, crabs=removals.crabs.assign(set=UNKNOWN))
    assert fast(unmatched) == pytest.approx(slow(Removals(merged, crabs, GEARS)), abs=1e-6)


def test_a_hand_capture_leaves_the_population_and_not_the_likelihood(removals):
    hand = pd.DataFrame({"year": [2021], "period": 7, "gear": "", "set": UNKNOWN, "size_bin": 3})
    both = replace(removals, crabs=pd.concat([removals.crabs, hand], ignore_index=True))
    assert (fast(both) == fast(removals)).all()
    assert np.argwhere(catches_of(both).removed - catches_of(removals).removed).tolist() == [[1, 7, 3]]


def test_unmeasured_crabs_take_their_share_of_the_effort():
    sets = pd.DataFrame({"year": 2020, "period": 2, "gear": ["fukui", "fukui", "minnow"], "soak_days": 2.0})
    crabs = pd.DataFrame({"year": 2020, "period": 2, "gear": "fukui", "set": 0, "size_bin": [9, *[UNKNOWN] * 3]})
    catches = catches_of(Removals(sets, crabs, GEARS))
    assert catches.trap_days[0, 2].tolist() == [1, 2]
    expected = (CRABS[0, 2] - np.eye(22)[9]) @ (1 - np.exp(-3 * HAZARDS[0]))
    terms = jax.jit(log_unmeasured)(catches, CRABS[:1], HAZARDS)
    assert float(terms.sum()) == pytest.approx(stats.poisson.logpmf(3, expected))


def test_the_field_fit_weighs_each_period_as_the_filter_does_with_its_years_own_season(removals, parameters):
    removals.crabs.loc[::4, "size_bin"] = UNKNOWN
    parameters = parameters | NOISE | {"season_slope": 0.3, "season_peak": 0.2, "season_year_sd": 0.5}
    evidence = gather_evidence((removals, None, None), FieldCatch())
    found = jax.jit(type(evidence).log_likelihoods)(evidence, parameters | {"season_deviate": np.array([1, -2])}, CRABS)
    expected = np.zeros((2, 15))
    for (year, period), sets in removals.sets.groupby(["year", "period"]):
        crabs = removals.crabs[removals.crabs["set"].isin(sets.index)]
        caught = pd.crosstab(crabs["gear"], crabs["size_bin"]).reindex(GEARS, columns=range(-1, 22), fill_value=0)
        days = sets.groupby("gear")["soak_days"].sum().reindex(GEARS, fill_value=0).to_numpy()
        expected[year - 2020, period] = log_field_period(
            PeriodCatch(days, caught.to_numpy()[:, 1:], caught[UNKNOWN].to_numpy()),
            parameters,
            log_season(parameters | {"season_slope": {2020: 0.8, 2021: -0.7}[year]}, Calendar().times[period]),
            CRABS[year - 2020, period],
            np.asarray(evidence.hazards(parameters)),
        )
    assert np.asarray(found["removals"]) == pytest.approx(expected, abs=1e-6)


def test_within_a_gear_crabs_of_one_size_are_dirichlet_multinomial_among_traps(removals):
    def slowly(rho):
        total = 0
        for (*group, _), crabs in removals.crabs.groupby(["year", "period", "gear", "size_bin"]):
            days = removals.sets.groupby(["year", "period", "gear"]).get_group(tuple(group))["soak_days"]
            counts = np.bincount(crabs["set"], minlength=len(removals.sets))[days.index]
            total += stats.dirichlet_multinomial.logpmf(counts, (1 - rho) / rho * days / days.sum(), len(crabs))
        return total

    clumps = prepare_clumps(index_removals(removals))
    assert float(log_clumps(clumps, 0.3) - log_clumps(clumps, 0.02)) == pytest.approx(slowly(0.3) - slowly(0.02))


def test_another_bays_factor_multiplies_the_hazard_of_its_experiment_alone(removals, parameters):
    marked, recaptured = np.zeros((2, 1, 22))
    marked[0, 9:13], recaptured[0, 11] = 100, 7
    marks = MarkRecapture(np.array([0, 14]) / 365, marked, recaptured, np.array([50.0]))
    evidence = gather_evidence((removals, None, marks), FieldCatch())
    same = parameters | NOISE | {"season_deviate": np.zeros(2)}
    here, there, keener = (
        jax.device_get(jax.jit(type(evidence).log_likelihoods)(evidence, same | change, CRABS))
        for change in ({}, {"recapture_factor": 3.0}, {"fukui_max_hazard": 3 * same["fukui_max_hazard"]})
    )
    assert there["mark_recapture"] == pytest.approx(keener["mark_recapture"])
    assert there["mark_recapture"] != pytest.approx(here["mark_recapture"], abs=0.1)
    assert (there["removals"] == here["removals"]).all()


def test_rising_factorials_are_ratios_of_gamma_functions():
    a, n = np.geomspace(1e-12, 1e6, 50)[:, None], np.array([0, 1, 2, 7, 5000])
    assert log_rising(a, n) == pytest.approx(gammaln(a + n) - gammaln(a), abs=2e-8)


def test_too_few_crabs_meet_a_slope_and_not_a_wall():
    crabs = np.linspace(0, 60, 601)
    values, slopes = jax.jit(jax.vmap(jax.value_and_grad(lambda n: log_caught(n, 50.0, 1.0))))(crabs)
    assert np.isfinite(values).all()
    assert (np.diff(values) > 0).all()
    assert 0 < slopes.min() < slopes.max() < 10
    exact = gammaln(52.5) - gammaln(51) - gammaln(2.5) + 50 * np.log(1 - np.exp(-1))
    assert values[515] == pytest.approx(exact, abs=1e-4)
    assert np.exp(log_rounding_wall(np.array([2.2, 2.8]), 3)) == pytest.approx([0, 1], abs=0.01)


def test_size_at_age_has_a_normal_effect_for_each_year(parameters):
    rng = np.random.default_rng(2)
    data = SizeAtAge(rng.uniform(40, 80, 12), rng.uniform(0.5, 3, 12), rng.choice([0, 1, 5], 12))
    mean = equations.size_at_age(equations.Growth.of(parameters), data.age, parameters["age_at_size_zero"])
    covariance = np.eye(12) * parameters["size_at_age_sd"] ** 2
    covariance += np.equal.outer(data.year_index, data.year_index) * parameters["size_at_age_year_sd"] ** 2
    expected = stats.multivariate_normal.logpdf(data.size_mm, mean, covariance)
    assert float(log_size_at_age(prepare_ages(data), parameters).sum()) == pytest.approx(expected)


def test_marked_crabs_grow_die_and_stay_at_large(parameters):
    marked, recaptured = np.zeros((2, 2, 22))
    marked[:, 9:13], recaptured[0, 11], recaptured[1, 12] = 100, 1, 7
    data = MarkRecapture(np.array([0, 14, 42]) / 365, marked, recaptured, np.array([5.0, 9.0]), "minnow")
    first = equations.period_kernel(parameters, 0, 14 / 365, 1) @ marked[0]
    crabs = np.array([first, equations.period_kernel(parameters, 14 / 365, 42 / 365, 2) @ (first + marked[1])])
    chance = 1 - np.exp(-np.outer([5, 9], HAZARDS[1]))
    expected = gammaln(crabs + 1) - gammaln(recaptured + 1) - gammaln(crabs - recaptured + 1)
    expected += recaptured * np.log(chance) + (crabs - recaptured) * np.log(1 - chance)
    terms = jax.jit(log_recaptures)(prepare_marks(data, list(GEARS)), parameters, HAZARDS)
    assert np.asarray(terms) == pytest.approx(expected, abs=1e-6)
