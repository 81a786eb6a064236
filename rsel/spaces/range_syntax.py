"""Telling ranges from what looks like them, and refusing those written in another tool's way.

`{low: {min: 1, max: 5}, high: {min: 2, max: 9}}` may be two ranges, or two scenarios of a stock
policy. What settles it is whether the simulator asks for `min` and `max` by name.
"""

import ast
import re
from collections.abc import Mapping
from typing import Any

from rsel.base.errors import RselError, brief, suggest
from rsel.base.names import plain_key
from rsel.spaces.columns import RANGE_KEYS

_NUMBER = r"\s*([-+]?\d+(?:\.\d+)?(?:e[-+]?\d+)?)\s*"
_SURELY = re.compile(rf"{_NUMBER}(?:\.\.\.?|…|to){_NUMBER}|range\({_NUMBER},{_NUMBER}\)", re.I)
# These may be a shift's hours or a ratio, unless they leave nothing to choose from.
_PERHAPS = re.compile(rf"{_NUMBER}[-–—:,]{_NUMBER}(?::{_NUMBER})?")


def looks_like_a_range(value: Any) -> bool:
    """Whether it has both ends, and no key but a range's or a slip for one."""
    keys = {plain_key(key) for key in value} if isinstance(value, Mapping) else set()
    others = keys - set(RANGE_KEYS)
    return {"min", "max"} <= keys and all(suggest(k, RANGE_KEYS).startswith("did") for k in others)


def names_asked_for(source: str | bytes) -> set[str]:
    """The keys, arguments and fields that some Python code takes by name."""
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):
        return set()
    found = set()
    for node in nodes:
        match node:
            case (
                ast.arg(name)
                | ast.AnnAssign(ast.Name(name))
                | ast.Subscript(_, ast.Constant(str(name)))
                | ast.Call(ast.Attribute(_, "get"), [ast.Constant(str(name)), *_])
            ):
                found.add(plain_key(name))
    return found


def refuse_range_text(options: list[Any], *, is_alone: bool) -> None:
    """`options` are a column's values. `is_alone` says that there is only one design."""
    if len(options) != 1:
        return
    ends: list[Any] = []
    if isinstance(given := options[0], str):
        found = _SURELY.fullmatch(given) or (_PERHAPS.fullmatch(given) if is_alone else None)
        ends = [end for end in found.groups() if end] if found else []
    elif isinstance(given, Mapping) and (
        is_alone or given.keys() - {"step", "by"} == {"from", "to"}
    ):
        ends = [end for end in given.values() if type(end) in (int, float)]
    if len(ends) > 1:
        raise RselError(
            f"{brief(given)} looks like a range; write {{min: {ends[0]}, max: {ends[1]}}}"
        )
