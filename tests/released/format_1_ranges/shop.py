import random
from pathlib import Path


def shop(tills, rule, seed=None):
    dice = random.Random(seed)
    with Path("calls.log").open("a") as log:
        log.write(f"{tills}\n")
    wait = dice.expovariate(tills / (12 if rule == "fifo" else 10))
    return {"wait": wait, "sales": dice.gauss(9 - abs(tills - 3), 1)}
