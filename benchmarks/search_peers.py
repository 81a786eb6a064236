"""`search` beside CMA-ES, Optuna's TPE and ASTRO-DF at equal budgets, for docs/spaces.md.

Answers are kept in results/search_peers/, so that a stopped run goes on. `search`'s are made anew
whenever its source changes. Arguments name the solvers to run; without any, the table is written.
"""

import json
import sys
import warnings
from collections.abc import Callable
from itertools import product

import numpy as np
from measure import ROOT, publish
from search_problems import HELD_OUT, TUNED_ON, Problem, problem_named, simopts
from threadpoolctl import threadpool_limits

import rsel
from rsel.base.arrays import Floats
from rsel.base.hashing import source_digest

MACROREPLICATIONS, FIRST_SEED = 20, 1000
_GENERATION, _TRIALS, _SEEDS = 25, 200, 2**31


def search(name: str, seed: int) -> Floats:
    problem = problem_named(name)
    columns = {f"x{place}": rsel.Range(*ends) for place, ends in enumerate(problem.ends)}
    result = rsel.select(
        lambda design, rng: problem.run(
            np.array([*design.values()], float), int(rng.integers(_SEEDS))
        ),
        rsel.Space(columns, where=problem.where),
        goal="min",
        budget=problem.budget,
        common_random_numbers=problem.is_simopts,
        seed=seed,
        verify=False,
        log=False,
    )
    assert result.samples <= problem.budget
    return np.array([*result.best.values()], float)


def cma_es(name: str, seed: int) -> Floats:
    """From a random start, answering with its mean."""
    from cmaes import CMA

    problem, dice = problem_named(name), np.random.default_rng(seed)
    size = max(2, len(problem.ends))  # It takes no fewer.
    cube = np.tile([0.0, 1.0], (size, 1))
    solver = CMA(dice.uniform(0.2, 0.8, size), 0.3, cube, seed=seed, population_size=_GENERATION)
    for _ in range(problem.budget // _GENERATION):
        seeds = dice.integers(_SEEDS, size=_GENERATION)
        seeds = np.full(_GENERATION, seeds[0]) if problem.is_simopts else seeds
        asked = zip([solver.ask() for _ in seeds], seeds.tolist(), strict=True)
        solver.tell([(units, problem.run(_at(problem, units), own)) for units, own in asked])
    return _at(problem, solver.mean)


def tpe(name: str, seed: int) -> Floats:
    """Each trial is the mean of an equal share of the budget, and the best trial is the answer."""
    import optuna

    problem, dice = problem_named(name), np.random.default_rng(seed)

    def objective(trial: optuna.Trial) -> float:
        suggest = trial.suggest_int if problem.is_whole else trial.suggest_float
        x = np.array(
            [suggest(f"x{place}", *ends) for place, ends in enumerate(problem.ends)], float
        )
        seeds = dice.integers(_SEEDS, size=problem.budget // _TRIALS).tolist()
        return float(np.mean([problem.run(x, own) for own in seeds]))

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    study.optimize(objective, n_trials=_TRIALS)
    return np.array([*study.best_params.values()], float)


def astro_df(name: str, seed: int) -> Floats:
    """At SimOpt's defaults, from the problem's own first solution."""
    from simopt.experiment.run_solver import _run_mrep
    from simopt.solvers.astrodf import ASTRODF

    steps, _ = _run_mrep(ASTRODF(), simopts(name), seed)
    x = np.array(steps["solution"].iloc[-1], float)
    return x.round() if problem_named(name).is_whole else x


SOLVERS: dict[str, Callable[[str, int], Floats]] = {
    "search": search,
    "CMA-ES": cma_es,
    "TPE": tpe,
    "ASTRO-DF": astro_df,
}


def _at(problem: Problem, units: Floats) -> Floats:
    low, high = np.array(problem.ends, float).T
    x = low + np.clip(units[: len(low)], 0, 1) * (high - low)
    return x.round() if problem.is_whole else x


def means(solver: str, name: str) -> list[float]:
    """The true or judged mean of each macroreplication's answer."""
    if solver == "ASTRO-DF" and not problem_named(name).is_simopts:
        return []
    version = source_digest("rsel.procedures.search.stage") if solver == "search" else ""
    path = ROOT / "results" / "search_peers" / f"{solver}{version}" / f"{name}.json"
    found = json.loads(path.read_text()) if path.exists() else []
    path.parent.mkdir(parents=True, exist_ok=True)
    for seed in range(FIRST_SEED + len(found), FIRST_SEED + MACROREPLICATIONS):
        found.append(float(problem_named(name).mean(SOLVERS[solver](name, seed))))
        path.write_text(json.dumps(found))
    return found


def table() -> list[str]:
    lines = [f"| problem | {' | '.join(SOLVERS)} | `search` over the best peer |"]
    lines.append("|---|" + "--:|" * (len(SOLVERS) + 1))
    for heading, names in (("tuned on", TUNED_ON), ("held out", HELD_OUT)):
        lines.append(f"| *{heading}* |" + " |" * (len(SOLVERS) + 1))
        for name in names:
            found = [means(solver, name) for solver in SOLVERS]
            optimum = problem_named(name).optimum
            optimum = min(min(own) for own in found if own) if optimum is None else optimum
            ours, *peers = [np.median(own) - optimum if own else np.nan for own in found]
            best = np.nanmin(peers)
            ratio = 1.0 if np.isclose(ours, best) else ours / best if best else np.inf
            cells = ["" if np.isnan(x) else f"{float(f'{x:.2g}'):,.10g}" for x in (ours, *peers)]
            cells.append(f"**{ratio:.2f}**" if ratio > 1 else f"{ratio:.2f}")
            lines.append(f"| {name} | {' | '.join(cells)} |")
    return lines


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        for each, solver in product((*TUNED_ON, *HELD_OUT), sys.argv[1:]):
            print(each, solver, np.median(means(solver, each) or [np.nan]), flush=True)
        if not sys.argv[1:]:
            publish("<!-- peers -->", table(), "spaces.md")
