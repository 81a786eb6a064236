"""How release 1.0 named designs and simulators. Do not change what it computes.

A design's name here picks its random streams, and a simulator's finds the stores of that release.
Neither can tell whether a stored run still holds; `object_graph` and `source_files` do that.
Where this module looks like those, it differs from them in details, so it keeps its own code.
"""

import ast
import dataclasses
import dis
import enum
import functools
import inspect
import os
import sysconfig
import textwrap
import types
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from rsel.base.errors import RselError
from rsel.base.hashing import content_digest, digest
from rsel.store.identity.code import all_instructions, nested_code
from rsel.store.identity.object_kinds import cells_of
from rsel.tables.files.spelling import whole_if_possible

_LIBRARY_PREFIXES = (sysconfig.get_path("stdlib"), sysconfig.get_path("purelib"), "<frozen")
_SCRIPTS = {".py", ".r", ".jl", ".sh", ".js", ".m", ".jar", ".rb", ".pl", ".awk", ".lua", ".exe"}
# A variable on which one of these methods is called is taken for a log, and not for a setting.
_MUTATING_METHODS = {"append", "extend", "add", "update", "setdefault", "insert", "put", "write"}
_DEEPEST_NESTING = 30
# A larger array of numbers counts by a digest of its bytes.
_LARGEST_LISTED_ARRAY = 100


# The names of stores


def function_store(simulate: Any, batch: int | None, depends_on: list[Path]) -> str:
    """Return the name of the store of a function that is given to `select`."""
    files = _file_digests(depends_on)
    try:
        return digest(as_data(simulate), batch, files)
    except Exception:  # Release 1.0 failed on this function too, so it has no store.
        return ""


def file_store(path: Path, name: str, batch: int | None, depends_on: list[Path]) -> str:
    """Return the name of the store of a study's `python`: the function `name` in `path`."""
    modules = _file_digests(_local_modules(path))
    return digest([name, batch, modules], _file_digests(depends_on))


def command_store(command: list[str], folder: Path, depends_on: list[Path]) -> str:
    """Return the name of the store of a study's `command`, which runs in `folder`."""
    program, *arguments = command
    named = [folder / word for word in arguments if Path(word).suffix.lower() in _SCRIPTS]
    if "/" in program:
        named.append((folder / Path(program).expanduser()).resolve())
    files: list[Path] = []
    for file in named:
        if not os.path.isfile(file):  # noqa: PTH113  # Unlike Path.is_file, it never raises.
            continue
        if file.suffix == ".py":
            files.extend(_local_modules(file))
        else:
            files.append(file)
    return digest([command, _file_digests(files)], _file_digests(depends_on))


def _file_digests(paths: Iterable[Path]) -> list[str]:
    """Return "name:digest" for these files and all those in these folders, sorted and distinct."""
    digests = set()
    for path in paths:
        files = [path]
        if path.is_dir():
            files = [file for file in path.rglob("*") if file.is_file()]
        for file in files:
            if "__pycache__" in file.parts:
                continue
            try:
                digests.add(f"{file.name}:{content_digest(file.read_bytes())}")
            except OSError as error:
                raise RselError(f"{error.filename}: cannot be read ({error.strerror})") from None
    return sorted(digests)


def _local_modules(script: Path) -> set[Path]:
    """Return `script`, and the modules and packages beside it that it imports, directly or not."""
    found = set()
    waiting = [script]
    while waiting:
        path = waiting.pop()
        if path in found:
            continue
        found.add(path)
        for name in _imported_modules(path):
            top = script.parent / name.split(".")[0]
            candidates = [top.with_suffix(".py"), *top.rglob("*.py")]
            waiting += [file for file in candidates if file.is_file()]
    return found


def _imported_modules(path: Path) -> list[str]:
    """Return the names of the modules that a file imports."""
    names = []
    with suppress(SyntaxError, ValueError, OSError):  # Running it will report these.
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom) and node.module:
                names.append(node.module)
    return names


# Values as data


def as_data(value: Any, enclosing: tuple[int, ...] = ()) -> Any:
    """Return JSON-like data that changes when `value` does.

    For a function, that is its code and what it reads. `enclosing` has the ids of the objects
    that `value` lies within, to end a cycle.
    """
    if isinstance(value, enum.Enum):
        return str(value)
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return whole_if_possible(value)
    if id(value) in enclosing or len(enclosing) > _DEEPEST_NESTING:
        return "..."
    enclosing = (*enclosing, id(value))
    if isinstance(value, Mapping):
        return {str(key): as_data(item, enclosing) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_data(item, enclosing) for item in value]
    if isinstance(value, set | frozenset):
        return sorted([as_data(item, enclosing) for item in value], key=repr)
    if _is_large_numeric_array(value):
        return [value.shape, content_digest(value.tobytes())]
    return as_data(_content(value), enclosing)


def _is_large_numeric_array(value: Any) -> bool:
    if not isinstance(value, np.ndarray) or value.dtype.kind == "O":
        return False
    return value.size > _LARGEST_LISTED_ARRAY


def _content(value: Any) -> Any:
    """Return the simpler values that stand for an object which is no plain container."""
    if isinstance(value, np.ndarray):
        return value.tolist()
    if hasattr(value, "to_numpy") and hasattr(value, "axes"):  # A pandas table or series.
        return [value.to_numpy(), *(axis.to_numpy() for axis in value.axes)]
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if hasattr(value, "__wrapped__") and not isinstance(value, types.FunctionType):
        return value.__wrapped__
    if not isinstance(value, types.ModuleType | types.FunctionType | type):
        return _instance_content(value)
    if _is_from_library(value):
        return [_name_of(value), getattr(value, "__wrapped__", None)]
    if isinstance(value, types.ModuleType):
        return _file_digests(_local_modules(Path(_file_of(value) or "")))
    if isinstance(value, type):
        return _class_content(value)
    return _function_content(value)


