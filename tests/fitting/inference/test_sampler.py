import os
import subprocess
import sys
from dataclasses import replace

import jax
import numpy as np
import numpyro
import pytest
from numpyro.distributions import LogNormal, MultivariateNormal, Normal
from scipy import stats

from fitting.inference.diagnostics import convergence, psis_loo, summarise, waic
from fitting.inference.sampler import Sampling, sample
from greencrab_env.support.errors import InputError

COVARIANCE = np.array([[1e-4, 0.99], [0.99, 1e4]])
QUIET = Sampling(warmup=200, progress=False)
TRACES = []


def skewed(mean):
    TRACES.append(1)
    numpyro.sample("pair", MultivariateNormal(mean, COVARIANCE, validate_args=False))
    numpyro.deterministic("log", jax.numpy.log(numpyro.sample("positive", LogNormal(1, 0.5))))


@pytest.fixture(scope="module")
def chains():
    return sample(skewed, np.array([1.0, -50.0]), sampling=QUIET)


def test_a_badly_scaled_target_is_sampled_correctly_and_cheaply(chains):
    pair = chains.samples["pair"].reshape(-1, 2)
    assert (pair.mean(axis=0) - [1, -50]) / [0.01, 100] == pytest.approx([0, 0], abs=0.1)
    assert np.cov(pair.T) == pytest.approx(COVARIANCE, rel=0.15)
    assert (chains.samples["log"].mean(), chains.samples["log"].std()) == pytest.approx((1, 0.5), abs=0.05)
    assert chains.stats["n_steps"].mean() < 10


def test_precision_is_double_without_changing_jaxs_settings(chains):
    assert chains.samples["pair"].dtype == np.float64
    assert jax.numpy.ones(1).dtype == np.float32


def test_a_seed_repeats_a_run_on_any_number_of_threads_without_compiling_again(chains, monkeypatch):
    monkeypatch.setattr("fitting.inference.sampler.cores", lambda: 4)
    TRACES.clear()
    again, other = (sample(skewed, np.array([1.0, -50.0]), sampling=replace(QUIET, seed=seed)) for seed in (0, 1))
    assert TRACES == []
    assert (again.samples["pair"] == chains.samples["pair"]).all()
    assert (other.samples["pair"] != chains.samples["pair"]).all()


def test_thinning_keeps_every_nth_draw(chains):
    thinned = sample(skewed, np.array([1.0, -50.0]), sampling=replace(QUIET, draws=250, thin=2))
    assert (thinned.samples["log"] == chains.samples["log"][:, 1::2]).all()


@pytest.mark.long
def test_sites_can_be_left_out_of_the_dense_metric_and_jaxs_generator_does_not_matter(chains):
    with jax.default_prng_impl("rbg"):
        apart = sample(skewed, np.array([1.0, -50.0]), sampling=QUIET, diagonal=("positive",))
    assert (apart.samples["log"].mean(), apart.samples["log"].std()) == pytest.approx((1, 0.5), abs=0.05)
    assert np.cov(apart.samples["pair"].reshape(-1, 2).T) == pytest.approx(COVARIANCE, rel=0.15)


def judged(*verdicts, extra_runs):
    """Sample under a judge who gives these verdicts in turn."""
    sound, left = {"converged": False, "divergences": 0, "draws": 2000, "max_r_hat": 1.02}, iter(verdicts)
    sampling = replace(QUIET, extra_runs=extra_runs)
    return sample(skewed, np.array([1.0, -50.0]), sampling=sampling, judge=lambda _: sound | next(left))


def test_a_run_that_falls_short_goes_on_until_it_converges_or_meets_its_limit(chains):
    assert judged(extra_runs=0).samples["log"].shape == (4, 500)
    assert judged({}, {}, extra_runs=2).samples["log"].shape == (4, 1500)
    longer = judged({}, {"converged": True}, extra_runs=5)
    assert longer.stats["diverging"].shape == (4, 1000)
    assert (longer.samples["log"][:, :500] == chains.samples["log"]).all()


def test_divergent_draws_are_replaced_by_ones_with_smaller_steps(chains):
    again = judged({"divergences": 50}, extra_runs=1)
    assert again.stats["acceptance_rate"].shape == (4, 500)
    assert again.stats["step_size"].max() < 0.8 * chains.stats["step_size"].min()


