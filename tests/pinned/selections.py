"""The selections whose results are pinned: every procedure, question and kind of output."""

import warnings
from itertools import product

import numpy as np

import rsel


def normal(mean, rng, n):
    """Under common random numbers, the designs share most of their noise."""
    noise = rng.normal(size=(8, n))
    return mean + 0.9 * noise[7] + 0.45 * noise[int(mean * 10) % 7]


def skewed(mean, rng, n):
    return mean * rng.lognormal(0, 1, n)


def lottery(mean, rng, n):
    return (rng.random(n) < 0.2) * rng.exponential(5 * mean, n)


def yes_or_no(chance, rng, n):
    return rng.random(n) < chance


def share(mean, rng, n):
    return rng.beta(8 * mean, 8 * (1 - mean), n)


def constant(mean, rng, n):
    return np.full(n, mean)


def shop(design, rng, n):
    tills = design["tills"]
    noise = rng.normal(size=(8, n))
    return {
        "cost": 20 + (tills - 3) ** 2 / 2 + 0.9 * noise[7] + 0.45 * noise[tills],
        "wait": rng.gamma(9, 1 / tills, n),
        "is_late": rng.random(n) < 0.6 / tills,
    }


def bowl(design, rng, n):
    x = design["x"]
    y = design["y"]
    return {
        "loss": 5 + ((x - 7) ** 2 + (y - 4) ** 2) / 6 + rng.normal(0, 0.5, n),
        "load": x + rng.normal(0, 0.3, n),
    }


MEANS = [1.3, 1.0, 1.9, 1.5, 1.1]
CHANCES = [0.3, 0.15, 0.5]
SHOPS = [{"tills": tills, "rent": 10 * tills} for tills in range(1, 7)]
GRID = [{"x": x, "y": y, "price": x + y} for x, y in product(range(12), range(10))]
SPACE = rsel.Space({"x": rsel.Range(0.0, 12.0), "y": rsel.Range(0, 9)})
COMMON = {"common_random_numbers": True}
DELTA = {"delta": 0.4}
BUDGET = {"budget": 300}

PROCEDURES = {
    **dict.fromkeys(["adaptive", "envelope", "race", "rinott", "subset", "nsgs"], DELTA),
    **dict.fromkeys(["kn", "kn_plus", "kn_plus_plus", "mss", "three_stage"], DELTA),
    **dict.fromkeys(["ocba", "halving", "equal", "guided", "fbkt", "efg", "kg"], BUDGET),
    **dict.fromkeys(["bi_pass", "search"], BUDGET),
    "hayter": DELTA | {"sd": 1},
    "gsp": DELTA | {"n0": 10, "batch_size": 5, "max_rounds": 3},
    "kt": DELTA | {"n0": 10, "group_size": 3},
    "two_stage": {"budget": 150, "keep": 1},
    "four_stage": DELTA | {"n0": 10, "budget": 150, "keep": 2},
}
ON_COST = {"output": "cost", "goal": "min", "delta": 0.4}
SHORT_WAIT = {"wait": {"max": 2.6, "tolerance": 0.3}}
TRADE_OFF = {"cost": {"goal": "min", "delta": 0.6}, "wait": {"goal": "min", "delta": 0.6}}
QUESTIONS = {
    "limit": ON_COST | {"constraints": SHORT_WAIT},
    "limit on a column": ON_COST | {"constraints": {"rent": {"min": 40}}},
    "limit on a chance": ON_COST | {"constraints": {"is_late": {"max": 0.25, "tolerance": 0.1}}},
    "two-sided limit": ON_COST | {"constraints": {"wait": {"min": 1, "max": 4, "tolerance": 0.4}}},
    "impossible limit": ON_COST | {"constraints": {"wait": {"max": 0.5, "tolerance": 0.2}}},
    "cheapest": {"output": "rent", "goal": "min", "constraints": SHORT_WAIT},
    "top": ON_COST | {"top": 2},
    "baseline beaten": ON_COST | {"baseline": SHOPS[0]},
    "baseline kept": ON_COST | {"baseline": SHOPS[2]},
    "share": ON_COST | {"delta": "2%"},
    "largest share": ON_COST | {"delta": "2%", "goal": "max"},
    "trade-off": {"objectives": TRADE_OFF},
}
ON_LOSS = {"output": "loss", "goal": "min"}
LIGHT_LOAD = {"load": {"max": 5.5, "tolerance": 0.3}}
SEARCHES = {
    "guess": ON_LOSS | BUDGET,
    "promise": ON_LOSS | {"budget": 600, "delta": 0.5},
    "promise out of reach": ON_LOSS | {"budget": 200, "delta": 0.02},
    "limit": ON_LOSS | {"budget": 600, "delta": 0.5, "constraints": LIGHT_LOAD},
    "baseline": ON_LOSS | BUDGET | {"baseline": {"x": 1, "y": 1}},
    "common": ON_LOSS | {"budget": 400, "delta": 0.5} | COMMON,
}


