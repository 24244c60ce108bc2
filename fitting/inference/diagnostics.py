"""Summaries, convergence and predictive accuracy. The only module that uses ArviZ, in 0.x or 1.x."""

import os
import sys
import warnings
from collections.abc import Mapping
from importlib import import_module
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from greencrab_env.model.posterior import Posterior
from greencrab_env.model.provenance import Convergence
from greencrab_env.support.arrays import Bools, Floats

MAX_R_HAT, MIN_ESS, MAX_DIVERGENT = 1.01, 400, 0.005


def load_arviz() -> Any:
    """Import ArviZ. Call this before long work whose results will need it."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # 0.23 announces 1.0 on import.
        try:
            return import_module("arviz")
        except OSError:
            # It also notes the date in the user's cache, which fails if that is read-only or two processes do it.
            for name in [name for name in sys.modules if name.startswith("arviz.")]:
                del sys.modules[name]
            usual = {name: os.environ.get(name, "") for name in ("XDG_CACHE_HOME", "WIN_PD_OVERRIDE_LOCAL_APPDATA")}
            with TemporaryDirectory() as folder:
                os.environ.update(dict.fromkeys(usual, folder))
                try:
                    return import_module("arviz")
                finally:
                    os.environ.update(usual)  # Empty counts as unset.


def summarise(quantities: Mapping[str, Floats]) -> pd.DataFrame:
    """A row per quantity (chain, draw): parameter, mean, sd, lower, upper (central 95%), r_hat, ess_bulk."""
    arviz = load_arviz()
    rows = []
    for name, values in quantities.items():
        x = np.asarray(values, float)
        varies = np.ptp(x) > 0
        r_hat = float(arviz.rhat(x)) if varies and len(x) > 1 else np.nan
        ess = float(arviz.ess(x, method="bulk")) if varies else np.nan
        rows.append((name, x.mean(), x.std(ddof=1), *np.quantile(x, [0.025, 0.975]), r_hat, ess))
    return pd.DataFrame(rows, columns=["parameter", "mean", "sd", "lower", "upper", "r_hat", "ess_bulk"])


def convergence(summary: pd.DataFrame, diverging: Bools) -> Convergence:
    """The worst figures of a summary, and `problems`: a sentence for each standard that the fit misses."""
    r_hat, ess = (summary.set_index("parameter")[column].dropna() for column in ("r_hat", "ess_bulk"))
    divergences = int(np.sum(diverging))
    problems = []
    if len(diverging) < 2:
        problems.append("One chain cannot show convergence.")
    elif r_hat.empty:
        problems.append("The chains never moved.")
    elif r_hat.max() > MAX_R_HAT:
        problems.append(f"The chains disagree: R-hat is {r_hat.max():.3f} for {r_hat.idxmax()} (limit {MAX_R_HAT}).")
    if ess.min() < MIN_ESS:
        problems.append(f"Too few effective draws: {ess.min():.0f} for {ess.idxmin()} (at least {MIN_ESS}).")
    if divergences >= MAX_DIVERGENT * diverging.size:
        problems.append(f"{divergences} of {diverging.size:,} draws diverged (limit {MAX_DIVERGENT:.1%}).")
    return {
        "converged": not problems,
        "chains": len(diverging),
        "draws": int(diverging.size),
        "max_r_hat": None if r_hat.empty else round(float(r_hat.max()), 4),
        "min_ess_bulk": None if ess.empty else round(float(ess.min())),
        "divergences": divergences,
        "problems": problems,
    }


def diagnose(posterior: Posterior) -> tuple[pd.DataFrame, Convergence]:
    """A posterior's summary and convergence, worked out from its draws."""
    summary = summarise(posterior.quantities())
    none = np.zeros(posterior.samples["growth_rate"].shape, bool)
    return summary, convergence(summary, posterior.sample_stats.get("diverging", none))


def waic(log_likelihood: Floats) -> tuple[Floats, Floats]:
    """Each point's expected log predictive density and effective parameters, from (draw, point)."""
    penalty = log_likelihood.var(axis=0, ddof=1)
    return logsumexp(log_likelihood, axis=0) - np.log(len(log_likelihood)) - penalty, penalty


def psis_loo(log_likelihood: Floats) -> tuple[Floats, Floats]:
    """Each point's leave-one-out log predictive density and Pareto k, from nearly independent draws (draw, point).

    A point that barely varies, such as an empty bin that no trap can reach, has no tail to smooth. WAIC's
    estimate, which is the same to second order, stands in for it, with a k of 0.
    """
    import xarray

    arviz, (density, penalty) = load_arviz(), waic(log_likelihood)
    varied, pareto_k = penalty > 1e-4, np.zeros(len(density))
    if varied.any():
        points = xarray.Dataset({"y": (("chain", "draw", "point"), log_likelihood[None, :, varied])})
        groups = {"posterior": points, "log_likelihood": points}
        old = arviz.__version__.startswith("0.")
        data = arviz.InferenceData(**groups) if old else xarray.DataTree.from_dict(groups)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # The caller reports high values of k.
            result = arviz.loo(data, pointwise=True, reff=1.0)
        density[varied], pareto_k[varied] = result.loo_i if old else result.elpd_i, result.pareto_k
    return density, pareto_k
