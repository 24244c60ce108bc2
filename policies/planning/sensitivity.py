"""Whether a recommendation survives other assumptions, and which uncertain parameters matter to it."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from greencrab_env import Scenario
from greencrab_env._support.cores import in_threads
from greencrab_env._support.progress import progress_bar
from greencrab_env.simulation.draws import EpisodeSampler
from policies.evaluation.episodes import Episodes, play
from policies.evaluation.scoring import standard_error
from policies.families import baselines
from policies.families.policy import Policy
from policies.search.tuning import STEPS, Search

_UNUSED = ("overdispersion", "age_", "size_at_age", "growth_year", "adult_log_size")
"""Parameters that only the fit reads."""


def other_futures(scenario: Scenario) -> dict[str, Scenario]:
    """The main doubts: the recruitment tail, the price, and the cost of the dearest gear."""
    recruitment, futures = scenario.recruitment, {}
    if recruitment.kind == "lognormal":
        futures["Recruitment only as in the fitted years"] = scenario.replace(recruitment={"kind": "resampled"})
        futures["Recruitment cap four times as high"] = scenario.replace(
            recruitment={"cap": min(4 * recruitment.cap, 1e7)}
        )
    else:
        if recruitment.boom_probability:
            futures["No boom years"] = scenario.replace(recruitment={"boom_probability": 0})
        more = min(max(2 * recruitment.boom_probability, 0.1), 1)
        futures[f"Boom years with chance {more:.0%}"] = scenario.replace(recruitment={"boom_probability": more})
    futures["Price of effort halved"] = scenario.replace(price=scenario.price / 2)
    futures["Price of effort doubled"] = scenario.replace(price=min(scenario.price * 2, 1e9))
    dearest = max(reversed(scenario.gears), key=lambda gear: gear.cost)
    dearer = dearest.model_copy(update={"cost": 2 * dearest.cost})
    gears = [dearer if gear is dearest else gear for gear in scenario.gears]
    return futures | {f"Cost of {dearest.name} sets doubled": scenario.replace(gears=gears)}


def capped_share(scenario: Scenario) -> float:
    """The share of years in which the fitted log-normal reaches the cap on recruits."""
    draws = EpisodeSampler(scenario).parameters
    excess = draws["recruit_log_mean"] - np.log(max(scenario.recruitment.cap, 1e-9))
    return float(ndtr(excess / np.maximum(draws["recruit_log_sd"], 1e-9)).mean())


def stress(policy: Policy, scenario: Scenario, episodes: int, seed: int, progress: bool = False) -> pd.DataFrame:
    """Score a policy, unchanged, in each other future: against the baselines and a constant effort tuned to it.

    `margin` is the best rival's loss less the policy's, so a positive margin means that the policy still wins.
    """
    futures = other_futures(scenario)

    def compare(doubt: str) -> dict[str, Any]:
        future = futures[doubt]
        rivals = {
            "none": baselines.no_trapping(future),
            "historical": baselines.historical(future),
            "constant": Search(future, seed).best("constant", STEPS["constant"] // 2),
        }
        own = play(policy, future, episodes, seed).loss
        losses = {name: play(rival, future, episodes, seed).loss for name, rival in rivals.items()}
        means = {name: loss.mean() for name, loss in losses.items()}
        rival = min(means, key=lambda name: means[name])
        margin = losses[rival] - own
        advance(1)
        row = {"doubt": doubt, "recommended": own.mean(), **means}
        return row | {"rival": rival, "margin": margin.mean(), "margin_se": standard_error(margin)}

    with progress_bar("Trying other futures", len(futures), progress) as advance:
        return pd.DataFrame(in_threads(compare, futures))


def influences(played: Episodes, scenario: Scenario) -> pd.DataFrame:
    """Each uncertain parameter's rank correlation with an episode's loss, the strongest first.

    `low` and `high` are the mean losses of the episodes that drew its lowest and its highest fifth.
    """
    draws, loss, rows = EpisodeSampler(scenario).parameters, pd.Series(played.loss), []
    for name, values in draws.items():
        if values.ndim > 1 or np.ptp(values[played.draw]) == 0 or name.startswith(_UNUSED):
            continue
        rank = pd.Series(values[played.draw]).rank(pct=True, method="first")
        correlation = rank.corr(loss.rank()) if loss.nunique() > 1 else 0.0
        rows.append((name, correlation, loss[rank <= 0.2].mean(), loss[rank > 0.8].mean()))
    table = pd.DataFrame(rows, columns=["parameter", "correlation", "low", "high"])
    return table.sort_values("correlation", key=abs, ascending=False, ignore_index=True)
