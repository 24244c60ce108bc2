from dataclasses import replace

import jax
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from fitting.ipm.catch_models import FieldCatch, StudyCatch
from fitting.ipm.evidence import gather_evidence
from fitting.ipm.population import Seasons, recruit_sizes
from fitting.ipm.simulate import simulate_site
from fitting.ipm.winters import log_springs, survivors
from fitting.records.datasets import UNKNOWN, Removals
from greencrab_env import Scenario
from greencrab_env.model import equations

BIWEEK = 14 / 365


def evidence_of(size_bin=10, as_published=False):
    """Two crabs in each of periods 3, 4 and 8 of 2020, and an empty trap in 2021."""
    sets = pd.DataFrame({"year": [2020] * 3 + [2021], "period": [3, 4, 8, 0], "gear": "fukui", "soak_days": 1.0})
    crabs = sets.iloc[[0, 0, 1, 1, 2, 2], :3].reset_index(names="set").assign(size_bin=size_bin)
    return gather_evidence(
        (Removals(sets, crabs, {"fukui": "logistic"}), None, None), StudyCatch(), as_published=as_published
    )


@jax.jit
def run(evidence, parameters, noise=0.0):
    winters = evidence.winters_seen, noise * np.ones(2), np.zeros((2, 22))
    return Seasons(parameters, evidence).history(np.array([300.0, 50.0]), winters)


def by_hand(parameters):
    """The first year's crabs after winter growth."""
    crabs, catch = 400 * equations.adult_sizes(parameters), 2 * np.eye(22)[10]
    for period in range(14):
        kernel = equations.period_kernel(parameters, period * BIWEEK, (period + 1) * BIWEEK, 1)
        crabs = kernel @ (crabs - catch * (period in (3, 4, 8)))
        crabs += 300 * equations.recruit_sizes(parameters) * (period == 6)
    return equations.growth_kernel(equations.Growth.of(parameters), 14 * BIWEEK, 1) @ crabs


def test_a_year_follows_the_equations(parameters):
    past = jax.device_get(run(evidence_of(), parameters))
    wintering = by_hand(parameters)
    assert past.wintering[0] == pytest.approx(wintering)
    exponent = parameters["winter_mortality"] * wintering.sum() / equations.SIZES**2 + past.winter_noise[0]
    assert past.crabs[1, 0] == pytest.approx(survivors(wintering, np.exp(-exponent), 0))


def test_as_published_keeps_the_last_catch_and_leaps_gaps(parameters):
    evidence = evidence_of(as_published=True)
    assert evidence.catches.removed[0].sum(axis=-1)[[3, 4, 8]].tolist() == [2, 2, 0]
    start = 400 * equations.adult_sizes(parameters)
    leap = equations.period_kernel(parameters, 0, 3 * BIWEEK, 3) @ start
    assert np.asarray(run(evidence, parameters).crabs[0, 3]) == pytest.approx(leap)


def test_unmeasured_crabs_leave_the_population(parameters):
    immortal = parameters | {"mortality_base": 0.0, "mortality_size": 0.0}
    totals = np.asarray(run(evidence_of(UNKNOWN), immortal).crabs[0].sum(axis=-1))
    assert np.diff(totals)[[2, 3, 4, 8]] == pytest.approx([0, -2, -2, -2], abs=0.02)


@pytest.mark.parametrize(("form", "sd"), [("product-squared", 0.02), ("product-squared", 0.5), ("sum-linear", 0.5)])
def test_winter_noise_is_normal_above_the_floor_that_keeps_survival_under_one(parameters, form, sd):
    free, evidence = np.linspace(-12, 25, 1500), replace(evidence_of(), winter_form=form)
    parameters = parameters | {"winter_size": 60.0}
    past = jax.vmap(lambda x: run(evidence, parameters | {"winter_sd": sd}, x))(free)
    floor = -equations.winter_hazard(form, parameters, np.asarray(past.wintering[0, 0])).min()
    noise, density = np.asarray(past.winter_noise[:, 0]), np.exp(np.asarray(past.log_density[:, 0]))
    assert noise.min() >= floor
    expected = stats.norm.pdf(noise, 0, sd) * np.gradient(noise, free)
    assert density[1:-1] == pytest.approx(expected[1:-1], rel=1e-3, abs=1e-9)


