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

_user_modules: set[str] = set()
"""The names of the modules, other than libraries, that earlier model files brought in."""


def import_afresh(path: Path, folder: Path, helpers: Iterable[Path]) -> ModuleType:
    """Run the file at `path`, of the study in `folder`, and return it as a module.

    `helpers` are the user's files that it imports. They are imported anew too.
    """
    _forget_user_modules(helpers)
    modules_before = set(sys.modules)
    _extend_search_path(path, folder)
    # Python's bytecode cache misses an edit of the same size within a second.
    sys.dont_write_bytecode = True
    try:
        return _execute(path)
    finally:
        for name in set(sys.modules) - modules_before:
            if not is_library(_file_of(sys.modules[name])):
                _user_modules.add(name)


def _forget_user_modules(helpers: Iterable[Path]) -> None:
    """Remove the user's modules from `sys.modules`, so that an import reads their files again."""
    helper_files = {str(helper) for helper in helpers}
    for name, module in list(sys.modules.items()):
        file = _file_of(module)
        is_users = name in _user_modules or file in helper_files
        if is_users and file.endswith(".py") and name.split(".")[0] != "rsel":
            del sys.modules[name]


def _extend_search_path(path: Path, folder: Path) -> None:
    """Add to `sys.path` the folders from which the file at `path` may import."""
    roots = [str(root) for root in import_roots(path, folder)]
    others = [entry for entry in sys.path if entry not in roots]
    # Only the file's own folder goes first, so that a package's neighbours hide no library.
    sys.path[:] = [roots[0], *others, *roots[1:]]


def _execute(path: Path) -> ModuleType:
    package = package_of(path)
    if package:
        name = f"{package}.{path.stem}"  # Relative imports need its full name.
    elif path.stem in sys.modules:
        name = f"_{path.stem}_"  # It must not replace a library of the same name.
    else:
        name = path.stem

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
    """Return a module's file, or "". Reading `__dict__` does not wake a lazy module."""
    attributes = getattr(module, "__dict__", {})
    return str(attributes.get("__file__") or "")
