"""Trapping policies: baselines, forecasts, scoring, optimiser problems and reinforcement learning.

The names below, `policies.rl` and `policies.reference` are the public interface; the modules behind them may change.
"""

from policies.baselines import fixed, historical, no_trapping
from policies.forecasts import forecast
from policies.frontiers import frontier
from policies.policy import Policy, load
from policies.problem import ScheduleProblem
from policies.scoring import evaluate
from policies.search import optimise

__all__ = [
    "Policy",
    "ScheduleProblem",
    "evaluate",
    "fixed",
    "forecast",
    "frontier",
    "historical",
    "load",
    "no_trapping",
    "optimise",
]
