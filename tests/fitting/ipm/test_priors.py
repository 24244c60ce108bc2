import jax
import numpy as np
import pytest
from scipy import stats

from fitting.ipm.field_priors import field_priors
from fitting.ipm.joint_prior import JointPrior, Prior
from fitting.ipm.priors import chosen_priors, site_priors, study_priors
from greencrab_env.model.equations import trap_hazard
from greencrab_env.model.gear_ratios import GEAR_RATIOS
from greencrab_env.model.posterior import load_posterior
from greencrab_env.support.errors import InputError

GEARS = {"fukui": "logistic", "minnow": "bell", "shrimp": "logistic", "pot": "bell"}
DEFAULTS = study_priors(GEARS, "product-squared", size_at_age=True)


def values_at(joint, z):
    with jax.enable_x64(True):
        return jax.device_get(jax.jit(jax.vmap(joint.at))(z))


def test_a_flat_prior_is_uniform_whatever_the_guess():
    z = np.linspace(-40, 40, 8001)
    values, log_density = values_at(JointPrior.of({"x": Prior(2, 10, 2.1, 3, 4)}, {}), z[:, None])
    assert np.cumsum(np.exp(log_density)) * 0.01 == pytest.approx((values["x"] - 2) / 8, abs=0.005)


def drawn(priors, correlation):
    joint = JointPrior.of(priors, correlation)
    covariance = np.linalg.inv(joint.precision + np.diag(joint.flat))
    return values_at(joint, np.random.default_rng(0).multivariate_normal(joint.flat * 0, covariance, 20_000))[0]


@pytest.fixture(scope="module")
def site_draws():
    return drawn(*site_priors(GEARS, "product-squared", size_at_age=False))


def test_the_field_models_borrowed_priors_allow_for_another_bay():
    drayton = load_posterior("drayton-field")
    draws = drawn(*field_priors(GEARS, "product-squared", False, False, drayton))
    ours, theirs = np.log(draws["asymptotic_size"]), np.log(drayton.draws["asymptotic_size"])
    assert (np.median(ours), ours.std()) == pytest.approx((np.median(theirs), np.hypot(theirs.std(), 0.07)), abs=0.003)
    assert "recapture_factor" not in draws
    # A bigger bay holds more crabs, each less likely to meet a trap or a rival.
    adults, hazard, crowding = (np.log(draws[x]) for x in ("first_adults", "fukui_max_hazard", "winter_mortality"))
    assert (adults + hazard).std() < adults.std() - 0.3
    assert max((adults + crowding).std(), (adults - draws["recruit_log_mean"]).std()) < 1.4 < 2 < adults.std()


@pytest.mark.parametrize("gear", GEAR_RATIOS)
def test_a_new_bays_gear_ratios_are_those_of_all_sites(gear):
    drayton = load_posterior("drayton-field")
    draws = drawn(*field_priors(GEARS, "product-squared", False, False, drayton))
    crabs = drayton.draws["spring_abundance"][:, :-1].mean(axis=(0, 1))
    own, fukui = (trap_hazard(name, GEARS[name], draws) @ crabs for name in (gear, "fukui"))
    interval = GEAR_RATIOS[gear].median * np.exp(np.array([-1.645, 1.645]) * GEAR_RATIOS[gear].log_sd)
    assert np.quantile(own / fukui, [0.05, 0.95]) == pytest.approx(interval, rel=0.35)


@pytest.mark.parametrize("name", ["growth_rate", "mortality_size", "winter_sd", "fukui_steepness", "minnow_width"])
def test_a_site_borrows_the_bundled_posterior(site_draws, name):
    ranks = [
        stats.percentileofscore(site_draws[name], x) for x in np.percentile(load_posterior().draws[name], [5, 50, 95])
    ]
    assert ranks == pytest.approx([5, 50, 95], abs=2)


def test_borrowing_keeps_correlations(site_draws):
    ours, theirs = (
        stats.spearmanr(d["growth_rate"], d["asymptotic_size"])[0] for d in (site_draws, load_posterior().draws)
    )
    assert theirs < -0.3
    assert ours == pytest.approx(theirs, abs=0.05)


def test_the_size_of_the_bay_moves_hazards_and_density_dependence_together(site_draws):
    fukui, shrimp, pot, winter = (
        np.log(site_draws[name])
        for name in ("fukui_max_hazard", "shrimp_max_hazard", "pot_max_hazard", "winter_mortality")
    )
    assert fukui.std() > 1.5
    assert (fukui - shrimp).std() < (fukui - winter).std() < (fukui - pot).std() < 1.4
    assert np.quantile(site_draws["recruit_log_sd"], 0.99) < 3


@pytest.mark.parametrize(
    ("name", "ends"), [("growth_sd", [3, 6]), ("overdispersion", [0.1, 0.9]), ("recruit_log_mean", [-1, 4])]
)
def test_a_chosen_interval_is_the_priors_central_95_percent(name, ends):
    joint = JointPrior.of(chosen_priors({name: ends}, DEFAULTS, "priors"), {})
    assert values_at(joint, stats.norm.ppf([[0.025], [0.975]]))[0][name] == pytest.approx(ends)


def test_a_chosen_prior_may_be_uniform():
    prior = chosen_priors({"growth_rate": {"uniform": [0, 0.5]}}, DEFAULTS, "priors")["growth_rate"]
    assert prior.flat
    assert 0 == prior.lower < prior.low < prior.middle < prior.high < prior.upper == 0.5


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"growth": [1, 2]}, "no parameter growth. It has growth_rate"),
        ({"growth_rate": 1}, r"write growth_rate = \[low, high\]"),
        ({"growth_rate": [2, 1]}, "write"),
        ({"growth_rate": ["1", "2"]}, "write"),
        ({"growth_rate": [1, float("nan")]}, "write"),
        ({"growth_rate": {"normal": [1, 2]}}, "write"),
        ({"growth_rate": [0, 2]}, "between 0 and 20"),
        ({"overdispersion": {"uniform": [0, 2]}}, "between 0 and 1"),
    ],
)
def test_bad_priors_name_the_file_and_the_remedy(choices, message):
    with pytest.raises(InputError, match=f"mine.toml: .*{message}"):
        chosen_priors(choices, DEFAULTS, "mine.toml")
