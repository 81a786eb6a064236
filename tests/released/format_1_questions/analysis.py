import json
import random

import rsel


def shop(tills, seed=None):
    dice = random.Random(seed)
    return {"wait": dice.gauss(12 / tills, 1), "sales": dice.gauss(9 - abs(tills - 3), 1)}


def show(result):
    print(json.dumps([result.chosen, result.samples, result.guaranteed]))


designs = [{"tills": tills} for tills in range(1, 5)]
sales = {"output": "sales", "goal": "max"}
aims = {"wait": {"goal": "min", "delta": 1}, "sales": {"goal": "max", "delta": 1}}
for keys in (
    sales | {"procedure": "envelope", "delta": 1, "top": 2},
    sales | {"procedure": "envelope", "delta": "10%"},
    sales | {"procedure": "envelope", "delta": 1, "baseline": designs[1]},
    {"procedure": "envelope", "objectives": aims},
    sales | {"procedure": "race", "delta": 1, "common_random_numbers": True},
    sales | {"procedure": "ocba", "budget": 90, "constraints": {"wait": {"max": 3.5}}},
    sales | {"procedure": "guided", "budget": 90, "delta": 2},
    sales | {"procedure": "fbkt", "budget": 90, "n0": 2},
    sales | {"procedure": "efg", "budget": 90, "plus": True},
    sales | {"procedure": "kg", "budget": 90},
    sales | {"procedure": "bi_pass", "budget": 90},
):
    show(rsel.select(shop, designs, cache="runs", **keys))

selection = rsel.Selection(designs, procedure="envelope", delta=1, cache="told", **sales)
while runs := selection.ask():
    for run in runs:
        selection.tell(run, shop(**run.design, seed=run.seed))
show(selection.result)
