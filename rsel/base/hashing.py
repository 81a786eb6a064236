"""Hashes of values and of rsel's own source, from which cache keys are made."""

import hashlib
import json
import re
from functools import cache
from pathlib import Path
from typing import Any

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(rb"from (rsel\.[\w.]+) import (\([^)]*\)|.*)")


def digest(*values: Any) -> str:
    """Sixteen hex digits that identify JSON-like `values`, whatever the order of their keys."""
    text = json.dumps(values, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def content_digest(content: bytes) -> str:
    """Identify a file's content, whichever line endings it was saved with."""
    if b"\0" not in content:
        content = content.replace(b"\r\n", b"\n")
    return hashlib.sha256(content).hexdigest()[:16]


@cache
def source_digest(*modules: str) -> str:
    """Identify the source of `modules` and of every rsel module that they import."""
    return digest([content_digest(_source(name)) for name in sorted(imported_by(*modules))])


def imported_by(*modules: str) -> set[str]:
    """`modules`, and all that they reach through `from rsel... import` lines."""
    found: set[str] = set()
    waiting = set(modules)
    while waiting:
        found |= waiting
        waiting = {name for module in waiting for name in _imports(module)} - found
    return found


@cache
def _imports(module: str) -> set[str]:
    names = set()
    for origin, members in _IMPORT.findall(_source(module)):
        names.add(origin.decode())
        names.update(f"{origin.decode()}.{word}" for word in re.findall(r"\w+", members.decode()))
    return {name for name in names if _path(name).is_file()}


@cache
def _source(module: str) -> bytes:
    return _path(module).read_bytes()


def _path(module: str) -> Path:
    return _ROOT / f"{module.replace('.', '/')}.py"