def _each_procedure():
    for name, keys in PROCEDURES.items():
        keys = keys | {"procedure": name, "goal": "min"}
        yield name, normal, MEANS, keys
        yield f"{name}, common, max", normal, MEANS, keys | COMMON | {"goal": "max"}
        yield f"{name}, capped", normal, MEANS, keys | {"max_samples": 120}
    for name in ("rinott", "nsgs", "kn", "mss"):
        keys = DELTA | {"procedure": name, "goal": "min", "n0": "auto"}
        yield f"{name}, pilot", normal, MEANS, keys


def _each_kind_of_output():
    for name in ("adaptive", "envelope", "race", "kn"):
        keys = {"procedure": name, "goal": "min"}
        yield f"{name}, skewed", skewed, [1, 2, 1.8], keys | DELTA
        yield f"{name}, lottery", lottery, [1, 2, 1.2], keys | {"delta": 0.8, "goal": "max"}
        yield f"{name}, yes or no", yes_or_no, CHANCES, keys | {"delta": 0.1}
        yield f"{name}, yes or no, common", yes_or_no, CHANCES, keys | {"delta": 0.1} | COMMON
        yield f"{name}, constant", constant, MEANS, keys | DELTA | {"allow": ["deterministic"]}
        yield f"{name}, one design", normal, [1.0], keys | DELTA
    for name in ("adaptive", "envelope", "race"):
        keys = {"procedure": name, "goal": "max"}
        bounded = keys | {"delta": 0.15, "bounds": [0, 1]}
        yield f"{name}, bounded", share, CHANCES, bounded
        yield f"{name}, bounded, common", share, CHANCES, bounded | COMMON
        yield f"{name}, no delta", normal, MEANS, keys | {"max_samples": 400}
        yield f"{name}, two designs", normal, MEANS[:2], keys | DELTA
        many = [step / 10 for step in range(40)]
        yield f"{name}, 40 designs, common", normal, many, keys | DELTA | COMMON
        yield f"{name}, sampled", normal, many, keys | DELTA | {"sample_size": 12}
    keys = {"procedure": "adaptive", "goal": "min"}
    yield "adaptive, one end", skewed, [0.01, 1, 2], keys | DELTA | {"bounds": [0, None]}
    yield "adaptive, budget", normal, MEANS, keys | BUDGET
    yield "adaptive, budget, common", normal, MEANS, keys | BUDGET | COMMON
    yield "adaptive, budget too small", normal, MEANS, keys | {"budget": 4}
    yield "adaptive, budget, lottery", lottery, [1, 2, 1.2], keys | BUDGET
    yield "adaptive, budget ends first", normal, MEANS, keys | {"budget": 200, "delta": 0.02}


def _each_question():
    for (question, keys), name in product(QUESTIONS.items(), ("adaptive", "envelope")):
        keys = keys | {"procedure": name}
        yield f"{name}, {question}", shop, SHOPS, keys
        yield f"{name}, {question}, common", shop, SHOPS, keys | COMMON
    for question in ("limit", "cheapest", "top", "baseline beaten", "trade-off"):
        keys = QUESTIONS[question] | {"procedure": "adaptive"}
        yield f"adaptive, {question}, budget", shop, SHOPS, keys | {"budget": 90}
        yield f"adaptive, {question}, capped", shop, SHOPS, keys | {"max_samples": 70}
    for question in ("limit", "top", "trade-off"):
        keys = QUESTIONS[question] | BUDGET | {"procedure": "ocba"}
        yield f"ocba, {question}", shop, SHOPS, keys


def _each_search():
    for (question, keys), kind in product(SEARCHES.items(), ("list", "space")):
        designs = {"list": GRID, "space": SPACE}[kind]
        yield f"search, {kind}, {question}", bowl, designs, keys | {"procedure": "search"}
    yield "search, list, top", bowl, GRID, SEARCHES["promise"] | {"procedure": "search", "top": 2}
    yield "guided, promise", bowl, GRID, SEARCHES["promise"] | {"procedure": "guided"}
    sampled = ON_LOSS | DELTA | {"procedure": "adaptive", "sample_size": 15}
    yield "adaptive, sampled from a space", bowl, SPACE, sampled


SELECTIONS = {
    name: (simulate, designs, keys)
    for group in (_each_procedure, _each_kind_of_output, _each_question, _each_search)
    for name, simulate, designs, keys in group()
}


def select(name, seed):
    simulate, designs, keys = SELECTIONS[name]
    with warnings.catch_warnings(action="ignore", category=rsel.RselWarning):
        return rsel.select(simulate, designs, seed=seed, batch=64, verify=False, log=False, **keys)
