"""The trade-off between crabs and cost by pymoo's NSGA-II, and the best point on it at the scenario's price."""

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

import policies

problem = policies.ScheduleProblem("constant", episodes=200)
limits = np.array([high for _, high in problem.bounds])


class TwoObjectives(Problem):
    def _evaluate(self, roots: np.ndarray, out: dict) -> None:
        # Searching over square roots puts more of the front at small efforts, where it bends most.
        out["F"] = np.array([problem.objectives(limits * root**2) for root in roots])
        out["G"] = out["F"][:, 1] - 500  # Cost units a period: about twice the historical effort.


front = minimize(TwoObjectives(n_var=3, n_obj=2, n_ieq_constr=1, xl=0, xu=1), NSGA2(pop_size=20), ("n_gen", 25), seed=1)
losses = front.F @ [1, problem.scenario.price]
sets = limits * front.X[losses.argmin()] ** 2
print(f"{len(losses)} points on the front; sets {sets.round()}, loss {losses.min():.3f}")
