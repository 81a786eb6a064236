"""What sort of thing an object is, and which of its members make up its content.

It may be the user's or a library's, and part of a model or only a tool, such as a log.
"""

import copyreg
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
from typing import Any, NamedTuple

from rsel.store.identity.code import function_digest, is_library
from rsel.store.identity.source_files import file_digest

# The packages whose objects are tools, such as locks and logs, and hold no part of a model.
_TOOL_PACKAGES = {
    "_csv",
    "_queue",
    "_thread",
    "_weakrefset",
    "concurrent",
    "greenlet",
    "itertools",
    "logging",
    "loguru",
    "multiprocessing",
    "queue",
    "rich",
    "threading",
    "tqdm",
    "weakref",
}
_PICKLE_PROTOCOL = 4

Binding = tuple[str, tuple[str, ...]]
"""A module's name, and the attributes that lead from it to a value."""


class PickledForm(NamedTuple):
    """What pickling would keep of an object."""

    contents: list[Any]
    """The arguments that make it anew, and the items that it holds as a list and as a mapping."""
    state: Any
    """Mostly a dict of its attributes."""


def member_of(owner: Any, key: str) -> Any:
    """Return an attribute as its owner holds it, so that a class's methods are not bound."""
    if key in vars(owner):
        return vars(owner)[key]
    return getattr(owner, key)


def members_that_count(value: Any) -> list[Any] | None:
    """Return the content of an object of which pickling would keep too much or too little.

    Return None for any other object.
    """
    kind = type(value)
    if isinstance(value, enum.Enum):
        return [kind, value.name, value.value]
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, types.BuiltinFunctionType):
        if isinstance(value.__self__, types.ModuleType):
            return [value.__qualname__, None]
        return [value.__qualname__, value.__self__]
    if isinstance(value, ctypes.CDLL):
        path = Path(value._name or "")
        if path.is_file():
            return [value._name, file_digest(path)]
        return [value._name, None]
    if isinstance(value, types.CodeType):
        return [function_digest(value)]
    if isinstance(value, property):
        return [value.fget, value.fset]
    if isinstance(value, functools.cached_property | functools.singledispatchmethod):
        return [value.func]
    is_wrapper = inspect.getattr_static(value, "__wrapped__", None) is not None
    if is_wrapper and not is_users(kind):
        return [value.__wrapped__]
    if is_space(value):
        return value._definition()
    # These packages are known by name, so that rsel need not import them.
    package = kind.__module__.split(".")
    if package[0] == "pandas":
        return _pandas_members(value)
    if package[:2] == ["scipy", "sparse"] and hasattr(value, "tocoo"):
        entries = value.tocsr(copy=True)
        entries.sum_duplicates()
        return [entries.shape, entries.data, entries.indices, entries.indptr]
    return None


def is_space(value: Any) -> bool:
    """Return whether `value` is an `rsel.Space`, which a worker need not import to find out."""
    kind = type(value)
    return (kind.__module__, kind.__name__) == ("rsel.spaces.space", "Space")


def _pandas_members(value: Any) -> list[Any] | None:
    """Return the labels and values of a DataFrame, a Series or an Index, and else None."""
    class_name = type(value).__name__
    if class_name == "DataFrame":
        columns = [column.to_numpy() for _, column in value.items()]
        return [value.columns, value.index, *columns]
    if not hasattr(value, "to_numpy") or not hasattr(value, "nunique"):
        return None
    if class_name == "Series":
        return [value.to_numpy(), str(value.dtype), value.index]
    return [value.to_numpy(), str(value.dtype), list(getattr(value, "names", ()))]


def pickled_form(value: Any) -> PickledForm | str | None:
    """Return what pickling would keep of `value`, which is a name if it is a singleton.

    If it cannot be pickled, an object of the user's counts by its attributes. Any other gives None.
    """
    kind = type(value)
    try:
        reducer: Any = copyreg.dispatch_table.get(kind)
        recipe = reducer(value) if reducer else value.__reduce_ex__(_PICKLE_PROTOCOL)
        if isinstance(recipe, str):
            return recipe
        # A recipe may stop after its second entry.
        _, arguments, state, list_items, dict_items = (*recipe, None, None, None)[:5]
        return PickledForm([arguments, list(list_items or ()), dict(dict_items or ())], state)
    except Exception:  # Each class refuses in its own way.
        if is_users(kind) and hasattr(value, "__dict__"):
            return PickledForm([], vars(value))
        return None


