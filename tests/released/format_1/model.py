import os
import time
from pathlib import Path


def simulate(design, rng):
    value = design["x"] + rng.normal()
    time.sleep(float(os.environ.get("PAUSE", 0)))
    with Path("calls.log").open("a") as log:
        log.write(f"{design['x']} {value!r}\n")
    return {"cost": value, "gain": -value}
