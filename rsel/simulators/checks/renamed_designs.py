"""Naming a design that gets a new identity in each process, and so never finds its stored runs."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from rsel.base.hashing import digest
from rsel.simulators import tuning
from rsel.simulators.experiment import Experiment
from rsel.store.loaded_runs import LoadedRuns

# Entropy, a UUID, a time stamp or an address; a setting that a person typed is shorter.
_LOOKS_RANDOM = re.compile(r"[0-9a-f]{10,}|\d\d:\d\d:\d\d|\d+, \d+, \d+, \d+, \d+, \d+")

_FlatDesign = dict[str, Any]
"""A design's plain values by their paths, such as "design.rates#2" for an element of a list."""


def fresh_entropy_notice(experiment: Experiment, loaded: LoadedRuns) -> str | None:
    """Return a notice for a design without runs that has a stored twin, if there is one.

    A twin differs from it only in parts that look random.
    """
    twins_by_outline = _stored_designs_by_outline(experiment, loaded)
    if not twins_by_outline:
        return None
    designs = [_flatten(row) for row in experiment.rows[: tuning.MOST_DESIGNS_COMPARED]]
    outlines = [_outline(design) for design in designs]

    for index, design in enumerate(designs):
        twins = twins_by_outline.get(outlines[index])
        if not twins or experiment.keys[index] in loaded.rows:
            continue
        # If such numbers are all that tells the designs apart, they are settings.
        if outlines.count(outlines[index]) > 1:
            continue
        differing_paths = [path for path, value in design.items() if twins[-1].get(path) != value]
        if differing_paths:
            variable = differing_paths[0].partition("#")[0]
            return _notice(index, f"`{variable}`")
        if len(twins) > 1:  # The keys keep changing, though the rows do not show why.
            return _notice(index, "something that it holds")
    return None


def _notice(design: int, culprit: str) -> str:
    return (
        f"Design {design + 1} is not the same from one process to the next: {culprit} looks "
        "like fresh entropy or a time. So its stored runs cannot be used, and a seed does "
        "not reproduce its results. Give it a fixed value, or make it inside the function."
    )


def _stored_designs_by_outline(
    experiment: Experiment, loaded: LoadedRuns
) -> dict[str, list[_FlatDesign]]:
    """Return the latest stored designs that the experiment does not have."""
    current_keys = set(experiment.keys)
    rows = [row for key, row in loaded.rows.items() if key not in current_keys]
    by_outline = defaultdict(list)
    for row in rows[-tuning.MOST_DESIGNS_COMPARED :]:
        design = _flatten(row)
        by_outline[_outline(design)].append(design)
    return by_outline


def _flatten(row: Any) -> _FlatDesign:
    return dict(_leaves(row, "design"))


def _leaves(value: Any, path: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, Mapping):
        for key, inner in value.items():
            yield from _leaves(inner, f"{path}.{key}")
    elif isinstance(value, list | tuple):
        for index, inner in enumerate(value):
            for leaf_path, leaf in _leaves(inner, path):
                yield f"{leaf_path}#{index}", leaf
    else:
        yield path, value


def _outline(design: _FlatDesign) -> str:
    """Return a digest of `design` in which all values that look random count as the same."""
    masked = {}
    for path, value in design.items():
        text = str(value)
        masked[path] = None if _LOOKS_RANDOM.search(text) else text
    return digest(masked)
