"""The estimators whose results feed the fishery simulation."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit

from fitting.inference.sampler import Sampling
from fitting.reference import exploitation_rates, leslie, soft_shell_shares
from greencrab_env.support.errors import InputError

EFFORT = np.array([4000, 5500, 5000, 4500, 4000, 3000])
CATCHABILITY = 1e-4 * np.array([1, 1, 1, 1, 0.5, 0.45])


def logbook(abundances, catch):
    rows = []
    for year, crabs in enumerate(abundances, 2010):
        for period, (effort, q) in enumerate(zip(EFFORT, CATCHABILITY, strict=True), 1):
            rows.append((year, period, catch(crabs, q * effort), effort))
            crabs -= rows[-1][2]
    return pd.DataFrame(rows, columns=["year", "period", "catch", "effort"])


def test_leslie_is_exact_without_noise():
    years = leslie(logbook([30_000, 50_000], np.multiply))
    assert np.allclose(years[["abundance", "catchability", "exploitation"]], [[3e4, 1e-4, 0.4], [5e4, 1e-4, 0.4]])


def test_leslie_recovers_abundance_and_exploitation_from_random_catches():
    rng = np.random.default_rng(0)
    abundances = rng.integers(20_000, 60_000, 10)
    rows = logbook(abundances, rng.binomial).sample(frac=1, random_state=0)
    assert np.allclose(leslie(rows)["abundance"], abundances, rtol=0.02)
    assert np.allclose(exploitation_rates(rows)["exploitation"], CATCHABILITY * EFFORT, rtol=0.01)


def test_years_without_depletion_are_named_and_not_averaged():
    rows = logbook([30_000] * 3, np.multiply)
    rows.loc[rows["year"] == 2011, "catch"] = [10, 20, 30, 40, 50, 60]
    rows = rows.query("year < 2012 or period > 2")
    assert leslie(rows)["note"].str[:12].tolist() == ["", "the catch ra", "needs effort"]
    assert np.allclose(exploitation_rates(rows)["exploitation"], CATCHABILITY * EFFORT)
    with pytest.raises(InputError, match="No year shows"):
        exploitation_rates(rows.query("year > 2010"))


def test_impossible_exploitation_is_refused():
    with pytest.raises(InputError, match="Period 6"):
        exploitation_rates(logbook([30_000], np.multiply), catchability=[1, 1, 1, 1, 1, 9])


def test_soft_shell_shares_recover_a_simulated_truth():
    rng = np.random.default_rng(0)
    true = np.array([0.15, 0.27, 0.48, 0.38, 0.3, 0.16, 0.12, 0.05])
    shares = expit(logit(true) + rng.normal(0, 0.3, (15, 1)) + rng.normal(0, 0.3, (15, 8)))
    total = rng.choice([5, 50, 500], shares.shape)
    year, period = np.indices(shares.shape)
    columns = {"year": 2005 + year, "period": 1 + period, "soft": rng.binomial(total, shares), "total": total}
    samples = pd.DataFrame({name: x.ravel() for name, x in columns.items()}).sample(frac=0.85, random_state=0)
    found, _ = soft_shell_shares(samples, Sampling(chains=2, warmup=200, draws=300, progress=False))
    assert found["period"].tolist() == list(range(1, 9))
    assert (abs(found["share"] - true) < 3 * found["sd"]).all()
    assert found["sd"].max() < 0.05


def test_more_soft_crabs_than_crabs_is_refused():
    with pytest.raises(InputError, match="soft is more than total"):
        soft_shell_shares(pd.DataFrame({"year": [2020], "period": 1, "soft": 5, "total": 4}))
