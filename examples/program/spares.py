"""A stand-in for any program: it takes arguments, and prints its result on the last line."""

import argparse
import json
import random

parser = argparse.ArgumentParser()
parser.add_argument("--spares", type=int)
parser.add_argument("--seed", type=int)
arguments = parser.parse_args()
random.seed(arguments.seed)

print("Simulating 200 months of breakdowns")
breakdowns = [sum(random.random() < 0.1 for _ in range(30)) for _ in range(200)]
short = sum(max(0, count - arguments.spares) for count in breakdowns) / len(breakdowns)
print(json.dumps({"cost": 10 * arguments.spares + 80 * short, "short": short}))
