import numpy as np
import pandas as pd
import pytest
from scipy import stats

import policies
from greencrab_env import InputError, Scenario


def table(**losses):
    """From each policy's losses (run, episode)."""
    return pd.DataFrame(
        {"policy": name, "run": run, "episode": episode, "loss": loss}
        for name, values in losses.items()
        for (run, episode), loss in np.ndenumerate(values)
    )


def test_the_interquartile_mean_ignores_a_failed_run_and_the_intervals_are_scipy_s():
    runs = np.append(np.random.default_rng(0).normal(10, 1, 11), 40)
    row = policies.summarise(table(mine=np.tile(runs[:, None], 3))).iloc[0]
    assert (row.runs, row["mean"], row.iqm) == pytest.approx((12, runs.mean(), stats.trim_mean(runs, 0.25)))
    for name, statistic in (("mean", np.mean), ("iqm", lambda values, axis: stats.trim_mean(values, 0.25, axis))):
        interval = stats.bootstrap([runs], statistic, confidence_level=0.9, method="percentile", random_state=0)
        assert (row[f"{name}_lower"], row[f"{name}_upper"]) == pytest.approx(interval.confidence_interval, rel=0.02)


def test_differences_are_paired_by_episode():
    luck, noise = np.random.default_rng(1).normal(size=(2, 1, 400))
    first, second = 10 * luck, 10 * luck + 1 + noise
    row = policies.compare(table(a=first, b=second)).set_index(["policy", "reference"]).loc["b", "a"]
    test = stats.ttest_rel(second[0], first[0])
    assert row.difference / row.difference_se == pytest.approx(test.statistic)
    assert (row.lower, row.upper) == pytest.approx(test.confidence_interval(0.9), abs=0.01)
    assert row.share_lower == (noise < -1).mean()


def test_several_runs_go_from_scoring_to_a_summary():
    runs = [policies.fixed([0, 0, sets], Scenario(years=1)) for sets in (10, 20, 60)]
    results = policies.evaluate_episodes({"mine": runs, "none": policies.no_trapping()}, episodes=5)
    assert policies.summarise(results, "cost")[["runs", "mean"]].to_numpy().tolist() == [[3, 120], [1, 0]]
    for broken, message in ((results[1:], "different episodes"), (pd.concat([results] * 2), "twice")):
        with pytest.raises(InputError, match=message):
            policies.compare(broken)
    with pytest.raises(InputError, match="no column 'profit'"):
        policies.summarise(results, "profit")
