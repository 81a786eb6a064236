import json
import random

import rsel


def shop(tills, seed=None):
    dice = random.Random(seed)
    wait = dice.expovariate(tills / 12)
    return {"wait": wait, "late": wait > 9, "sales": dice.gauss(9 - abs(tills - 3), 1)}


def show(result):
    print(json.dumps([result.chosen, result.samples, result.guaranteed]))


space = rsel.Space({"tills": rsel.Range(1, 6)}, where="tills != 5", derived={"rent": "10 * tills"})
sales = {"output": "sales", "goal": "max"}
aims = {"rent": {"goal": "min"}, "sales": {"goal": "max", "delta": 1}}
for keys in (
    sales | {"delta": 0.5},
    sales | {"delta": 0.5, "top": 2, "common_random_numbers": True},
    sales | {"delta": "10%", "baseline": {"tills": 2}},
    sales | {"budget": 90},
    {"output": "wait", "goal": "min", "delta": 1.5, "bounds": [0, None]},
    {"output": "rent", "goal": "min", "constraints": {"late": {"max": 0.2, "tolerance": 0.08}}},
    {"objectives": aims},
):
    show(rsel.select(shop, space, procedure="adaptive", cache="runs", spare_runs=False, **keys))

# A search's path depends on the machine's linear algebra, so only its answer is shown.
wide = rsel.Space({"tills": rsel.Range(1.0, 9.0)})
found = rsel.select(shop, wide, procedure="search", budget=300, cache="searched", **sales)
print(json.dumps([round(found.best["tills"]), found.samples <= 300]))
