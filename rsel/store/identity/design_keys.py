"""What names a design's random streams and stored runs: its content, not its place."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from rsel.base.hashing import digest
from rsel.base.names import plain_key
from rsel.store.identity.object_graph import ObjectGraph
from rsel.tables.designs import Row


class Unidentified(Exception):
    """A value whose content cannot be read, so that a change to it would go unseen."""


def identified(value: Any, name: str) -> ObjectGraph:
    """What cannot be read is refused, unless runs set it: then an earlier run has left it there."""
    graph = ObjectGraph(value, name)
    for where, part in graph.unreadable:
        if callable(value) and graph.assigned.intersection(re.findall(r"\w+", where)):
            continue
        kind = type(part)
        raise Unidentified(
            f"rsel cannot read what `{where}` holds (a {kind.__module__}.{kind.__qualname__})"
        )
    return graph


def store_key(design: Any, stream: str) -> str:
    """The name of a design's stored runs. For plain data, that of its `stream` says it all."""
    return stream if is_plain(design) else digest(stream, identified(design, "design").digest)


def is_plain(value: Any, depth: int = 0) -> bool:
    """Whether the value is made only of numbers, text, lists and mappings."""
    if type(value) in (dict, Row):
        value = list(value.values())
    if type(value) in (list, tuple):
        return depth < 10 and all(is_plain(item, depth + 1) for item in value)
    return type(value) in (str, int, float, bool, type(None)) or isinstance(
        value, np.integer | np.floating | np.bool_ | np.str_
    )


def identity(design: Any) -> str:
    """What names a design's random streams. `design` is JSON-like."""
    if isinstance(design, Mapping):
        plain = {plain_key(name): value for name, value in design.items()}
        # Columns such as s and S differ only in case.
        design = plain if len(plain) == len(design) else dict(design)
    return digest(design)


def distinct(identities: list[str]) -> list[str]:
    """Give repeated designs streams of their own."""
    seen: Counter[str] = Counter()
    result = []
    for name in identities:
        result.append(digest(name, seen[name]) if seen[name] else name)
        seen[name] += 1
    return result
