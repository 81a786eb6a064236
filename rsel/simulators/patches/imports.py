"""Importing a study's model file afresh, in a worker that may hold an older version of it."""

import importlib
import importlib.util
import sys
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType
from typing import Any

from rsel.store.identity.code import is_library
from rsel.store.identity.source_files import import_roots, package_of

_imported: set[str] = set()


def import_afresh(path: Path, folder: Path, helpers: Iterable[Path]) -> ModuleType:
    """Run the file at `path`, of the study in `folder`. Its `helpers` are imported anew too."""
    own = set(map(str, helpers))
    for name, module in list(sys.modules.items()):
        is_helper = name in _imported or _file_of(module) in own
        if is_helper and _file_of(module).endswith(".py") and name.split(".")[0] != "rsel":
            del sys.modules[name]
    before, roots = set(sys.modules), list(map(str, import_roots(path, folder)))
    # Only the file's own folder goes first, so that a package's neighbours hide no library.
    sys.path[:] = [roots[0], *(p for p in sys.path if p not in roots), *roots[1:]]
    # Python's bytecode cache misses an edit of the same size within a second.
    sys.dont_write_bytecode = True
    try:
        return _execute(path)
    finally:
        new = set(sys.modules) - before
        _imported.update(name for name in new if not is_library(_file_of(sys.modules[name])))


def _execute(path: Path) -> ModuleType:
    name = path.stem if path.stem not in sys.modules else f"_{path.stem}_"
    if package := package_of(path):  # Relative imports need its full name.
        name = f"{package}.{path.stem}"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None
    module = importlib.util.module_from_spec(spec)
    if package:
        importlib.import_module(package)
        if name in sys.modules:  # The package has imported it.
            return sys.modules[name]
    sys.modules[name] = module
    exec(compile(path.read_bytes(), path, "exec"), module.__dict__)
    return module


def _file_of(module: Any) -> str:
    return str(getattr(module, "__dict__", {}).get("__file__") or "")
