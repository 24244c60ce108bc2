import runpy
from dataclasses import replace
from types import SimpleNamespace

import jax
import numpy as np
import pandas as pd
import pytest
from numpyro import handlers
from numpyro.infer.util import log_density
from scipy import stats

from fitting.counts import index
from fitting.inference.compiling import float64
from fitting.inference.sampler import Sampling
from fitting.reference import compare_models, read_survey, standardise
from greencrab_env.support.errors import InputError

QUICK = Sampling(chains=2, warmup=200, draws=250, progress=False)


@pytest.fixture(scope="module")
def truth(root):
    return SimpleNamespace(**runpy.run_path(str(root / "scripts/bundle/simulated_survey.py")))


@pytest.fixture(scope="module")
def compared(truth):
    sets = truth.simulate_survey(seed=1, sets_a_year=300).rename(columns={"soak_days": "soak"})
    sets["moon"] = np.random.default_rng(0).choice(["new", "full"], len(sets))
    sets["depth"] = sets["depth"].round()
    candidates = {"full": ["gear", "soak", "depth", "moon"], "true": ["gear", "soak", "depth"], "null": []}
    return compare_models(sets, candidates, sampling=QUICK)


def trend_error(values, truth):
    """Log errors, less the common factor that sets an index's scale."""
    error = np.log(np.asarray(values) / truth.TRUE_INDEX)
    return error - error.mean(axis=-1, keepdims=True)


@pytest.mark.long
def test_the_standardised_index_recovers_a_trend_that_the_raw_one_misses(compared, truth):
    fitted = compared[1]["true"]
    assert abs(trend_error(fitted.table["index"], truth)).max() < 0.25
    assert abs(trend_error(fitted.table["raw"], truth)).max() > 0.7


@pytest.mark.parametrize(
    "surveys", [pytest.param(16, marks=pytest.mark.long), pytest.param(150, marks=pytest.mark.slow)]
)
def test_the_index_s_intervals_cover_the_true_trend_as_often_as_they_claim(truth, surveys):
    sets = truth.simulate_survey(seed=3, sets_a_year=60)[["year", "location", "gear"]]
    year, location = sets["year"] - 2015, pd.factorize(sets["location"])[0]
    rng, ranks = np.random.default_rng(0), []
    for seed in range(surveys):
        local = rng.normal(0, 0.5, 8) + rng.normal(0, 0.25, (10, 8))
        mean = truth.TRUE_INDEX[year] * np.exp(local[year, location] + truth.SHRIMP_EFFECT * (sets["gear"] == "shrimp"))
        caught = sets.assign(count=rng.negative_binomial(truth.SHAPE, truth.SHAPE / (truth.SHAPE + mean)))
        draws = standardise(caught, sampling=replace(QUICK, warmup=100, draws=150, seed=seed)).draws
        ranks.append((trend_error(draws, truth) < 0).mean(axis=0))
    # Three standard errors, counting a survey's ten years as seven since they err together.
    for level in (0.5, 0.95):
        covered = np.mean(abs(np.array(ranks) - 0.5) < level / 2)
        assert covered == pytest.approx(level, abs=3 * np.sqrt(level * (1 - level) / (7 * surveys)))


@pytest.mark.long
def test_the_index_is_the_catch_of_the_standard_set(compared, truth):
    fitted = compared[1]["true"]
    assert (fitted.standard_set["gear"], fitted.standard_set["soak"]) == ("minnow", "2")
    true = truth.TRUE_INDEX * np.exp(truth.soak_effect(2))
    assert np.log(fitted.table["index"] / true).mean() == pytest.approx(0, abs=0.12)


@pytest.mark.long
def test_effects_are_recovered(compared, truth):
    summary = compared[1]["full"].summary.set_index("parameter")
    true = {"gear[shrimp]": truth.SHRIMP_EFFECT, "depth": truth.DEPTH_EFFECT, "shape": truth.SHAPE}
    true |= {"interaction_sd": 0.12, summary.filter(like="moon", axis=0).index[0]: 0}
    for name, value in true.items():
        assert abs(summary.loc[name, "mean"] - value) < 3 * summary.loc[name, "sd"] < 0.45, name


@pytest.mark.long
def test_waic_rejects_the_null_model_and_is_indifferent_to_noise(compared):
    ranking = compared[0].set_index("model")
    assert ranking.loc["null", "difference"] > 8 * ranking.loc["null", "difference_se"]
    assert ranking.loc[["full", "true"], "difference"].max() < 8


def small_survey(truth):
    sets = truth.simulate_survey(seed=2, sets_a_year=12).query("year < 2018").drop(columns="soak_days")
    return sets.assign(traps=np.arange(len(sets)) % 3 + 1)


