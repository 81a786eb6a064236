"""Finding whether a run stays in plain Python, where rsel sees every random number that it draws.

A profile function follows the run's calls, and switches itself off at the first that leaves.
"""

import _random
import sys
import types
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib.machinery import EXTENSION_SUFFIXES
from typing import Any

PLAIN, PROGRAM, COMPILED = "plain Python", "a program", "compiled code"
_THREAD, _CHILD, _CONNECTION = "a thread", "a child process", "a connection"
_WAYS_OUT = {
    **dict.fromkeys(("subprocess", "_posixsubprocess"), PROGRAM),
    **dict.fromkeys(("ctypes", "_ctypes", "cffi", "_cffi_backend", "numba"), COMPILED),
    **dict.fromkeys(("concurrent", "queue", "_queue"), _THREAD),
    **dict.fromkeys(("socket", "_socket"), _CONNECTION),
    "multiprocessing": _CHILD,
}
_BUILT_IN_WAYS_OUT = {
    **dict.fromkeys(("system", "posix_spawn", "posix_spawnp", "spawnv", "spawnve"), PROGRAM),
    **dict.fromkeys(("start_new_thread", "start_joinable_thread"), _THREAD),
    "fork": _CHILD,
}
# Their compiled code draws only from the generators that rsel watches.
_IN_SIGHT = {"numpy", "scipy", "pandas", "rsel", *sys.stdlib_module_names}


class Trace:
    """Follows the calls that one run makes.

    `through` says where the run went; None if a profiler or debugger was in the way.
    """

    def __init__(self, reachable: Iterable[Any]) -> None:
        self.through: str | None = next(filter(None, map(_way_out, reachable)), PLAIN)
        self.drew = False
        self._seen: set[types.CodeType] = set()
        self._importing: types.FrameType | None = None

    @contextmanager
    def following(self) -> Iterator[None]:
        if self.through != PLAIN or sys.getprofile():
            self.through = None if self.through == PLAIN else self.through
            yield
            return
        sys.setprofile(self._follow)
        try:
            yield
        finally:
            sys.setprofile(None)

    def _follow(self, frame: types.FrameType, event: str, called: Any) -> None:
        way = None
        if self._importing:  # What a library does as it loads is no part of the run.
            if event == "return" and frame is self._importing:
                self._importing = None
        elif event == "c_call":
            way = self._built_in(called)
        elif event == "call" and frame.f_code.co_name == "_find_and_load":
            self._importing = frame
        elif event == "call" and frame.f_code not in self._seen:
            self._seen.add(frame.f_code)
            way = _way_out_of(frame)
        if way:
            self.through = way
            sys.setprofile(None)

    def _built_in(self, function: Any) -> str | None:
        owner, name = getattr(function, "__self__", None), function.__name__
        if name == "urandom" or (
            isinstance(owner, _random.Random) and name in ("random", "getrandbits")
        ):
            self.drew = True
        module = function.__module__ or type(owner).__module__
        if module in ("posix", "nt", "_thread"):
            return _BUILT_IN_WAYS_OUT.get(name)
        return _way_through(module)


def _way_out_of(frame: types.FrameType) -> str | None:
    """Calls into ctypes, Cython or numba raise no event, so look at what the code can call."""
    package = str(frame.f_globals.get("__name__")).partition(".")[0]
    if package in _WAYS_OUT or package in _IN_SIGHT:
        return _WAYS_OUT.get(package)
    names = frame.f_code.co_names
    values = [*frame.f_locals.values(), *map(frame.f_globals.get, names)]
    holders = [each for each in values if type(each) is types.ModuleType]
    holders += [sys.modules[name] for name in names if name in sys.modules]  # Imported in it.
    values += [vars(module).get(name) for module in holders for name in names]
    return next(filter(None, map(_way_out, values)), None)


def _way_out(value: Any) -> str | None:
    kind = type(value)
    if way := _way_through(kind.__module__):
        return way
    is_compiled_callable = isinstance(value, type | types.BuiltinFunctionType) or (
        "cython" in kind.__name__
    )
    home = getattr(value, "__module__", None) if is_compiled_callable else None
    return COMPILED if _way_through(home) == COMPILED or kind.__name__ == "fortran" else None


def _way_through(module: Any) -> str | None:
    package = str(module).partition(".")[0]
    if package in _WAYS_OUT or package in _IN_SIGHT:
        return _WAYS_OUT.get(package)
    file = getattr(sys.modules.get(str(module)), "__file__", None) or ""
    return COMPILED if file.endswith(tuple(EXTENSION_SUFFIXES)) else None
