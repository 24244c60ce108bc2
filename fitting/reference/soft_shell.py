"""The share of crabs that are soft, or female, in each fishing period (Appendix A.1)."""

import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pandas as pd
from scipy.special import expit

from fitting.counts.columns import check_columns
from fitting.counts.index import MAX_CELLS, SAMPLING
from fitting.counts.random_effects import GroupedLevels, with_random_effects
from fitting.inference.diagnostics import convergence, summarise
from fitting.inference.sampler import Sampling, sample
from greencrab_env.support.arrays import Array
from greencrab_env.support.errors import InputError, check_count

PERIOD_PRIOR_SD = 2.5


def _model(cells: GroupedLevels, periods: Array, soft: Array, total: Array) -> None:
    """Eqs. A.1-A.4. The data can tell only the sums Υ + Ψ_i and σ_Ψ² + σ_φ², so each is one parameter."""
    means = numpyro.sample("period", dist.Normal(jnp.zeros(len(periods)), PERIOD_PRIOR_SD))
    yes, no = soft + 0.5, total - soft + 0.5
    logits = with_random_effects(means, cells, jnp.log(yes / no), 1 / yes + 1 / no, "year")
    numpyro.sample("soft", dist.Binomial(total, logits=logits), obs=soft)


def soft_shell_shares(samples: pd.DataFrame, sampling: Sampling = SAMPLING) -> tuple[pd.DataFrame, list[str]]:
    """Each period's share in a typical year (Eq. A.5).

    Returns a summary by `period`, and a sentence for each standard of convergence that the fit misses.

    Args:
        samples: Rows of `year`, `period`, and the `soft` and `total` crabs.
        sampling: The length of the run; by default 4 chains of 2,000 draws.
    """
    check_columns(samples, whole=("year", "period", "soft", "total"))
    if (over := samples["soft"] > samples["total"]).any():
        raise InputError(f"Row {over.idxmax()}: soft is more than total. Mend that row.")
    counts = samples.groupby(["period", "year"], as_index=False)[["soft", "total"]].sum().astype(int)
    check_count("The number of periods sampled over all years", len(counts), 1, MAX_CELLS)
    cells, _ = GroupedLevels.of(counts["period"], counts["year"])
    periods = np.unique(counts["period"])
    data = cells, periods, counts["soft"].to_numpy(), counts["total"].to_numpy()
    draws, stats = sample(_model, *data, sampling=sampling, task="Fitting shares by period")
    summary = summarise({f"period {p}": expit(draws["period"][..., i]) for i, p in enumerate(periods)})
    problems = convergence(summary, stats["diverging"])["problems"]
    return summary.assign(parameter=periods).rename(columns={"parameter": "period", "mean": "share"}), problems
