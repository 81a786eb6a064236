"""The names of a design's random streams and stored runs.

They come from the design's content and not from its position in a list, so that designs can be
added and reordered.
"""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from rsel.base.hashing import digest
from rsel.base.names import plain_key
from rsel.store.identity.object_graph import ObjectGraph
from rsel.tables.designs import Row

# Data nested more deeply than this is not plain, which also ends the search in a cycle.
_DEEPEST_PLAIN_DATA = 10


class Unidentified(Exception):
    """A value whose content cannot be read, so that a change to it would go unseen."""


def identified(value: Any, name: str) -> ObjectGraph:
    """Return the graph of `value`, or raise Unidentified if a part of it cannot be read.

    A simulator may have such a part in a variable that its own code sets, since an earlier run
    has then left it there.
    """
    graph = ObjectGraph(value, name)
    for part_name, part in graph.unreadable:
        words_in_name = re.findall(r"\w+", part_name)
        if callable(value) and graph.assigned.intersection(words_in_name):
            continue
        kind = type(part)
        raise Unidentified(
            f"rsel cannot read what `{part_name}` holds (a {kind.__module__}.{kind.__qualname__})"
        )
    return graph


def store_key(design: Any, stream: str) -> str:
    """Return the name of a design's stored runs. `stream` is the name of its random streams.

    That name covers all of plain data, but it can miss a change inside an object.
    """
    if is_plain(design):
        return stream
    return digest(stream, identified(design, "design").digest)


def is_plain(value: Any, depth: int = 0) -> bool:
    """Return whether `value` is made only of numbers, text, lists and mappings."""
    if type(value) in (dict, Row):
        value = list(value.values())
    if type(value) in (list, tuple):
        if depth >= _DEEPEST_PLAIN_DATA:
            return False
        return all(is_plain(item, depth + 1) for item in value)
    if type(value) in (str, int, float, bool, type(None)):
        return True
    return isinstance(value, np.integer | np.floating | np.bool_ | np.str_)


def identity(design: Any) -> str:
    """Return the name of the random streams of `design`, which is JSON-like data.

    The case and spacing of column names do not count.
    """
    if not isinstance(design, Mapping):
        return digest(design)
    plain = {plain_key(name): value for name, value in design.items()}
    if len(plain) < len(design):
        return digest(dict(design))  # Columns such as s and S differ only in case.
    return digest(plain)


def distinct(identities: list[str]) -> list[str]:
    """Return `identities` with a new name for each repeat, so that it gets streams of its own."""
    times_seen: Counter[str] = Counter()
    names = []
    for name in identities:
        if times_seen[name] == 0:
            names.append(name)
        else:
            names.append(digest(name, times_seen[name]))
        times_seen[name] += 1
    return names
