import random
from pathlib import Path


def shop(tills, rent, seed=None):
    dice = random.Random(seed)
    with Path("calls.log").open("a") as log:
        log.write(f"{tills}\n")
    return {"wait": dice.gauss(12 / tills, 1), "sales": dice.gauss(9 - abs(tills - 3), 1)}
