"""What sort of thing an object is: the user's or a library's, part of a model or a tool."""

import ctypes
import enum
import functools
import importlib
import importlib.util
import inspect
import io
import os
import sys
import types
from contextlib import suppress
from pathlib import Path
from typing import Any

from rsel.store.identity.code import function_digest, is_library
from rsel.store.identity.source_files import file_digest

# The packages whose objects are tools, such as locks and logs, and hold no part of a model.
_TOOLS = {
    *("_thread", "threading", "queue", "_queue", "concurrent", "multiprocessing", "itertools"),
    *("logging", "loguru", "tqdm", "rich", "weakref", "_weakrefset", "_csv", "greenlet"),
}
Binding = tuple[str, tuple[str, ...]]
"""A module's name, and the attributes that lead from it to a value."""


def member_of(owner: Any, key: str) -> Any:
    """An attribute as its owner holds it: a class's methods are not bound."""
    return vars(owner)[key] if key in vars(owner) else getattr(owner, key)


def members_that_count(value: Any) -> list[Any] | None:
    """For the kinds of which pickling would keep too much, or too little."""
    kind = type(value)
    if isinstance(value, enum.Enum):
        return [kind, value.name, value.value]
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, types.BuiltinFunctionType):
        is_bound = not isinstance(value.__self__, types.ModuleType)
        return [value.__qualname__, value.__self__ if is_bound else None]
    if isinstance(value, ctypes.CDLL):
        path = Path(value._name or "")
        return [value._name, file_digest(path) if path.is_file() else None]
    if isinstance(value, types.CodeType):
        return [function_digest(value)]
    if isinstance(value, property):
        return [value.fget, value.fset]
    if isinstance(value, functools.cached_property | functools.singledispatchmethod):
        return [value.func]
    if inspect.getattr_static(value, "__wrapped__", None) is not None and not is_users(kind):
        return [value.__wrapped__]
    package = kind.__module__.split(".")
    if package[0] == "pandas" and kind.__name__ == "DataFrame":
        return [value.columns, value.index, *(column.to_numpy() for _, column in value.items())]
    if package[0] == "pandas" and hasattr(value, "to_numpy") and hasattr(value, "nunique"):
        labels = value.index if kind.__name__ == "Series" else list(getattr(value, "names", ()))
        return [value.to_numpy(), str(value.dtype), labels]
    if package[:2] == ["scipy", "sparse"] and hasattr(value, "tocoo"):
        entries = value.tocsr(copy=True)
        entries.sum_duplicates()
        return [entries.shape, entries.data, entries.indices, entries.indptr]
    return None


def is_tool(value: Any) -> bool:
    """Whether an object serves the model without being part of it, as an open log does."""
    if isinstance(value, io.IOBase):
        return value.closed or value.writable()
    if isinstance(value, types.GeneratorType | types.CoroutineType):  # A suspended process.
        return True
    return value is os.environ or type(value).__module__.split(".")[0] in _TOOLS


def is_users(value: types.ModuleType | type) -> bool:
    """Whether a module or class is the user's own, and not an installed library's."""
    module = value if isinstance(value, types.ModuleType) else sys.modules.get(value.__module__)
    if module is None:  # Defined by `exec`, if Python made it at all.
        return any(isinstance(each, types.FunctionType) for each in vars(value).values())
    place = getattr(module, "__file__", None) or next(iter(vars(module).get("__path__", ())), "")
    return not is_library(place) if place else module.__name__ not in sys.stdlib_module_names


def is_third_party(module: types.ModuleType) -> bool:
    """Whether a module is outside the standard library."""
    return module.__name__.split(".")[0] not in sys.stdlib_module_names


def users_module(name: str) -> types.ModuleType | None:
    """A module that a function imports as it runs, imported now if it is the user's."""
    with suppress(Exception):  # The run will report it, if it gets that far.
        top = sys.modules.get(name.split(".")[0])
        spec = top.__spec__ if top else importlib.util.find_spec(name.split(".")[0])
        if spec and spec.has_location and not is_library(spec.origin or ""):
            return importlib.import_module(name)
    return None


def home_of(value: Any) -> Binding | None:
    """Where another process finds this module, class or function by importing it."""
    path: tuple[str, ...] = ()
    if isinstance(value, types.ModuleType):
        module = value.__name__
    else:
        module = getattr(value, "__module__", None) or ""
        path = tuple(getattr(value, "__qualname__", "?").split("."))
    found: Any = sys.modules.get(module)
    if module == "__main__" or getattr(found, "__spec__", None) is None:
        return None
    for key in path:
        found = getattr(found, key, None)
    return (module, path) if found is value else None


def cells_of(function: types.FunctionType) -> dict[str, Any]:
    """The variables that a closure has captured, by name."""
    values = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # Not assigned yet.
            values[name] = cell.cell_contents
    return values


def defaults_of(function: types.FunctionType) -> dict[str, Any]:
    """A function's default arguments, by name."""
    names = function.__code__.co_varnames[: function.__code__.co_argcount]
    positional = zip(names[::-1], (function.__defaults__ or ())[::-1], strict=False)
    return dict(positional) | (function.__kwdefaults__ or {})
