"""Pickling a user's functions and objects for another process, on top of cloudpickle."""

import ctypes
import io
import linecache
import marshal
import os
import types
from typing import Any, NoReturn

import cloudpickle

from rsel.simulators.calling.return_values import NotSent
from rsel.store.identity.object_graph import GLOBAL_GENERATORS


class TooLarge(Exception):
    """A pickle has grown past the size that was allowed."""


def dumps(value: Any, most_bytes: int | None = None) -> bytes:
    """Pickle `value`. What cannot be pickled is replaced by an object that fails if a run uses it.

    An earlier run often leaves one behind, such as a suspended process, that no later run reads.
    """
    try:
        _Pickler(file := _Buffer(most_bytes)).dump(value)
    except TooLarge:
        raise
    except Exception:  # Each class refuses in its own way.
        _LenientPickler(file := _Buffer(most_bytes)).dump(value)
    return file.getvalue()


class _Buffer(io.BytesIO):
    def __init__(self, most_bytes: int | None) -> None:
        super().__init__()
        self._most = most_bytes

    def write(self, data: Any) -> int:
        if self._most and self.tell() + memoryview(data).nbytes > self._most:
            raise TooLarge
        return super().write(data)


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        # A worker's copy of a global generator would never be seeded, and all would be alike.
        for number, generator in enumerate(GLOBAL_GENERATORS):
            if value is generator:
                return _global_generator, (number,)
        # cloudpickle drops the file's name, which an error message needs.
        if isinstance(value, types.CodeType):
            file = value.co_filename
            lines = None if os.path.isfile(file) else linecache.getlines(file)  # noqa: PTH113
            return _code, (marshal.dumps(value), lines)
        if isinstance(value, ctypes.CDLL):  # It pickles, but does not come back.
            return _Missing, ("a library loaded with ctypes",)
        return super().reducer_override(value)


class _LenientPickler(_Pickler):
    def reducer_override(self, value: Any) -> Any:
        recipe = super().reducer_override(value)
        if recipe is not NotImplemented or isinstance(value, type | types.FunctionType):
            return recipe
        try:
            reducer = self.dispatch_table.get(type(value))
            return reducer(value) if reducer else value.__reduce_ex__(self.proto)
        except Exception as error:  # Each class refuses in its own way.
            return _Missing, (str(error),)


class _Missing:
    """Stands in for an object that could not be pickled."""

    def __init__(self, cause: str) -> None:
        self._cause = cause

    def __reduce__(self) -> Any:
        return _Missing, (self._cause,)

    def _fail(self, *_: Any, **__: Any) -> NoReturn:
        raise NotSent(
            f"it uses an object that cannot be sent to workers ({self._cause}); make that inside "
            "the function, or use workers=1"
        )

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # Libraries ask any object for such names.
            raise AttributeError(name)
        self._fail()

    __call__ = __iter__ = __next__ = __enter__ = __exit__ = __getitem__ = __len__ = _fail


def _global_generator(number: int) -> Any:
    return GLOBAL_GENERATORS[number]


def _code(marshalled: bytes, lines: list[str] | None) -> types.CodeType:
    """`lines` are the source of a notebook's cell, which no file holds."""
    code = marshal.loads(marshalled)
    if lines:
        linecache.cache[code.co_filename] = (len(lines), None, lines, code.co_filename)
    return code
