"""Optuna's best trial is partly luck. Run its ten best afresh, to see which is truly best."""

import numpy as np
import optuna

import rsel


def cost(reorder_at, order_up_to, seed=None):
    """The mean monthly cost of a stock policy over two years."""
    rng, level, total = np.random.default_rng(seed), order_up_to, 0.0
    for demand in rng.poisson(25, 24):
        if level < reorder_at:
            total, level = total + 32 + 3 * (order_up_to - level), order_up_to
        level -= demand
        total += max(level, 0) + 5 * max(-level, 0)
    return total / 24


def objective(trial):
    reorder_at = trial.suggest_int("reorder_at", 5, 40)
    return cost(reorder_at, trial.suggest_int("order_up_to", 41, 100), seed=trial.number)


optuna.logging.set_verbosity(optuna.logging.WARNING)
study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=1))
study.optimize(objective, n_trials=60)

trials = study.trials_dataframe().sort_values("value").filter(like="params_")
finalists = trials.rename(columns=lambda name: name.removeprefix("params_")).drop_duplicates()[:10]
result = rsel.select(cost, finalists, goal="min", delta=1, common_random_numbers=True)
print(f"Optuna's best, {study.best_params}, scored {study.best_value:.1f} once.")
print(result)
result.report("report.html")
