import numpy as np
import pytest
from scipy.stats import betabinom, chisquare

from fitting.ipm.simulate import share_out, simulate_site
from greencrab_env import InputError, Scenario
from greencrab_env.model.equations import capture_probability


def test_a_traps_share_is_beta_binomial():
    rng, crabs, overdispersion = np.random.default_rng(0), 5, 0.3
    first = [np.sum(share_out(rng, crabs, np.array([3.0, 1, 6]), overdispersion) == 0) for _ in range(4000)]
    concentration = (1 - overdispersion) / overdispersion
    expected = betabinom.pmf(range(crabs + 1), crabs, 0.3 * concentration, 0.7 * concentration)
    assert chisquare(np.bincount(first), 4000 * expected).pvalue > 0.001


def test_the_records_agree_with_the_truth():
    scenario = Scenario().replace(start_abundance=5000, parameters={"fukui_max_hazard": 1e-3})
    site = simulate_site(np.tile([30, 30, 3], (1, 14, 1)), scenario, first_year=2030, soak_days=(1, 3))
    sets, crabs = site.removals.sets, site.removals.crabs
    assert (site.years, len(sets), site.parameters["fukui_max_hazard"]) == ((2030,), 14 * 63, 1e-3)
    assert site.spring_abundance[0].sum() == pytest.approx(5000, abs=1)
    cell = ["year", "period", "gear"]
    assert np.array_equal(sets.loc[crabs["set"], cell], crabs[cell])
    trap_days = sets.pivot_table("soak_days", "period", "gear", "sum").to_numpy()
    hazard = trap_days[:, :, None] * site.hazards
    caught = site.abundance[0] * capture_probability(hazard.sum(axis=1))
    by_gear = (caught[:, None] * hazard / hazard.sum(axis=1, keepdims=True)).sum(axis=(0, 2))
    assert len(crabs) == pytest.approx(caught.sum(), abs=4 * caught.sum() ** 0.5)
    np.testing.assert_allclose(crabs.groupby("gear").size(), by_gear, atol=0.06 * len(crabs))


def test_a_wrong_plan_is_refused():
    with pytest.raises(InputError, match=r"\(years, 14, 3\)"):
        simulate_site(np.ones((14, 3)))
