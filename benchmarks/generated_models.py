"""Small models that cross ways to hold state, to draw, to seed and to be called.

Each is known to be sound or faulty. The audit and the tests see which of them get a promise.
"""

import importlib
import random
import sys
import tempfile
import textwrap
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import chdir
from pathlib import Path
from typing import NamedTuple

import rsel

MEANS = [0.0, 0.8, 4.0]
DELTA = 0.5

# Each has what stands at the top of the file, and a body that turns `x` and `noise` into `value`.
SOUND_STATES = {
    "none": ("", "value = x + noise"),
    "a log": ("log = []", "value = x + noise\nlog.append(value)"),
    "a counter": ("calls = 0", "global calls\ncalls += 1\nvalue = x + noise"),
    "a log file": ("", "value = x + noise\nopen('trace.csv', 'a').write(f'{value}\\n')"),
    "a memo": ("memo = {}", "value = memo.setdefault(x, x * 1.0) + noise"),
    "data read once": (
        "data = None",
        "global data\nif data is None:\n    data = [0.0, 1.0]\nvalue = x * data[1] + noise",
    ),
    "a file of its own": (
        "",
        "path = pathlib.Path(f'in-{os.getpid()}-{threading.get_ident()}.txt')\n"
        "path.write_text(str(x))\nvalue = float(path.read_text()) + noise",
    ),
}
FAULTY_STATES = {
    "a list never emptied": (
        "waits = []",
        "waits.append(x + noise)\nvalue = sum(waits) / len(waits)",
    ),
    "totals": (
        "total = n = 0",
        "global total, n\ntotal += x + noise\nn += 1\nvalue = total / n",
    ),
    "a class attribute": (
        "class g:\n    waits = []",
        "g.waits.append(x + noise)\nvalue = statistics.fmean(g.waits)",
    ),
    "a default argument": (
        "def mean_so_far(new, seen=[]):\n    seen.append(new)\n    return sum(seen) / len(seen)",
        "value = mean_so_far(x + noise)",
    ),
    "a queue left over": (
        "queue = [0.0]",
        "queue[0] = value = 0.8 * queue[0] + 0.2 * (x + noise)",
    ),
    "a worn setting": (
        "shop = {'wear': 0.0}",
        "shop['wear'] += 0.2\nvalue = x + noise + min(shop['wear'], 30)",
    ),
    "built once": (
        "model = None",
        "global model\nif model is None:\n    model = {'x': x}\nvalue = model['x'] + noise",
    ),
    "a file of results": (
        "",
        "with open('waits.txt', 'a') as file:\n    file.write(f'{x + noise}\\n')\n"
        "value = statistics.fmean(map(float, open('waits.txt').read().split()))",
    ),
}
# Sound in one thread, and faulty in several workers.
SHARED_STATES = {
    "one input file": (
        "",
        "draft = pathlib.Path(f'draft-{os.getpid()}-{threading.get_ident()}')\n"
        "draft.write_text(str(x))\ndraft.replace('input.txt')\ntime.sleep(0.01)\n"
        "value = float(open('input.txt').read()) + noise",
    ),
}

_AWK = (
    "script = f'BEGIN {{ srand({SEED}); printf \"%.9f\", rand() * 3.4 - 1.7 }}'\n"
    "noise = float(subprocess.check_output(['awk', script]))"
)
_LIBC = "libc = ctypes.CDLL(None)\nlibc.erand48.restype = ctypes.c_double"
_IN_C = "noise = libc.erand48((ctypes.c_ushort * 3)(1, SEED >> 16, SEED % 65536)) * 3.4 - 1.7"
_IN_A_THREAD = (
    "with concurrent.futures.ThreadPoolExecutor(1) as pool:\n"
    "    noise = pool.submit(lambda: random.Random(SEED).gauss(0, 1)).result()"
)
# Each has what stands at the top, the argument that it takes, and lines that draw `noise`.
SOUND_DRAWS = {
    "rng": ("", "rng", "noise = rng.normal()"),
    "a spawned stream": ("", "rng", "noise = rng.spawn(1)[0].normal()"),
    "Random(seed)": ("", "seed", "noise = random.Random(seed + 0).gauss(0, 1)"),
    "default_rng(seed)": ("", "seed", "noise = np.random.default_rng(seed).normal()"),
    "np.random.seed(seed)": ("", "seed: int", "np.random.seed(seed)\nnoise = np.random.normal()"),
    "random": ("", "", "noise = random.gauss(0, 1)"),
    "numpy.random": ("", "", "noise = np.random.normal()"),
    "a program": ("", "seed: int", _AWK.replace("SEED", "seed")),
    "compiled code": (_LIBC, "seed: int", _IN_C.replace("SEED", "seed")),
    "a thread": ("", "seed: int", _IN_A_THREAD.replace("SEED", "seed")),
    "an idle fixed seed": ("", "rng", "random.Random(0)\nnoise = rng.normal()"),
    "Random()": ("", "", "noise = random.Random().gauss(0, 1)"),
    "default_rng()": ("", "", "noise = np.random.default_rng().normal()"),
    "the clock": ("", "", "noise = np.random.RandomState(time.time_ns() % 2**32).normal()"),
    "the system": ("", "", "noise = random.SystemRandom().gauss(0, 1)"),
    "an unseeded program": ("", "", _AWK.replace("SEED", "time.time_ns() % 2**31")),
    "an unseeded global": ("own = np.random.default_rng()", "", "noise = own.normal()"),
}
FAULTY_DRAWS = {
    "Random(42)": ("", "", "noise = random.Random(42).gauss(0, 1) * (1 + 3 * x)"),
    "np.random.seed(x)": ("", "", "np.random.seed(int(10 * x))\nnoise = 3 * np.random.normal()"),
    "half fixed": ("", "rng", "noise = np.random.default_rng(4).normal() * x + rng.normal()"),
    "a fixed program": ("", "", _AWK.replace("SEED", "int(9 * x) + 5")),
    "fixed compiled code": (_LIBC, "", _IN_C.replace("SEED", "(int(x * 1e4) + 77)")),
    "a fixed thread": ("", "", _IN_A_THREAD.replace("SEED", "int(10 * x)")),
}
# In threads, these are made one at a time.
_GLOBAL_DRAWS = ("random", "numpy.random", "np.random.seed(seed)")
# Sound in one process, and faulty in several.
SHARED_DRAWS = {
    "a seeded global": ("own = random.Random(1)", "", "noise = own.gauss(0, 1)"),
}

