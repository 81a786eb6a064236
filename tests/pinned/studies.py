"""The studies whose results are pinned: tables of runs, and built-in models with many designs."""

import numpy as np
import pandas as pd

LIMIT = {"wait": {"max": 3.4, "tolerance": 0.3}}
TABLES = {
    "problem": {"observations": "apart.csv", "goal": "min", "output": "cost"},
    "delta": 1.0,
    "procedures": {"adaptive": {}, "envelope": {}, "kn": {"n0": 10}, "subset": {"n0": "all"}},
    "cases": {
        "plain": {},
        "too short": {"delta": 0.1},
        "paired": {"problem.observations": "paired.csv", "only": ["adaptive", "subset"]},
        "limit": {"constraints": LIMIT, "only": ["adaptive", "envelope"]},
        "top": {"top": 2, "delta": 0.1, "only": ["adaptive", "envelope"]},
        "pairs": {"comparisons": {"kind": "pairs"}},
    },
}
MANY_DESIGNS = {
    "problem": {"model": "normal", "means": "monotone", "designs": 250, "gap": 0.02},
    "delta": 0.3,
    "procedures": {"adaptive": {}, "envelope": {}, "race": {}},
    "cases": {
        "many": {},
        "common": {"common_random_numbers": True, "problem.correlation": 0.8},
        "nominees": {"problem.designs": 1200, "delta": 0.08, "only": ["adaptive"]},
    },
}
REPEATED = {
    "macroreplications": 3,
    "problem": {"model": "normal", "means": "slippage", "designs": 6, "gap": 0.5},
    "procedures": {
        "adaptive": {"delta": 0.5},
        "race": {"delta": 0.5},
        "subset": {},
        "gsp": {"delta": 0.5, "n0": 10},
        "nsgs": {"delta": 0.5, "n0": "auto"},
        "four_stage": {"delta": 0.5, "n0": 10, "budget": 150, "keep": 2},
        "guided": {"delta": 0.5, "budget": 400},
        "search": {"delta": 0.5, "budget": 400},
    },
}
STUDIES = {"tables": TABLES, "many_designs": MANY_DESIGNS, "repeated": REPEATED}


def write_tables(folder):
    rng = np.random.default_rng(5)
    shared = rng.normal(size=60)
    apart = []
    paired = []
    for number, name in enumerate("abcd"):
        for run in range(60 - 7 * number):
            cost = 10 + 0.7 * number + rng.normal()
            wait = 4 - 0.8 * number + rng.normal(0, 0.5)
            apart.append({"design": name, "run": run + 1, "cost": cost, "wait": wait})
            paired.append({"design": name, "seed": run + 1, "cost": cost + 3 * shared[run]})
    pd.DataFrame(apart).to_csv(folder.path / "apart.csv", index=False)
    pd.DataFrame(paired).to_csv(folder.path / "paired.csv", index=False)


def run_study(name, folder):
    """Run a study, and return its tables of results by their files' names."""
    write_tables(folder)
    folder.write("study.yaml", STUDIES[name])
    folder.run()
    files = sorted(folder.result("summary.csv").parent.glob("*.csv"))
    return {file.name: pd.read_csv(file).drop(columns="seconds", errors="ignore") for file in files}
