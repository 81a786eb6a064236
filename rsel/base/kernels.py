"""The one way in which rsel compiles a function. numba is imported only once that is needed."""

import os
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, update_wrapper
from typing import Any, ClassVar, TypeVar, cast

import numpy as np

from rsel.base.errors import RselError
from rsel.base.hashing import digest, source_digest

Function = TypeVar("Function", bound=Callable[..., Any])
_MOST_INTERPRETED_VALUES = 4000
_IS_JIT_OFF = os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")


def kernel(function: Function) -> Function:
    """Compile `function`: cached on disk, free of the GIL, and without fastmath.

    Fastmath would let processors of different kinds give different bits.
    """
    return cast(Function, _Kernel(function))


def eventual_kernel(function: Function) -> Function:
    """A kernel that runs as plain Python until that has cost about as much as numba's start.

    It must give the same bits either way: no `**`, no sum of an array of floats.
    """
    return cast(Function, Eventual(function))


def inline(function: Function) -> Function:
    """Compile a helper into the kernels that call it, so that their loops vectorise."""
    return cast(Function, _Helper(function))


def eventual_inline(function: Function) -> Function:
    """Such a helper for eventual kernels."""
    return cast(Function, _PlainHelper(function))


class _Kernel:
    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        update_wrapper(self, function)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.compiled(*arguments, **keywords)

    @cached_property
    def compiled(self) -> Any:
        numba = _numba()
        Eventual.seconds_left = 0  # numba's start is paid for.
        compiled = numba.njit(self.function, nogil=True, error_model="numpy")
        # numba's cache files are named after the qualified name. It checks only the function's
        # own file for edits, and two kinds of node that write at once can swap their code.
        processor = compiled.targetctx.codegen().magic_tuple()
        key = digest(source_digest(self.function.__module__), processor)
        self.function.__qualname__ = f"{self.function.__name__}_{key}"
        with suppress(RuntimeError):  # No folder for the cache is writable.
            compiled.enable_caching()
        return compiled

    @property
    def _numba_type_(self) -> Any:
        """How numba sees it, when another kernel calls it."""
        return self.compiled._numba_type_


class Eventual(_Kernel):
    """A function that runs as plain Python at first, and is compiled once that would pay."""

    seconds_left: ClassVar[float] = 0.4

    def __call__(self, *arguments: Any) -> Any:
        if (Eventual.seconds_left <= 0 or not _is_small(arguments)) and not _IS_JIT_OFF:
            return self.compiled(*arguments)
        started, left = time.perf_counter(), Eventual.seconds_left
        try:
            with np.errstate(all="ignore"):
                return self.function(*arguments)
        except (ArithmeticError, ValueError):  # Where compiled code has an infinity or NaN.
            return self.compiled(*arguments)
        finally:
            Eventual.seconds_left = left - (time.perf_counter() - started)


def _numba() -> Any:
    import numba

    if numba.config.DISABLE_JIT:
        raise RselError("NUMBA_DISABLE_JIT is set, and this study needs compiled code; unset it")
    return numba


def _is_small(arguments: tuple[Any, ...]) -> bool:
    return max(getattr(each, "size", 0) for each in arguments) <= _MOST_INTERPRETED_VALUES


class _Helper(_Kernel):
    @cached_property
    def compiled(self) -> Any:
        return _numba().njit(self.function, forceinline=True, error_model="numpy")


class _PlainHelper(_Helper):
    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.function(*arguments, **keywords)
