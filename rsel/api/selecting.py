"""`rsel.select`: a whole procedure in memory, with the same results as the workflow."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import Field

from rsel.api.own_function import OwnFunction
from rsel.api.request import Request
from rsel.api.result import Result
from rsel.base import limits
from rsel.base.errors import RselError, RselWarning, brief
from rsel.base.settings import Count, Goal, Settings
from rsel.models.streams import Stream
from rsel.procedures.running import run_procedure
from rsel.questions.keys import QuestionKeys, delta_of
from rsel.questions.posing import aim_of, doubtful_design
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
    goal: str | None = None,
    procedure: str | None = None,
    seed: int = 1,
    output: str | None = None,
    constraints: Mapping[str, Mapping[str, float]] | None = None,
    top: int | None = None,
    baseline: Any = None,
    objectives: Mapping[str, Mapping[str, Any]] | None = None,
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
        output: The key to select on, if `simulate` returns a mapping; or a column of the
            designs, which is exact and costs no runs.
        constraints: Limits on outputs or columns, as `{"wait": {"max": 10, "tolerance": 0.5}}`.
        top: Choose this many designs.
        baseline: The element of `designs` in use today. Only a truly better one replaces it.
        objectives: In place of `output`, `goal` and `delta`, for the designs that no other beats
            in all of them: `{"cost": {"goal": "min", "delta": 50}, "wait": {...}}`.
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
    given = {"constraints": constraints, "top": top, "baseline": baseline, "objectives": objectives}
    given["delta"] = delta_of(settings)
    keys = QuestionKeys.parse({key: value for key, value in given.items() if value is not None})
    goal, output = aim_of(keys, goal, output)
    options = _Options.parse(
        {"seed": seed, "workers": workers, "batch": batch, "output": output, "verify": verify}
        | {"common_random_numbers": common_random_numbers}
        | ({} if goal is None else {"goal": goal})
    )
    if not callable(simulate):
        raise RselError(f"simulate: should be a function of (design, rng) (got {brief(simulate)})")
    elements = _elements(designs)
    request = Request(
        elements,
        keys,
        options.goal,
        options.output,
        procedure,
        settings,
        options.common_random_numbers,
    )
    stream = Stream(options.seed, 0, options.common_random_numbers)
    pool = None
    if executor or (options.workers or 1) > 1:
        pool = Workers(options.workers or _capacity(executor), executor)
    function = OwnFunction(
        simulate,
        elements,
        stream,
        pool,
        outputs=request.outputs,
        columns=request.columns,
        **options.model_dump(include={"batch", "verify"}),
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
        if (design := doubtful_design(request.question)) is not None:
            function.reruns.count += source.try_columns(
                stream, design, may_be_outputs=not keys.asked
            )
        state = run_procedure(request.stages, source, stream, options.goal, _tell)
        chosen = int(state.designs[state.selected]) if state.selected >= 0 else None
        evidence = function.evidence(chosen, was_interrupted=state.stopped == "interrupted")
    decision = request.decision(state, evidence)
    for warning in (warning for warning in decision.warnings if warning not in said):
        warnings.warn(warning, RselWarning, stacklevel=2)
    return Result(decision, elements)


def _elements(designs: Iterable[Any]) -> list[Any]:
    if isinstance(designs, pd.DataFrame):
        return _elements(Row(row) for row in designs.rename(columns=str).to_dict("records"))
    if isinstance(designs, str | Mapping) or not isinstance(designs, Iterable):
        raise RselError(f"designs: should be a list or a DataFrame (got {brief(designs)})")
    elements = [design for design, _ in zip(designs, range(limits.TABLE_DESIGNS + 1), strict=False)]
    if not 1 <= len(elements) <= limits.TABLE_DESIGNS:
        raise RselError(f"designs: should hold 1 to {limits.TABLE_DESIGNS:,} designs")
    return elements


def _capacity(executor: Any) -> int:
    """How many tasks an executor runs at once; the interface has no way to ask."""
    if client := getattr(executor, "_client", None):
        return sum(client.nthreads().values()) or 1
    return getattr(executor, "_max_workers", None) or os.cpu_count() or 1


def _tell(kind: str, text: str) -> None:
    if kind == "warning":
        warnings.warn(text, RselWarning, stacklevel=2)
