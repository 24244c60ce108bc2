"""The best constant effort by CMA-ES."""

import cma
import numpy as np

import policies

problem = policies.ScheduleProblem("constant", episodes=200)
low, high = np.transpose(problem.bounds)
search = cma.CMAEvolutionStrategy(high / 4, 40, {"bounds": [low, high], "seed": 1, "maxfevals": 400, "verbose": -9})
while not search.stop():
    candidates = search.ask()
    search.tell(candidates, problem.batch(candidates).tolist())
print(f"sets {search.result.xbest.round()}, loss {search.result.fbest:.3f}")