def test_a_field_winter_leaves_the_sampled_number_by_the_equations(parameters):
    evidence, springs = replace(evidence_of(), catch_model=FieldCatch()), np.log([40.0, 10.0])
    past = Seasons(parameters, evidence).history(np.array([300.0, 50.0]), (evidence.winters_seen, springs))
    past = jax.device_get(past)
    wintering, noise = by_hand(parameters), past.winter_noise[0]
    exponent = parameters["winter_mortality"] * wintering.sum() / equations.SIZES**2 + noise
    assert past.crabs[1, 0] == pytest.approx(wintering * np.exp(-exponent))
    assert past.crabs[1, 0].sum() == pytest.approx(40)
    assert past.log_density[0] == pytest.approx(stats.norm.logpdf(noise, 0, parameters["winter_sd"]))
    # No catch follows the last winter, whose coordinate is a standard normal deviate.
    assert past.winter_noise[1] == pytest.approx(parameters["winter_sd"] * springs[1])
    assert past.log_density[1] == pytest.approx(stats.norm.logpdf(springs[1]))


@pytest.mark.parametrize("season", ["all-year", "11-01:04-30", "08-01:09-15"])
def test_on_any_calendar_the_fit_s_crabs_are_the_simulator_s(season):
    """With so many crabs, whole ones move almost in expectation."""
    scenario = Scenario(calendar={"season": season}, abundance_factor=1000, recruitment={"kind": "normal", "mean": 700})
    periods = scenario.calendar.periods
    site = simulate_site(np.tile([0, 0, 1], (2, periods, 1)), scenario.replace(parameters={"winter_sd": 0}))
    draw = site.parameters | {"spring_abundance": site.spring_abundance, "recruits": np.full(2, 700e3)}
    draw |= {"winter_noise": np.zeros(2), "winter_mortality": draw["winter_mortality"] / 1000}
    crabs = jax.jit(lambda x: Seasons(x, gather_evidence((site.removals, None, None), StudyCatch())).replayed())(draw)
    assert np.asarray(crabs[:, :periods]) @ equations.SIZES == pytest.approx(
        site.abundance @ equations.SIZES, rel=0.005
    )


@pytest.mark.parametrize("crabs", [0.0, 500.0])
def test_the_springs_coordinates_reach_every_abundance_with_the_stated_slope(parameters, crabs):
    free = np.linspace(-20, 20, 4001)
    logs, log_slope = map(np.asarray, log_springs(free, parameters, np.full((len(free), 15), crabs)))
    assert logs[0] < -15 and logs[-1] == pytest.approx(20, abs=1e-3)
    assert np.exp(log_slope[1:-1]) == pytest.approx(np.gradient(logs, free)[1:-1], rel=1e-3)


def test_survivors_have_the_binomials_mean_and_variance():
    deviates = stats.norm.ppf(np.linspace(0, 1, 20_001)[1:-1])
    crabs = survivors(np.array(200.0), np.array(0.3), deviates)
    assert (crabs.mean(), crabs.var()) == pytest.approx((60, 42), rel=0.02)


@pytest.mark.parametrize(("mean", "sd"), [(11, 5), (2, 8), (25, 20), (14, 1.5), (12, 0.01)])
def test_the_fits_quick_recruit_sizes_are_the_equations(mean, sd):
    parameters = {"recruit_size": float(mean), "recruit_size_sd": float(sd)}
    assert np.asarray(jax.jit(recruit_sizes)(parameters)) == pytest.approx(
        equations.recruit_sizes(parameters), abs=1e-6
    )