# Each has the function's first arguments, and a line that gives `x`.
CALLS = {
    "design": ("design", "x = design['x']"),
    "column": ("x", ""),
    "keyword": ("*, x", ""),
}
WORKERS = ("this process", "this process", "this process", "processes", "threads")
STATES = SOUND_STATES | FAULTY_STATES | SHARED_STATES
DRAWS = SOUND_DRAWS | FAULTY_DRAWS | SHARED_DRAWS
_IMPORTS = (
    "import concurrent.futures, ctypes, os, pathlib, random, statistics, subprocess, threading\n"
    "import time\nimport numpy as np"
)


class Model(NamedTuple):
    state: str
    draw: str
    call: str = "design"
    workers: str = "this process"
    seed: int = 1

    @property
    def is_faulty(self) -> bool:
        takes_turns = self.workers == "threads" and self.draw in _GLOBAL_DRAWS
        return (
            self.state in FAULTY_STATES
            or self.draw in FAULTY_DRAWS
            or (self.state in SHARED_STATES and self.workers != "this process" and not takes_turns)
            or (self.draw in SHARED_DRAWS and self.workers == "processes")
        )

    @property
    def source(self) -> str:
        (state_top, use), (draw_top, seed, draw) = STATES[self.state], DRAWS[self.draw]
        first, unpack = CALLS[self.call]
        body = textwrap.indent("\n".join([unpack, draw, use, "return value"]), "    ")
        arguments = ", ".join(filter(None, [first, seed]))
        return "\n".join([_IMPORTS, state_top, draw_top, f"def simulate({arguments}):", body, ""])


def generated(count: int, seed: int) -> list[Model]:
    """Sound and faulty ones in turn."""
    dice, models = random.Random(seed), list[Model]()
    while len(models) < count:
        choices = (dice.choice(list(ways)) for ways in (STATES, DRAWS, CALLS, WORKERS))
        model = Model(*choices, seed=dice.randrange(10**6))
        if model.is_faulty == bool(len(models) % 2):
            models.append(model)
    return models


def select_with(model: Model, **keys: object) -> rsel.Result:
    """In a folder of its own, with the designs in an order that its seed picks."""
    designs = [{"x": x} for x in random.Random(model.seed).sample(MEANS, len(MEANS))]
    with (
        tempfile.TemporaryDirectory() as folder,
        chdir(folder),
        warnings.catch_warnings(action="ignore"),
        ThreadPoolExecutor(2) as threads,
    ):
        name = f"model_{Path(folder).name}"
        Path(f"{name}.py").write_text(model.source)
        sys.path.insert(0, folder)
        workers = {"processes": {"workers": 2}, "threads": {"executor": threads}}
        keys = {"goal": "min", "delta": DELTA, "max_samples": 2000, "seed": model.seed} | keys
        try:
            simulate = importlib.import_module(name).simulate
            return rsel.select(simulate, designs, **keys, **workers.get(model.workers, {}))
        finally:
            sys.path.remove(folder)
            sys.modules.pop(name, None)


def is_promised(result: rsel.Result) -> bool:
    """Also where max_samples ended the study, and a wider δ is certified."""
    return result.guaranteed or result.certified_delta is not None


def is_wrong(result: rsel.Result) -> bool:
    return result.best["x"] > min(MEANS) + max(DELTA, result.certified_delta or 0)
