"""What a newcomer waits for, beside the time that importing pandas takes."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial

from measure import Figure, race

SELECT = """
import rsel
print(rsel.select(lambda mean, rng: rng.normal(mean), [3.0, 1.0, 2.0], goal="min", delta=0.5))
"""


def python(folder: str, *words: str) -> None:
    with tempfile.TemporaryDirectory() as nothing_compiled:
        environment = os.environ | {"NUMBA_CACHE_DIR": nothing_compiled}
        command = [sys.executable, *words]
        subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)


def figures() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        python(folder, "-m", "rsel", "init")
        pandas, first, again = race(
            partial(python, folder, "-c", "import pandas"),
            partial(python, folder, "-c", SELECT),
            partial(python, folder, "-m", "rsel", "run", "study.yaml"),
            rounds=9,
        )
    for what, spent, target in (
        ("a first three-design `rsel.select`, nothing compiled", first, 3),
        ("an unchanged `rsel run` of the starter study", again, 1.5),
    ):
        detail = f"{spent:.2f} against {pandas:.2f} s"
        yield Figure(f"{what}, over `import pandas`", spent / pandas, detail, at_most=target)
