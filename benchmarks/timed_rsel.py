"""The `rsel` command, which also notes the processor time that the kernels take."""

import atexit
import gc
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rsel.cli import GC_THRESHOLD, main

spent: list[float] = []


def timed(simulate: Callable[..., Any]) -> Callable[..., Any]:
    def wrapper(*arguments: Any) -> Any:
        started = time.thread_time()
        values = simulate(*arguments)
        spent.append(time.thread_time() - started)
        return values

    return wrapper


if __name__ == "__main__":
    gc.set_threshold(GC_THRESHOLD)  # As `rsel run` does before these imports.
    from rsel.models.lines import Line
    from rsel.models.mm1 import MM1

    MM1.simulate, Line.simulate = timed(MM1.simulate), timed(Line.simulate)
    atexit.register(lambda: Path("kernel_seconds").write_text(str(sum(spent))))
    main()
