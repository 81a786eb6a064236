"""Naming a design that gets a new identity in each process, and so never finds its stored runs."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from rsel.base.hashing import digest
from rsel.simulators.experiment import Experiment
from rsel.store.loaded_runs import LoadedRuns

# Entropy, a UUID, a time stamp or an address; a setting that a person typed is shorter.
_RANDOM = re.compile(r"[0-9a-f]{10,}|\d\d:\d\d:\d\d|\d+, \d+, \d+, \d+, \d+, \d+")
_MOST_COMPARED = 200


def fresh_entropy_notice(experiment: Experiment, loaded: LoadedRuns) -> str | None:
    """Looks for designs without runs, whose stored twins differ only in a random-looking part."""
    current = set(experiment.keys)
    stored = [row for key, row in loaded.rows.items() if key not in current][-_MOST_COMPARED:]
    if not stored:
        return None
    twins: dict[str, list[dict[str, Any]]] = defaultdict(list)
    for row in stored:
        twins[_without_entropy(parts := dict(_leaves(row, "design")))].append(parts)
    outlines = [
        _without_entropy(dict(_leaves(row, ""))) for row in experiment.rows[:_MOST_COMPARED]
    ]
    for design, key in enumerate(experiment.keys[:_MOST_COMPARED]):
        parts = dict(_leaves(experiment.rows[design], "design"))
        earlier = twins.get(_without_entropy(parts), [])
        # If such numbers are all that tells the designs apart, they are settings.
        if key in loaded.rows or not earlier or outlines.count(outlines[design]) > 1:
            continue
        names = [name for name, value in parts.items() if earlier[-1].get(name) != value]
        if names or len(earlier) > 1:
            where = f"`{names[0].partition('#')[0]}`" if names else "something that it holds"
            return (
                f"Design {design + 1} is not the same from one process to the next: {where} looks "
                "like fresh entropy or a time. So its stored runs cannot be used, and a seed does "
                "not reproduce its results. Give it a fixed value, or make it inside the function."
            )
    return None


def _leaves(value: Any, name: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, Mapping):
        for key, inner in value.items():
            yield from _leaves(inner, f"{name}.{key}")
    elif isinstance(value, list | tuple):
        for place, inner in enumerate(value):
            yield from ((f"{path}#{place}", leaf) for path, leaf in _leaves(inner, name))
    else:
        yield name, value


def _without_entropy(parts: dict[str, Any]) -> str:
    return digest({name: bool(_RANDOM.search(str(v))) or str(v) for name, v in parts.items()})
