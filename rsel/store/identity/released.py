"""How release 1.0 named designs and simulators. Do not change what it computes.

A design's name here picks its random streams, and a simulator's finds the stores of that release.
Neither can tell whether a stored run still holds; `object_graph` and `source_files` do that.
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
from rsel.tables.files.spelling import whole_if_possible

_LIBRARIES = (sysconfig.get_path("stdlib"), sysconfig.get_path("purelib"))
_MUTATORS = {"append", "extend", "add", "update", "setdefault", "insert", "put", "write"}
_DEEPEST = 30
_SCRIPTS = {".py", ".r", ".jl", ".sh", ".js", ".m", ".jar", ".rb", ".pl", ".awk", ".lua", ".exe"}


def function_store(simulate: Any, batch: int | None, depends_on: list[Path]) -> str:
    """The store's name for a function given to `select`."""
    files = _files_digest(depends_on)
    try:
        return digest(as_data(simulate), batch, files)
    except Exception:  # Release 1.0 failed on this function too, so it has no store.
        return ""


def file_store(path: Path, name: str, batch: int | None, depends_on: list[Path]) -> str:
    """The store's name for a study's `python`."""
    return digest([name, batch, _files_digest(_local_modules(path))], _files_digest(depends_on))


def command_store(command: list[str], folder: Path, depends_on: list[Path]) -> str:
    """The store's name for a study's `command`."""
    program, *rest = command
    files = [folder / word for word in rest if Path(word).suffix.lower() in _SCRIPTS]
    files += [(folder / Path(program).expanduser()).resolve()] if "/" in program else []
    files = [file for file in files if os.path.isfile(file)]  # noqa: PTH113  # Never raises.
    modules = [m for f in files for m in (_local_modules(f) if f.suffix == ".py" else [f])]
    return digest([command, _files_digest(modules)], _files_digest(depends_on))


def _files_digest(paths: Iterable[Path]) -> list[str]:
    """The content of files, and of all files in folders, whatever their order and place."""
    digests = set()
    for path in paths:
        files = [f for f in path.rglob("*") if f.is_file()] if path.is_dir() else [path]
        try:
            digests |= {
                f"{file.name}:{content_digest(file.read_bytes())}"
                for file in files
                if "__pycache__" not in file.parts
            }
        except OSError as error:
            raise RselError(f"{error.filename}: cannot be read ({error.strerror})") from None
    return sorted(digests)


def _local_modules(script: Path) -> set[Path]:
    """`script`, and the modules and packages beside it that it imports, directly or not."""
    found, waiting = set(), [script]
    while waiting:
        if (path := waiting.pop()) in found:
            continue
        found.add(path)
        names = []
        with suppress(SyntaxError, ValueError, OSError):  # Running it will report these.
            for node in ast.walk(ast.parse(path.read_bytes())):
                if isinstance(node, ast.Import):
                    names += [alias.name for alias in node.names]
                elif isinstance(node, ast.ImportFrom) and node.module:
                    names.append(node.module)
        for top in (script.parent / name.split(".")[0] for name in names):
            waiting += [
                file for file in (top.with_suffix(".py"), *top.rglob("*.py")) if file.is_file()
            ]
    return found


