"""The best constant effort by SciPy, with exact gradients and a budget constraint."""

from scipy.optimize import minimize

import policies
from greencrab_env import Scenario

problem = policies.ScheduleProblem("constant", Scenario(budget=4000), episodes=200)
within_budget = {"type": "ineq", "fun": problem.budget_left}
found = minimize(problem, [20, 20, 20], jac=problem.gradient, bounds=problem.bounds, constraints=within_budget)
print(f"sets {found.x.round()}, loss {found.fun:.3f}")
