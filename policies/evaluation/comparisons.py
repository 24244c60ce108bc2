"""Statistics for a paper, from the table of `evaluate_episodes`: paired differences, and summaries over seeds."""

from itertools import permutations

import numpy as np
import pandas as pd

from greencrab_env import InputError
from greencrab_env.support.arrays import Floats
from greencrab_env.support.errors import check_count

INTERVAL = (0.05, 0.95)


def _by_policy(results: pd.DataFrame, measure: str) -> dict[str, Floats]:
    """Each policy's measure (run, episode)."""
    if missing := {"policy", "run", "episode", measure} - set(results.columns):
        raise InputError(
            f"The results have no column {min(missing)!r}. Give the table from policies.evaluate_episodes, "
            "and one of its columns as the measure."
        )
    if results.duplicated(["policy", "run", "episode"]).any():
        raise InputError("The results hold an episode twice. Give each agent its own `policy` name or `run` number.")
    table = results.pivot(index=["policy", "run"], columns="episode", values=measure)
    if table.isna().any(axis=None):
        raise InputError("The policies have played different episodes. Score all with one seed and number of episodes.")
    return {name: table.loc[[name]].to_numpy(float) for name in results["policy"].unique()}


def _resampled(values: dict[str, Floats], resamples: int, seed: int) -> dict[str, Floats]:
    """Runs' means (resample, run), with runs and episodes drawn anew. All policies get the same episodes."""
    check_count("The number of resamples", resamples, 20, 100_000)
    rng, episodes = np.random.default_rng(seed), next(iter(values.values())).shape[1]
    stacked = np.concatenate(list(values.values()))
    means = np.array(
        [stacked @ np.bincount(rng.integers(episodes, size=episodes), minlength=episodes) for _ in range(resamples)]
    )
    parts = np.split(means / episodes, np.cumsum([len(runs) for runs in values.values()])[:-1], axis=1)
    return {
        name: np.take_along_axis(part, rng.integers(part.shape[1], size=part.shape), axis=1)
        for name, part in zip(values, parts, strict=True)
    }


def _interquartile_mean(values: Floats) -> Floats:
    """Of the last axis, without its lowest and highest quarters."""
    runs = values.shape[-1]
    return np.sort(values)[..., runs // 4 : runs - runs // 4].mean(axis=-1)


def _interval(prefix: str, resampled: Floats) -> dict[str, float]:
    return dict(zip((f"{prefix}lower", f"{prefix}upper"), np.quantile(resampled, INTERVAL), strict=True))


def summarise(results: pd.DataFrame, measure: str = "loss", *, resamples: int = 2000, seed: int = 0) -> pd.DataFrame:
    """Each policy's mean and interquartile mean over its training runs, with central 90% bootstrap intervals.

    The bootstrap draws both runs and episodes anew. With under four runs the interquartile mean is the mean, and with
    so few the intervals are too narrow.

    Args:
        results: The table from `evaluate_episodes`, or several joined.
        measure: The column to summarise.
        resamples: The size of the bootstrap.
        seed: Of the bootstrap.

    Returns:
        A row for each policy: `runs`, `mean`, `mean_lower`, `mean_upper`, `iqm`, `iqm_lower` and `iqm_upper`.
    """
    values = _by_policy(results, measure)
    return pd.DataFrame(
        {"policy": name, "runs": len(values[name]), "mean": values[name].mean()}
        | _interval("mean_", means.mean(axis=1))
        | {"iqm": _interquartile_mean(values[name].mean(axis=1))}
        | _interval("iqm_", _interquartile_mean(means))
        for name, means in _resampled(values, resamples, seed).items()
    )


def compare(results: pd.DataFrame, measure: str = "loss", *, resamples: int = 2000, seed: int = 0) -> pd.DataFrame:
    """The difference between every two policies, paired by episode.

    Args:
        results: The table from `evaluate_episodes`, or several joined.
        measure: The column to compare.
        resamples: The size of the bootstrap.
        seed: Of the bootstrap.

    Returns:
        A row for each `policy` and `reference`: the first's mean less the second's, `difference`; its standard error
        over episodes, `difference_se`; a central 90% bootstrap interval over episodes and training runs, `lower` and
        `upper`; and the share of episodes in which the first is the lower, `share_lower`.
    """
    values = _by_policy(results, measure)
    means, rows = _resampled(values, resamples, seed), []
    for name, reference in permutations(values, 2):
        paired = values[name].mean(axis=0) - values[reference].mean(axis=0)
        row = {"policy": name, "reference": reference, "difference": paired.mean()}
        row["difference_se"] = paired.std(ddof=1) / np.sqrt(len(paired))
        row |= _interval("", means[name].mean(axis=1) - means[reference].mean(axis=1))
        rows.append(row | {"share_lower": (paired < 0).mean()})
    return pd.DataFrame(rows)