def as_data(value: Any, seen: tuple[int, ...] = ()) -> Any:
    """JSON-like data that changes when `value` does: for a function, its code and what it reads."""
    if isinstance(value, enum.Enum):
        return str(value)
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return whole_if_possible(value)
    if id(value) in seen or len(seen) > _DEEPEST:
        return "..."
    inner = functools.partial(as_data, seen=(*seen, id(value)))
    if isinstance(value, Mapping):
        return {str(key): inner(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [inner(item) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(map(inner, value), key=repr)
    if isinstance(value, np.ndarray):
        numeric = value.size > 100 and value.dtype.kind != "O"
        return [value.shape, content_digest(value.tobytes())] if numeric else inner(value.tolist())
    if hasattr(value, "to_numpy") and hasattr(value, "axes"):
        return inner([value.to_numpy(), *(axis.to_numpy() for axis in value.axes)])
    if isinstance(value, functools.partial):
        return inner([value.func, value.args, value.keywords])
    if isinstance(value, types.MethodType):
        return inner([value.__func__, value.__self__])
    if hasattr(value, "__wrapped__") and not isinstance(value, types.FunctionType):
        return inner(value.__wrapped__)
    if isinstance(value, types.ModuleType | types.FunctionType | type):
        return inner(_definition(value))
    return inner(_instance(value))


def _definition(value: Any) -> Any:
    """The user's own code in full; a library's by its name."""
    try:
        file = inspect.getfile(value)
    except (TypeError, OSError):
        file = "" if getattr(value, "__module__", "") == "__main__" else _LIBRARIES[0]
    if file.startswith((*_LIBRARIES, "<frozen")) or "site-packages" in file:
        return [getattr(value, "__qualname__", value.__name__), getattr(value, "__wrapped__", None)]
    if isinstance(value, types.ModuleType):
        return _files_digest(_local_modules(Path(file)))
    if isinstance(value, type):
        members = {
            name: getattr(member, "fget", member)
            for name, member in vars(value).items()
            if not name.startswith(("__", "_abc")) or isinstance(member, types.FunctionType)
        }
        return [value.__bases__, members]
    code = value.__code__
    scope = dict(value.__globals__)
    for name, cell in zip(code.co_freevars, value.__closure__ or (), strict=True):
        with suppress(ValueError):
            scope[name] = cell.cell_contents
    read, written = _names(code)
    captured = {name: scope[name] for name in sorted(read - written) if name in scope}
    return [_code(value), value.__defaults__, value.__kwdefaults__, captured]


def _instance(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    else:
        slots = {name: getattr(value, name, None) for name in getattr(value, "__slots__", ())}
        fields = getattr(value, "__dict__", slots)
    kind = _definition(type(value))
    if isinstance(kind[0], str):  # A library's object.
        if hasattr(value, "dist") and hasattr(value, "kwds"):  # A frozen SciPy distribution.
            return [value.dist.name, value.args, value.kwds]
        if isinstance(value, types.SimpleNamespace):
            return fields
        is_fleeting = isinstance(value, Iterator) or " at 0x" in repr(value)
        return kind[0] if is_fleeting else repr(value)
    changing: set[str] = set()
    for name, method in inspect.getmembers(type(value), inspect.isfunction):
        if name in ("__call__", "simulate"):
            changing |= _names(method.__code__)[1]
    return [type(value), {name: item for name, item in fields.items() if name not in changing}]


def _code(function: types.FunctionType) -> Any:
    """A function's source without its comments; for a lambda, which shares a line, its bytecode."""
    if function.__code__.co_name != "<lambda>":
        with suppress(OSError, SyntaxError):
            return ast.unparse(ast.parse(textwrap.dedent(inspect.getsource(function.__code__))))
    return [
        [code.co_code.hex(), code.co_names, [c for c in code.co_consts if not inspect.iscode(c)]]
        for code in _nested_code(function.__code__)
    ]


def _names(code: types.CodeType) -> tuple[set[str], set[str]]:
    """The outer names that `code` reads, and those it changes: counters and logs, not settings."""
    steps = [step for part in _nested_code(code) for step in dis.get_instructions(part)]

    def start(step: dis.Instruction) -> Any:
        return step.positions and (step.positions.lineno, step.positions.col_offset)

    changes = {
        start(step)
        for step in steps
        if step.opname in ("STORE_SUBSCR", "STORE_ATTR")
        or (step.opname in ("LOAD_METHOD", "LOAD_ATTR") and step.argval in _MUTATORS)
    }
    loads = [step for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_DEREF", "LOAD_ATTR")]
    stores = ("STORE_GLOBAL", "STORE_DEREF", "STORE_ATTR")
    written = {step.argval for step in steps if step.opname in stores}
    written |= {step.argval for step in loads if start(step) in changes}
    return {step.argval for step in loads if step.opname != "LOAD_ATTR"}, written


def _nested_code(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if inspect.iscode(constant):
            yield from _nested_code(constant)
