"""Print the figures of the named benchmarks as a Markdown table; fail if one misses its target."""

import importlib
import sys

if __name__ == "__main__":
    print("| what | figure | target | detail |\n|---|--:|---|---|")
    missed = False
    for name in sys.argv[1:]:
        for figure in importlib.import_module(name).figures():
            print(figure, flush=True)
            missed |= not figure.is_met
    sys.exit(missed)
