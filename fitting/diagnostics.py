"""Summaries, convergence and predictive accuracy. The only module that uses ArviZ, in 0.x or 1.x."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from greencrab_env.arrays import Array

MAX_R_HAT, MIN_ESS, MAX_DIVERGENT = 1.01, 400, 0.005


def _arviz() -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # 0.23 announces 1.0 on import.
        import arviz
    return arviz


def summarise(quantities: Mapping[str, Array]) -> pd.DataFrame:
    """A row per quantity (chain, draw): parameter, mean, sd, lower, upper (central 95%), r_hat, ess_bulk."""
    arviz = _arviz()
    rows = []
    for name, values in quantities.items():
        x = np.asarray(values, float)
        varies = np.ptp(x) > 0
        r_hat = float(arviz.rhat(x)) if varies and len(x) > 1 else np.nan
        ess = float(arviz.ess(x, method="bulk")) if varies else np.nan
        rows.append((name, x.mean(), x.std(ddof=1), *np.quantile(x, [0.025, 0.975]), r_hat, ess))
    return pd.DataFrame(rows, columns=["parameter", "mean", "sd", "lower", "upper", "r_hat", "ess_bulk"])


def convergence(summary: pd.DataFrame, diverging: Array) -> dict[str, Any]:
    """The worst figures of a summary, and `problems`: a sentence for each standard that the fit misses."""
    r_hat, ess = (summary.set_index("parameter")[column].dropna() for column in ("r_hat", "ess_bulk"))
    divergences = int(np.sum(diverging))
    problems = []
    if len(diverging) < 2:
        problems.append("One chain cannot show convergence.")
    elif r_hat.empty:
        problems.append("The chains never moved.")
    elif r_hat.max() > MAX_R_HAT:
        problems.append(
            f"The chains disagree: R-hat is {r_hat.max():.3f} for {r_hat.idxmax()} (limit {MAX_R_HAT})."
        )
    if ess.min() < MIN_ESS:
        problems.append(f"Too few effective draws: {ess.min():.0f} for {ess.idxmin()} (at least {MIN_ESS}).")
    if divergences >= MAX_DIVERGENT * diverging.size:
        problems.append(f"{divergences} of {diverging.size:,} draws diverged (limit {MAX_DIVERGENT:.1%}).")
    return {
        "chains": len(diverging),
        "draws": int(diverging.size),
        "max_r_hat": None if r_hat.empty else round(float(r_hat.max()), 4),
        "min_ess_bulk": None if ess.empty else round(float(ess.min())),
        "divergences": divergences,
        "problems": problems,
    }
