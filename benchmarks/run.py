"""Print the figures of the named benchmarks as a Markdown table; fail on a clear miss."""

import compileall
import importlib
import sys

from measure import ROOM_FOR_NOISE, ROOT

if __name__ == "__main__":
    compileall.compile_dir(ROOT / "rsel", quiet=1)  # As pip has done for the other libraries.
    print("| what | figure | target | detail |\n|---|--:|---|---|")
    missed = False
    for name in sys.argv[1:]:
        for figure in importlib.import_module(name).figures():
            print(figure, flush=True)
            missed |= not figure.is_within(ROOM_FOR_NOISE)
    sys.exit(missed)