def attributes_that_count(kind: type, attributes: dict[Any, Any]) -> dict[Any, Any]:
    """Return an instance's attributes sorted by name, without the values of cached properties."""
    kept = {}
    for key in sorted(attributes, key=str):
        if not isinstance(getattr(kind, str(key), None), functools.cached_property):
            kept[key] = attributes[key]
    return kept


def class_member_counts(key: str, member: Any) -> bool:
    """Return whether a class's member is the user's code or setting, and not Python's upkeep."""
    is_code = isinstance(member, types.FunctionType | staticmethod | classmethod | property)
    # Since Python 3.14 a class's annotations are a function, which no run depends on.
    if is_code and not key.startswith("__annotate"):
        return True
    if key.startswith("_abc") or (key.startswith("_") and key.endswith("_")):
        return False
    return not inspect.isdatadescriptor(member)


def is_tool(value: Any) -> bool:
    """Return whether an object serves the model without being part of it, as an open log does."""
    if isinstance(value, io.IOBase):
        if value.closed:
            return True
        return value.writable()  # A file that is open for reading holds input.
    if isinstance(value, types.GeneratorType | types.CoroutineType):
        return True  # A suspended process of a simulation.
    if value is os.environ:
        return True
    return _top_package(type(value).__module__) in _TOOL_PACKAGES


def is_users(value: types.ModuleType | type) -> bool:
    """Return whether a module or class is the user's own, and not an installed library's."""
    if isinstance(value, types.ModuleType):
        return _is_users_module(value)
    module = sys.modules.get(value.__module__)
    if module is None:
        # `exec` defined it if it has methods in Python, and else an extension in C did.
        return any(isinstance(member, types.FunctionType) for member in vars(value).values())
    return _is_users_module(module)


def _is_users_module(module: types.ModuleType) -> bool:
    location = getattr(module, "__file__", None)
    if not location:
        # A namespace package has only folders.
        location = next(iter(vars(module).get("__path__", ())), "")
    if not location:
        # It is built into Python, or is such as a notebook's __main__.
        return module.__name__ not in sys.stdlib_module_names
    return not is_library(location)


def is_third_party(module: types.ModuleType) -> bool:
    """Return whether a module is outside the standard library."""
    return _top_package(module.__name__) not in sys.stdlib_module_names


def users_module(name: str) -> types.ModuleType | None:
    """Import and return the module `name` if it is the user's, and else return None.

    This is for a module that a function imports only when it runs.
    """
    with suppress(Exception):  # The run will report it, if it gets that far.
        package_name = _top_package(name)
        # For a package that is imported already, this gives its own spec.
        spec = importlib.util.find_spec(package_name)
        if spec and spec.has_location and not is_library(spec.origin or ""):
            return importlib.import_module(name)
    return None


def import_path_of(value: Any) -> Binding | None:
    """Return where another process finds this module, class or function by importing it.

    Return None if it cannot, as for a lambda or for anything in the main script.
    """
    path: tuple[str, ...] = ()
    if isinstance(value, types.ModuleType):
        module_name = value.__name__
    else:
        module_name = getattr(value, "__module__", None) or ""
        path = tuple(getattr(value, "__qualname__", "?").split("."))
    found: Any = sys.modules.get(module_name)
    if module_name == "__main__" or getattr(found, "__spec__", None) is None:
        return None
    for key in path:
        found = getattr(found, key, None)
    if found is not value:
        return None
    return module_name, path


def cells_of(function: types.FunctionType) -> dict[str, Any]:
    """Return the variables that a closure has captured, by name."""
    values = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # Not assigned yet.
            values[name] = cell.cell_contents
    return values


def defaults_of(function: types.FunctionType) -> dict[str, Any]:
    """Return a function's default arguments, by name."""
    names = function.__code__.co_varnames[: function.__code__.co_argcount]
    positional = function.__defaults__ or ()
    # The defaults belong to the last of the positional arguments.
    defaults = dict(zip(reversed(names), reversed(positional), strict=False))
    if function.__kwdefaults__:
        defaults.update(function.__kwdefaults__)
    return defaults


def _top_package(module_name: str) -> str:
    return module_name.split(".")[0]
