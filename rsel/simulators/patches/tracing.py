"""Finding whether a run stays in plain Python, where rsel sees every random number that it draws.

A run *escapes* when it goes through a program, compiled code, a thread, a child process or a
connection. A profile function follows the run's calls, and switches itself off at the first escape.
"""

import _random
import sys
import types
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib.machinery import EXTENSION_SUFFIXES
from typing import Any

# What a run can go through, in the words of messages and stored notes.
PLAIN = "plain Python"
PROGRAM = "a program"
COMPILED = "compiled code"
_THREAD = "a thread"
_CHILD_PROCESS = "a child process"
_CONNECTION = "a connection"

_ESCAPE_BY_PACKAGE = {
    "subprocess": PROGRAM,
    "_posixsubprocess": PROGRAM,
    "ctypes": COMPILED,
    "_ctypes": COMPILED,
    "cffi": COMPILED,
    "_cffi_backend": COMPILED,
    "numba": COMPILED,
    "concurrent": _THREAD,
    "queue": _THREAD,
    "_queue": _THREAD,
    "socket": _CONNECTION,
    "_socket": _CONNECTION,
    "multiprocessing": _CHILD_PROCESS,
}
_SYSTEM_MODULES = ("posix", "nt", "_thread")
_ESCAPE_BY_SYSTEM_FUNCTION = {
    "system": PROGRAM,
    "posix_spawn": PROGRAM,
    "posix_spawnp": PROGRAM,
    "spawnv": PROGRAM,
    "spawnve": PROGRAM,
    "start_new_thread": _THREAD,
    "start_joinable_thread": _THREAD,
    "fork": _CHILD_PROCESS,
}
# Their compiled code draws only from the generators that rsel watches.
_TRUSTED_PACKAGES = {"numpy", "scipy", "pandas", "rsel", *sys.stdlib_module_names}


class Trace:
    """A record of where the calls of one run go.

    `reachable` are the objects that the simulator can reach. If one of them is an escape, such as
    a function compiled by numba, the run need not be followed.
    """

    def __init__(self, reachable: Iterable[Any]) -> None:
        self.through: str | None = _first_escape(reachable) or PLAIN
        """The run's first escape, or PLAIN. None if a profiler or debugger was in the way."""
        self.drew = False
        """Whether the run drew from a `random.Random` or from the operating system."""
        self._inspected_code: set[types.CodeType] = set()
        self._import_frame: types.FrameType | None = None

    @contextmanager
    def following(self) -> Iterator[None]:
        """Follow the calls that this thread makes inside the `with` block."""
        if self.through == PLAIN and sys.getprofile():
            self.through = None
        if self.through != PLAIN:
            yield
            return
        sys.setprofile(self._on_profile_event)
        try:
            yield
        finally:
            sys.setprofile(None)

    def _on_profile_event(self, frame: types.FrameType, event: str, called: Any) -> None:
        if self._import_frame:
            # What a library does as it loads is no part of the run.
            if event == "return" and frame is self._import_frame:
                self._import_frame = None
            return

        escape = None
        if event == "c_call":
            if _is_a_draw(called):
                self.drew = True
            escape = _escape_by_builtin(called)
        elif event == "call" and frame.f_code.co_name == "_find_and_load":
            self._import_frame = frame
        elif event == "call" and frame.f_code not in self._inspected_code:
            self._inspected_code.add(frame.f_code)
            escape = _escape_by_frame(frame)

        if escape:
            self.through = escape
            sys.setprofile(None)


def _is_a_draw(builtin: Any) -> bool:
    """Return whether a built-in function gives random bits."""
    if builtin.__name__ == "urandom":
        return True
    owner = getattr(builtin, "__self__", None)
    return isinstance(owner, _random.Random) and builtin.__name__ in ("random", "getrandbits")


def _escape_by_builtin(builtin: Any) -> str | None:
    """Return the escape that calling a built-in function or method is, if any."""
    module_name = builtin.__module__
    if not module_name:  # A method goes by its object's class.
        module_name = type(getattr(builtin, "__self__", None)).__module__
    if module_name in _SYSTEM_MODULES:
        return _ESCAPE_BY_SYSTEM_FUNCTION.get(builtin.__name__)
    return _escape_by_module(module_name)


def _escape_by_frame(frame: types.FrameType) -> str | None:
    """Return an escape that the Python function in `frame` is, or is able to call.

    Calls into ctypes, Cython or numba raise no profile event, so this looks at the values that the
    function's code names.
    """
    package = _package_of(frame.f_globals.get("__name__"))
    if package in _ESCAPE_BY_PACKAGE:
        return _ESCAPE_BY_PACKAGE[package]
    if package in _TRUSTED_PACKAGES:
        return None

    names = frame.f_code.co_names
    values = list(frame.f_locals.values())
    values += [frame.f_globals.get(name) for name in names]
    modules = [value for value in values if type(value) is types.ModuleType]
    # The function may import a module in its own body.
    modules += [sys.modules[name] for name in names if name in sys.modules]
    for module in modules:
        values += [vars(module).get(name) for name in names]
    return _first_escape(values)


def _first_escape(values: Iterable[Any]) -> str | None:
    """Return the escape of the first of `values` that is one."""
    for value in values:
        escape = _escape_by_value(value)
        if escape:
            return escape
    return None


def _escape_by_value(value: Any) -> str | None:
    """Return the escape that using `value` is, such as a socket or a compiled function, if any."""
    value_type = type(value)
    escape = _escape_by_module(value_type.__module__)
    if escape:
        return escape

    is_cython = "cython" in value_type.__name__
    if is_cython or isinstance(value, type | types.BuiltinFunctionType):
        defining_module = getattr(value, "__module__", None)
        if _escape_by_module(defining_module) == COMPILED:
            return COMPILED
    if value_type.__name__ == "fortran":  # A routine wrapped by f2py.
        return COMPILED
    return None


def _escape_by_module(module_name: Any) -> str | None:
    """Return the escape that using the module of that name is, if any."""
    package = _package_of(module_name)
    if package in _ESCAPE_BY_PACKAGE:
        return _ESCAPE_BY_PACKAGE[package]
    if package in _TRUSTED_PACKAGES:
        return None
    module = sys.modules.get(str(module_name))
    file = getattr(module, "__file__", None) or ""
    if file.endswith(tuple(EXTENSION_SUFFIXES)):
        return COMPILED
    return None


def _package_of(module_name: Any) -> str:
    """Return the top package of a module: "scipy" for "scipy.stats"."""
    return str(module_name).partition(".")[0]
