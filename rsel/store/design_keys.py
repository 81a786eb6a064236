"""What names a design's random streams and stored runs: its content, not its place."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from rsel.base.hashing import digest
from rsel.base.names import plain_key


def identity(design: Any) -> str:
    """What names a design's random streams and stored runs. `design` is JSON-like."""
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