def _file_of(definition: Any) -> str | None:
    """Return the source file of a module, function or class, or None if it has none."""
    try:
        return inspect.getfile(definition)
    except (TypeError, OSError):
        return None


def _is_from_library(definition: Any) -> bool:
    """Return whether a module, function or class is a library's, and so counts by name alone."""
    file = _file_of(definition)
    if file is None:
        # It is built in, unless it was typed into a notebook or a prompt.
        return getattr(definition, "__module__", "") != "__main__"
    return file.startswith(_LIBRARY_PREFIXES) or "site-packages" in file


def _name_of(definition: Any) -> str:
    return getattr(definition, "__qualname__", definition.__name__)


def _class_content(kind: type) -> list[Any]:
    """Return a user's class as its bases and its members. A property counts by its getter."""
    members = {}
    for name, member in vars(kind).items():
        is_internal = name.startswith(("__", "_abc"))
        if not is_internal or isinstance(member, types.FunctionType):
            members[name] = getattr(member, "fget", member)
    return [kind.__bases__, members]


def _function_content(function: types.FunctionType) -> list[Any]:
    """Return a user's function as its code, its defaults, and the outer variables it only reads."""
    variables = function.__globals__ | cells_of(function)
    only_read = _names_read(function.__code__) - _names_modified(function.__code__)
    settings = {name: variables[name] for name in sorted(only_read) if name in variables}
    return [_code_content(function), function.__defaults__, function.__kwdefaults__, settings]


def _instance_content(value: Any) -> Any:
    """Return an object as its class and its fields, without the fields that its runs modify."""
    kind = type(value)
    fields = _fields(value)
    if _is_from_library(kind):
        return _library_instance_content(value, fields)
    modified: set[str] = set()
    for name, method in inspect.getmembers(kind, inspect.isfunction):
        if name in ("__call__", "simulate"):
            modified |= _names_modified(method.__code__)
    settings = {name: field for name, field in fields.items() if name not in modified}
    return [kind, settings]


def _library_instance_content(value: Any, fields: dict[str, Any]) -> Any:
    """Return an object of a library's class: mostly as its repr."""
    if hasattr(value, "dist") and hasattr(value, "kwds"):  # A frozen SciPy distribution.
        return [value.dist.name, value.args, value.kwds]
    if isinstance(value, types.SimpleNamespace):
        return fields
    # An iterator's state and an address in memory differ from one process to the next.
    if isinstance(value, Iterator) or " at 0x" in repr(value):
        return _name_of(type(value))
    return repr(value)


def _fields(value: Any) -> dict[str, Any]:
    """Return an object's fields by name: a dataclass's, or else its attributes or slots."""
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    slots = {name: getattr(value, name, None) for name in getattr(value, "__slots__", ())}
    return getattr(value, "__dict__", slots)


# Code


def _code_content(function: types.FunctionType) -> Any:
    """Return a function's source without its comments, or failing that its bytecode.

    A lambda always gives its bytecode, as its line of source holds other code too.
    """
    if function.__code__.co_name != "<lambda>":
        with suppress(OSError, SyntaxError):
            source = textwrap.dedent(inspect.getsource(function.__code__))
            return ast.unparse(ast.parse(source))
    content = []
    for code in nested_code(function.__code__):
        constants = [constant for constant in code.co_consts if not inspect.iscode(constant)]
        content.append([code.co_code.hex(), code.co_names, constants])
    return content


def _names_read(code: types.CodeType) -> set[str]:
    """Return the globals and captured variables that `code` reads."""
    names = set()
    for instruction in all_instructions(code):
        if instruction.opname in ("LOAD_GLOBAL", "LOAD_DEREF"):
            names.add(instruction.argval)
    return names


def _names_modified(code: types.CodeType) -> set[str]:
    """Return the outer variables and attributes that `code` modifies: its counters and logs."""
    instructions = all_instructions(code)
    # In `log.append(x)` and `counts[x] = 1`, the name starts where the whole modification does.
    modification_starts = {
        _source_start(instruction) for instruction in instructions if _modifies(instruction)
    }
    names = set()
    for instruction in instructions:
        is_assignment = instruction.opname in ("STORE_GLOBAL", "STORE_DEREF", "STORE_ATTR")
        is_load = instruction.opname in ("LOAD_GLOBAL", "LOAD_DEREF", "LOAD_ATTR")
        if is_assignment or (is_load and _source_start(instruction) in modification_starts):
            names.add(instruction.argval)
    return names


def _modifies(instruction: dis.Instruction) -> bool:
    """Return whether an instruction sets an item or an attribute, or loads a mutating method."""
    if instruction.opname in ("LOAD_METHOD", "LOAD_ATTR"):
        return instruction.argval in _MUTATING_METHODS
    return instruction.opname in ("STORE_SUBSCR", "STORE_ATTR")


def _source_start(instruction: dis.Instruction) -> tuple[int | None, int | None] | None:
    """Return the line and column at which an instruction's expression starts."""
    if instruction.positions is None:
        return None
    return instruction.positions.lineno, instruction.positions.col_offset
