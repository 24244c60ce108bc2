"""Trapping policies: baselines, forecasts, scoring, optimiser problems and reinforcement learning.

The names below, `policies.rl` and `policies.reference` are the public interface; the modules behind them may change.
"""

from policies.evaluation.comparisons import compare, summarise
from policies.evaluation.forecasts import forecast
from policies.evaluation.scoring import evaluate, evaluate_episodes
from policies.families.baselines import fixed, historical, no_trapping
from policies.families.coast import even_split, follow_catch
from policies.families.policy import Policy, load
from policies.search.explanation import Explanation, explain
from policies.search.frontiers import frontier
from policies.search.problem import ScheduleProblem
from policies.search.tuning import optimise

__all__ = [
    "Explanation",
    "Policy",
    "ScheduleProblem",
    "compare",
    "evaluate",
    "evaluate_episodes",
    "even_split",
    "explain",
    "fixed",
    "follow_catch",
    "forecast",
    "frontier",
    "historical",
    "load",
    "no_trapping",
    "optimise",
    "summarise",
]
