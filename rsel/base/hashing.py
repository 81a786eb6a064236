"""Hashes of values and of rsel's own source, from which cache keys are made."""

import hashlib
import json
import re
from functools import cache
from pathlib import Path
from typing import Any

_HEX_DIGITS = 16
_PACKAGE_PARENT = Path(__file__).parents[2]
# Captures the module, and then the imported names: in parentheses, or up to the end of the line.
_IMPORT_STATEMENT = re.compile(rb"from (rsel\.[\w.]+) import (\([^)]*\)|.*)")


def digest(*values: Any) -> str:
    """Return 16 hex digits that identify JSON-like `values`, whatever the order of their keys."""
    text = json.dumps(values, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()[:_HEX_DIGITS]


def content_digest(content: bytes) -> str:
    """Return 16 hex digits that identify a file's content, whichever line endings it has."""
    is_text = b"\0" not in content
    if is_text:
        content = content.replace(b"\r\n", b"\n")
    return hashlib.sha256(content).hexdigest()[:_HEX_DIGITS]


@cache
def source_digest(*modules: str) -> str:
    """Return a digest of the source of `modules`, and of every rsel module that they import."""
    names = sorted(imported_by(*modules))
    return digest([content_digest(_source(name)) for name in names])


def imported_by(*modules: str) -> set[str]:
    """Return `modules` and all the rsel modules that they import, directly or through others.

    The source is searched as text for `from rsel... import` lines, and nothing is imported.
    """
    found: set[str] = set()
    waiting = list(modules)
    while waiting:
        module = waiting.pop()
        if module not in found:
            found.add(module)
            waiting.extend(_direct_imports(module))
    return found


@cache
def _direct_imports(module: str) -> set[str]:
    """Return the rsel modules that the source of `module` imports itself."""
    candidates = set()
    for origin, imported_names in _IMPORT_STATEMENT.findall(_source(module)):
        parent = origin.decode()
        candidates.add(parent)
        # If the parent is a package, an imported name may be one of its modules.
        for name in re.findall(r"\w+", imported_names.decode()):
            candidates.add(f"{parent}.{name}")
    return {name for name in candidates if _path(name).is_file()}


@cache
def _source(module: str) -> bytes:
    return _path(module).read_bytes()


def _path(module: str) -> Path:
    return _PACKAGE_PARENT / f"{module.replace('.', '/')}.py"
