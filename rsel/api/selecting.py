"""`rsel.select`: a whole procedure in memory, with the same results as the workflow."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from rsel.api.own_function import OwnFunction
from rsel.api.result import Result
from rsel.base import limits
from rsel.base.arrays import Ints
from rsel.base.errors import RselError, RselWarning, brief
from rsel.base.names import plain_key
from rsel.base.settings import Count, Goal, Settings
from rsel.decision.decision import Decision
from rsel.models.streams import Stream
from rsel.procedures.base import Procedure
from rsel.procedures.catalog import default_procedure, procedure_named
from rsel.procedures.running import run_procedure
from rsel.simulators.workers import Workers
from rsel.study.problem import OBSERVATIONS
from rsel.study.schema import Seed
from rsel.tables.designs import Row


class _Options(Settings):
    goal: Goal
    seed: Seed
    workers: Count | None = Field(le=10_000)
    batch: Count | None = Field(le=10**6)
    output: str | None
    common_random_numbers: bool
    verify: bool


def select(
    simulate: Callable[..., Any],
    designs: Iterable[Any],
    *,
    goal: str,
    procedure: str | None = None,
    seed: int = 1,
    output: str | None = None,
    batch: int | None = None,
    common_random_numbers: bool = False,
    workers: int | None = None,
    executor: Executor | None = None,
    cache: str | os.PathLike[str] | bool | None = None,
    depends_on: Iterable[str | os.PathLike[str]] = (),
    verify: bool = True,
    progress: bool = False,
    **settings: Any,
) -> Result:
    """Find the best of `designs` by running `simulate(design, rng)` as often as needed.

    Args:
        simulate: Returns a number, or a mapping from which `output` picks one. It should
            draw all its randomness from `rng`, a NumPy generator.
        designs: A list of anything, or a DataFrame whose rows are passed as mappings.
        goal: "min" or "max".
        procedure: See `rsel list`. The default promises a choice within `delta` of the
            best with probability 1 − `alpha`.
        seed: The same seed gives the same result, whatever the workers.
        output: The key to select on, if `simulate` returns a mapping.
        batch: Call `simulate(design, rng, batch)` for this many observations at once.
        common_random_numbers: Give run j of every design the same random numbers.
        workers: Processes to run on; by default, this one. With `executor`, its capacity.
        executor: Any `concurrent.futures` executor to run on. It is left open.
        cache: A folder that keeps every run, so that none is made twice; True for the usual one.
        depends_on: Files whose change should start new observations in `cache`.
        verify: Make a few runs again, to check the cache and the workers.
        progress: Show a progress bar.
        settings: The procedure's own, such as `delta`, `alpha`, `n0`, `max_samples`, `max_time`.

    >>> result = select(lambda mean, rng: rng.normal(mean), [3.0, 1.0, 2.0], goal="min", delta=0.5)
    >>> result.best
    1.0
    """
    options = _Options.parse(
        {"goal": goal, "seed": seed, "workers": workers, "batch": batch, "output": output}
        | {"common_random_numbers": common_random_numbers, "verify": verify}
    )
    if not callable(simulate):
        raise RselError(f"simulate: should be a function of (design, rng) (got {brief(simulate)})")
    procedure = procedure or default_procedure(common_random_numbers=options.common_random_numbers)
    chosen = _procedure(procedure, settings)
    elements = _elements(designs)
    stages = chosen.stages(len(elements))
    stream = Stream(options.seed, 0, options.common_random_numbers)
    pool = None
    if executor or (options.workers or 1) > 1:
        pool = Workers(options.workers or _capacity(executor), executor)
    function = OwnFunction(
        simulate,
        elements,
        stream,
        pool,
        **options.model_dump(include={"output", "batch", "verify"}),
    )
    root = (OBSERVATIONS if cache is True else Path(cache)).resolve() if cache else None
    inputs = [depends_on] if isinstance(depends_on, str | os.PathLike) else depends_on
    with ExitStack() as cleanup:
        count_runs = None
        if progress:
            from rsel.report.terminal import Progress

            bar = Progress()
            cleanup.callback(bar.close)
            count_runs = bar.count_runs
        source = cleanup.enter_context(
            function.source(root, list(map(Path, inputs)), options.goal, count_runs)
        )
        said = list(function.findings.notices)
        for notice in said:  # Before the wait, not after it.
            warnings.warn(notice, RselWarning, stacklevel=2)
        state = run_procedure(stages, source, stream, options.goal, _tell)
        evidence = function.evidence(
            int(state.designs[state.selected]), was_interrupted=state.stopped == "interrupted"
        )
    decision = Decision(
        plain_key(procedure),
        chosen,
        state,
        options.goal,
        len(elements),
        _Columns(elements),
        stream.common,
        evidence=evidence,
    )
    for warning in (warning for warning in decision.warnings if warning not in said):
        warnings.warn(warning, RselWarning, stacklevel=2)
    return Result(decision, elements)


def _procedure(name: str, settings: dict[str, Any]) -> Procedure:
    kind = procedure_named(name)
    if "budget" in kind.model_fields:  # It promises nothing, so delta and alpha may go unused.
        unused = {"delta", "alpha"} - kind.model_fields.keys()
        settings = {key: value for key, value in settings.items() if key not in unused}
    return kind.parse(settings)


def _elements(designs: Iterable[Any]) -> list[Any]:
    if isinstance(designs, pd.DataFrame):
        return _elements(Row(row) for row in designs.rename(columns=str).to_dict("records"))
    if isinstance(designs, str | Mapping) or not isinstance(designs, Iterable):
        raise RselError(f"designs: should be a list or a DataFrame (got {brief(designs)})")
    elements = [design for design, _ in zip(designs, range(limits.TABLE_DESIGNS + 1), strict=False)]
    if not 1 <= len(elements) <= limits.TABLE_DESIGNS:
        raise RselError(f"designs: should hold 1 to {limits.TABLE_DESIGNS:,} designs")
    return elements


class _Columns:
    """Describes designs: by their keys if they are mappings, else as they are."""

    def __init__(self, elements: list[Any]) -> None:
        self._rows = [each if isinstance(each, Mapping) else {"design": each} for each in elements]

    def __call__(self, designs: Ints) -> dict[str, Any]:
        rows = [self._rows[design] for design in designs]
        names = dict.fromkeys(name for row in rows for name in row)
        return {str(name): np.fromiter((row.get(name) for row in rows), object) for name in names}


def _capacity(executor: Any) -> int:
    """How many tasks an executor runs at once; the interface has no way to ask."""
    if client := getattr(executor, "_client", None):
        return sum(client.nthreads().values()) or 1
    return getattr(executor, "_max_workers", None) or os.cpu_count() or 1


def _tell(kind: str, text: str) -> None:
    if kind == "warning":
        warnings.warn(text, RselWarning, stacklevel=2)