@pytest.mark.parametrize(("depth", "sides"), [(2000, {True}), (0, {True, False})])
def test_a_chain_is_recalled_from_a_pocket_without_mass_but_not_from_a_second_mode(depth, sides):
    def two_wells():
        x = numpyro.sample("x", Normal().mask(False))
        numpyro.factor("wells", -((abs(x) - 1) ** 2) * 1e4 - depth * (x < 0) * abs(x))

    x = sample(two_wells, sampling=replace(QUIET, chains=8, warmup=300, draws=25)).samples["x"]
    assert set((x > 0).ravel().tolist()) == sides


def test_a_run_with_too_many_divergences_is_cut_short_unless_it_is_the_last():
    def cliff():
        x = numpyro.sample("x", Normal())
        numpyro.factor("cliff", -1e6 * (x > 1))

    def judge(chains):
        lengths.append(chains.samples["x"].shape[1])
        return convergence(summarise(chains.samples), chains.stats["diverging"])

    lengths = []
    last = sample(cliff, sampling=replace(QUIET, draws=200, thin=2, extra_runs=2), spread=0.5, judge=judge)
    assert len(lengths) == 2
    assert max(lengths) < 100
    assert last.samples["x"].shape == last.stats["diverging"].shape == (4, 200)


@pytest.mark.long
def test_arviz_loads_where_no_cache_can_be_written(tmp_path):
    (file := tmp_path / "file").touch()
    program = "from fitting.inference.diagnostics import *; print(summarise({'x': np.eye(4, 50)})['mean'][0])"
    nowhere = os.environ | {"XDG_CACHE_HOME": str(file / "cache"), "MPLCONFIGDIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", program], env=nowhere, capture_output=True, text=True, check=False)
    assert done.stdout.strip() == "0.02", done.stderr


def test_impossible_data_are_reported():
    with pytest.raises(InputError, match="impossible"):
        sample(skewed, np.array([np.nan, 0.0]), sampling=QUIET)


@pytest.mark.parametrize("setting", [{"chains": 0}, {"chains": 1000}, {"draws": 10**9}, {"warmup": 3}, {"thin": 0.5}])
def test_absurd_lengths_are_refused(setting):
    with pytest.raises(InputError, match=f"{next(iter(setting))} must be a whole number"):
        Sampling(**setting)


def test_a_run_too_long_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr("fitting.inference.sampler.MAX_NUMBERS", 1000)
    with pytest.raises(InputError, match="would not fit in memory"):
        sample(skewed, np.zeros(2), sampling=QUIET)


def test_convergence_names_each_failing():
    draws, none = np.random.default_rng(0).normal(size=(4, 500)), np.zeros((4, 500), bool)
    summary = summarise({"x": draws})
    assert summary.loc[0, ["mean", "sd", "lower", "upper"]].tolist() == pytest.approx([0, 1, -1.96, 1.96], abs=0.15)
    assert convergence(summary, none)["converged"]
    apart = convergence(summarise({"x": draws, "y": draws + np.arange(4)[:, None]}), draws > 2)
    assert not apart["converged"]
    assert [problem.split()[-3:] for problem in apart["problems"]] == [
        ["y", "(limit", "1.01)."],
        ["(at", "least", "400)."],
        ["diverged", "(limit", "0.5%)."],
    ]
    assert not convergence(summarise({"x": draws[:1]}), none[:1])["converged"]
    assert not convergence(summarise({"x": none}), none)["converged"]


def test_waic_and_loo_match_exact_leave_one_out_for_a_normal_mean():
    rng = np.random.default_rng(0)
    y = rng.normal(size=30)
    log_likelihood = stats.norm.logpdf(y, rng.normal(y.mean(), 30**-0.5, (4000, 1)))
    exact = stats.norm.logpdf(y, (y.sum() - y) / 29, np.sqrt(1 + 1 / 29))
    density, pareto_k = psis_loo(np.column_stack([log_likelihood, np.zeros(4000)]))
    assert density == pytest.approx([*exact, 0], abs=0.02)
    assert waic(log_likelihood)[0] == pytest.approx(exact, abs=0.02)
    assert pareto_k.max() < 0.5
