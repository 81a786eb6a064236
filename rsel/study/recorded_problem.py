"""A problem whose runs are already made."""

import math
from pathlib import Path

import numpy as np

from rsel.base.errors import RselError
from rsel.base.hashing import content_digest, digest, source_digest
from rsel.base.settings import AboutOwnRuns, Goal
from rsel.questions.design_lookup import exact_columns
from rsel.study.problem import Problem, Wanted
from rsel.tables.options import RunOptions


class RecordedProblem(RunOptions, AboutOwnRuns):
    """Runs already made."""

    observations: str
    """The table's path; or a folder, or a pattern, of tables with the same columns."""
    goal: Goal
    """Whether the smallest or the largest mean is best."""


def recorded_problem(path: Path, settings: RecordedProblem, wanted: Wanted) -> Problem:
    """Read a table of runs, and give its problem."""
    # Slow to import, and only this kind of problem needs them.
    from rsel.tables.runs import read_runs
    from rsel.tables.several_outputs import read_outputs

    names, columns = wanted.names(settings.output), {}
    if wanted.further and settings.output:
        runs, by_name, reading = read_outputs(
            path, settings, list(map(str, names)), pairs=wanted.pairs
        )
        columns = exact_columns([name for name in names if name not in by_name], runs.designs)
        for name, own in by_name.items():
            firsts = [float(values[0]) for values in own]
            if not np.ptp(firsts) or any(map(np.ptp, own)):
                continue
            is_random = name in wanted.with_slack
            is_random |= name == settings.output and None in wanted.with_slack
            if is_random and "deterministic" not in settings.allow:
                reading.notices.append(
                    f"'{name}' has not varied within a design, and is still taken to be random. "
                    "If it is a property of the design, list it under problem.design."
                )
            else:
                columns[name] = firsts
                reading.notices.append(f"'{name}' is taken as a property of the design.")
        if unread := [name for name in names if name not in by_name and name not in columns]:
            raise RselError(f"{path}: '{unread[0]}' names the designs, and holds no numbers")
        names = [name for name in names if name not in columns]
        outputs = [by_name[str(name)] for name in names] or [runs.outputs]
    else:
        runs, reading = read_runs(path, settings, pairs=wanted.pairs)
        outputs, by_name = [runs.outputs], {reading.keys.get("output", ""): runs.outputs}
    contents = [[content_digest(b"\0" + values.tobytes()) for values in own] for own in outputs]
    seeds = runs.seed_plan(is_paired=reading.is_paired)
    source = source_digest("rsel.sampling.recorded_source")
    return Problem(
        key=digest(
            runs.designs,
            contents,
            settings.goal,
            source,
            reading.is_sorted,
            seeds,
            "deterministic" in settings.allow,
        ),
        goal=settings.goal,
        size=len(runs.designs),
        seconds=1e-6,
        settings=settings.model_dump(exclude_defaults=True),
        rows=runs.designs,
        recorded=[[values.tolist() for values in own] for own in outputs],
        others={
            name: [[v if math.isfinite(v) else None for v in values.tolist()] for values in own]
            for name, own in (by_name | runs.others if runs.others else {}).items()
        },
        seeds=seeds,
        reading=reading.as_data(),
        outputs=names,
        columns=columns,
    )
