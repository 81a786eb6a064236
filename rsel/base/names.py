"""Names as people type them."""

import re
from typing import Any


def plain_key(key: object) -> str:
    """`key` without the letter case and spacing that do not change its meaning."""
    return re.sub(r"[\s-]+", "_", str(key).strip().lower())


def merged(*parts: dict[str, Any]) -> dict[str, Any]:
    """Join mappings; a name that an earlier part has taken gets an underscore."""
    whole: dict[str, Any] = {}
    for part in parts:
        for name, value in part.items():
            while name in whole:
                name += "_"
            whole[name] = value
    return whole


def printable(text: str) -> str:
    """Without the codes that steer a terminal, or that XML does not allow."""
    text = re.sub(r"\x1b\[[0-9;]*m", "", text)
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", "\ufffd", text)


def counted(count: int, thing: str) -> str:
    """Such as "1 run" or "1,200 runs"."""
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def design_name(number: int, row: dict[str, Any]) -> str:
    """A design as messages name it, such as "tills=3, rule=fifo"."""
    if not row:
        return f"design {number}"
    words = {
        key: f"{value:.10g}" if isinstance(value, float) else str(value)
        for key, value in row.items()
    }
    if len(row) == 1 and (isinstance(next(iter(row.values())), str) or "design" in row):
        return next(iter(words.values()))
    return ", ".join(f"{key}={word}" for key, word in words.items())
