"""The best constant effort by Optuna."""

import optuna

import policies

problem = policies.ScheduleProblem("constant", episodes=200)


def loss(trial: optuna.Trial) -> float:
    # Searching over square roots gives small efforts, and none at all, their fair share of the trials.
    roots = [
        trial.suggest_float(name, 0, high**0.5) for name, (_, high) in zip(problem.names, problem.bounds, strict=True)
    ]
    return problem([root**2 for root in roots])


optuna.logging.set_verbosity(optuna.logging.WARNING)
study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=0))
study.optimize(loss, n_trials=120)
print(f"sets {[round(root**2) for root in study.best_params.values()]}, loss {study.best_value:.3f}")