def test_the_density_is_the_plain_mixed_model_in_other_coordinates(truth):
    sets = small_survey(truth)
    survey = index._Survey(sets, 2)
    data = survey.counts, survey.cells, survey.years
    rng = np.random.default_rng(0)
    groups, cells = len(survey.cells.sizes), len(survey.cells.level)
    fixed = {"shape": 1.7, "year": rng.normal(size=3), "slopes": rng.normal(size=2)}
    fixed |= {"location_sd": 0.8, "interaction_sd": 0.3}

    def at(departures):
        return fixed | {"location_departure": departures[:groups], "interaction_departure": departures[groups:]}

    def effects(departures):
        sites = handlers.trace(handlers.substitute(index._model, at(departures))).get_trace(*data)
        return jax.numpy.concatenate([sites["location"]["value"], sites["interaction"]["value"]])

    with float64():
        point = rng.normal(size=groups + cells)
        values, jacobian = jax.jit(lambda x: (effects(x), jax.jacfwd(effects)(x)))(point)
        ours = float(jax.jit(lambda x: log_density(index._model, data, {}, at(x))[0])(point))

    location, interaction = np.split(np.asarray(values), [groups])
    cell = survey.counts.cell[survey.pattern]
    log_mean = fixed["year"][sets["year"] - 2015] + location[pd.factorize(sets["location"], sort=True)[0]]
    mean = np.exp(log_mean + interaction[cell] + fixed["slopes"] @ survey.counts.design[:, survey.pattern])
    terms = [
        stats.nbinom.logpmf(sets["count"], 1.7 * sets["traps"], 1.7 / (1.7 + mean)),
        stats.norm.logpdf(location, 0, 0.8),
        stats.norm.logpdf(interaction, 0, 0.3),
        stats.norm.logpdf(fixed["year"], 0, 5),
        stats.norm.logpdf(fixed["slopes"], 0, 2.5),
        stats.t.logpdf([0.8, 0.3], 3, 0, 2.5) + np.log(2),
        stats.gamma.logpdf(1.7, 0.01, scale=100),
        np.linalg.slogdet(np.asarray(jacobian))[1],
    ]
    assert ours == pytest.approx(sum(map(np.sum, terms)))


def test_waic_matches_a_row_by_row_sum(truth):
    sets = small_survey(truth)
    data = (survey := index._Survey(sets, 2)).counts
    rng = np.random.default_rng(0)
    draws = {"shape": rng.uniform(1, 2, 50), "slopes": rng.normal(0, 0.1, (50, 2))}
    draws["cell"] = rng.normal(0, 0.2, (50, len(survey.cells.level)))
    mean = np.exp(draws["cell"][:, data.cell] + draws["slopes"] @ data.design)[:, survey.pattern]
    shape = draws["shape"][:, None]
    p = stats.nbinom.pmf(sets["count"], shape * sets["traps"].to_numpy(), shape / (shape + mean))
    assert np.allclose(survey.pointwise_waic(draws)[0], -2 * (np.log(p.mean(0)) - np.log(p).var(0, ddof=1)))


def test_a_gear_that_replaced_another_overnight_is_flagged(truth):
    sets = truth.simulate_survey(seed=0)
    assert index._Survey(sets, 2).confounded(["gear"]) == []
    sets["gear"] = np.where(sets["year"] < 2020, "minnow", "shrimp")
    assert "cannot be told from the trend" in index._Survey(sets, 2).confounded(["gear"])[0]


def test_with_one_place_and_no_covariates_the_index_is_the_catch_per_trap():
    rng = np.random.default_rng(0)
    years, traps = np.repeat([2020, 2021, 2023], 200), rng.integers(1, 6, 600)
    counts = rng.negative_binomial(2 * traps, 2 / (2 + (years - 2019)))
    table = standardise(pd.DataFrame({"year": years, "count": counts, "traps": traps}), sampling=QUICK).table
    assert np.allclose(table["index"], table["raw"], rtol=0.01)
    assert np.allclose(table["index"], [1, 2, 4], rtol=0.12)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"count": -1}, "count must be a whole number"),
        ({"count": 0.5}, "count must be a whole number"),
        ({"count": 0}, "No set caught"),
        ({"year": "last"}, "must hold numbers"),
        ({"traps": 0}, "no traps"),
        ({"depth": np.nan}, "'depth' has blanks"),
        ({"depth": np.inf}, "infinite"),
        ({"tag": list(map(str, range(2000)))}, "2,000 different values"),
        ({"location": range(2000)}, "location-years"),
    ],
)
def test_bad_tables_are_refused_before_sampling(columns, message):
    with pytest.raises(InputError, match=message):
        standardise(pd.DataFrame({"year": 2020, "count": 1} | columns, range(2000)))


def test_the_example_survey_is_what_its_script_makes(root, truth):
    kept = pd.read_csv(root / "data/reference-points/simulated_survey.csv")
    pd.testing.assert_frame_equal(kept, truth.simulate_survey(seed=0), check_dtype=False)


@pytest.mark.slow
def test_the_makah_index_converges(shared):
    assert standardise(read_survey(shared / "field-files/makah_trap_counts.csv").sets).warnings == ()
