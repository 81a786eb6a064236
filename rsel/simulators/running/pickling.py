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
    """Return `value` pickled, or raise `TooLarge`.

    A part that cannot be pickled is replaced by an object that fails if a run uses it. An earlier
    run often leaves such a part behind, such as a suspended process, that no later run reads.
    """
    try:
        return _dumps_with(_Pickler, value, most_bytes)
    except TooLarge:
        raise
    except Exception:  # Each class refuses in its own way.
        return _dumps_with(_LenientPickler, value, most_bytes)


def _dumps_with(pickler_class: Any, value: Any, most_bytes: int | None) -> bytes:
    buffer = _LimitedBuffer(most_bytes)
    pickler_class(buffer).dump(value)
    return buffer.getvalue()


class _LimitedBuffer(io.BytesIO):
    """A buffer that raises `TooLarge` rather than grow past `most_bytes`, if that is given."""

    def __init__(self, most_bytes: int | None) -> None:
        super().__init__()
        self._most_bytes = most_bytes

    def write(self, data: Any) -> int:
        if self._most_bytes and self.tell() + memoryview(data).nbytes > self._most_bytes:
            raise TooLarge
        return super().write(data)


class _Pickler(cloudpickle.Pickler):
    """cloudpickle's pickler, with rules of its own for three kinds of object."""

    def reducer_override(self, value: Any) -> Any:
        # A worker's copy of a global generator would never be seeded, and all would be alike.
        for index, generator in enumerate(GLOBAL_GENERATORS):
            if value is generator:
                return _load_global_generator, (index,)
        # cloudpickle drops the file's name, which an error message needs.
        if isinstance(value, types.CodeType):
            return _load_code, (marshal.dumps(value), _source_without_a_file(value))
        # This would pickle, but not load again.
        if isinstance(value, ctypes.CDLL):
            return _Missing, ("a library loaded with ctypes",)
        return super().reducer_override(value)


class _LenientPickler(_Pickler):
    """A pickler that puts a `_Missing` in the place of each object that refuses."""

    def reducer_override(self, value: Any) -> Any:
        recipe = super().reducer_override(value)
        if recipe is not NotImplemented or isinstance(value, type | types.FunctionType):
            return recipe
        # What pickle itself would do next, but with the error caught.
        try:
            reducer = self.dispatch_table.get(type(value))
            if reducer:
                return reducer(value)
            return value.__reduce_ex__(self.proto)
        except Exception as error:  # Each class refuses in its own way.
            return _Missing, (str(error),)


class _Missing:
    """A stand-in for an object that could not be pickled. Using it raises `NotSent`."""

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

    # Python looks special methods up on the class, and so passes `__getattr__` by.
    __call__ = _fail
    __iter__ = _fail
    __next__ = _fail
    __enter__ = _fail
    __exit__ = _fail
    __getitem__ = _fail
    __len__ = _fail


def _source_without_a_file(code: types.CodeType) -> list[str] | None:
    """Return the lines of a notebook's cell; None for code whose source is in a file."""
    if os.path.isfile(code.co_filename):  # noqa: PTH113
        return None
    return linecache.getlines(code.co_filename)


def _load_global_generator(index: int) -> Any:
    return GLOBAL_GENERATORS[index]


def _load_code(marshalled: bytes, source_lines: list[str] | None) -> types.CodeType:
    """Return the code, and put any `source_lines` where a traceback will find them."""
    code = marshal.loads(marshalled)
    if source_lines:
        file = code.co_filename
        linecache.cache[file] = (len(source_lines), None, source_lines, file)
    return code
