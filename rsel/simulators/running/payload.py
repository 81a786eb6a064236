"""A simulator sent to workers, as the parent has it.

Pickling names a module's functions, and a worker imports them afresh: without the settings that
the parent has changed, and with edits that it has not loaded. So a digest of each setting goes
along, and a worker asks for those that it finds otherwise.
"""

import importlib
import io
import os
import pickle
import re
import tempfile
import threading
import uuid
from functools import reduce
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle

from rsel.base.errors import RselError
from rsel.simulators.calling.interface import Caller, Simulator
from rsel.store.identity.object_graph import GLOBAL_GENERATORS, ObjectGraph
from rsel.store.identity.object_kinds import Binding, member_of

_PROCESS = uuid.uuid4().hex
_unpacking = threading.Lock()
_callers: dict[str, Caller] = {}
_MOST_CALLERS = 4


class SettingsDiffer(Exception):
    """A worker has other values than the parent; `args` are their bindings."""


class Payload(NamedTuple):
    name: str
    sender: tuple[str, int]
    simulator: bytes
    digests: dict[Binding, str]
    values: bytes

    def unpack(self) -> Caller:
        with _unpacking:
            if self.name not in _callers:
                if self.sender != _this_process():
                    _callers.clear()  # Their settings are about to be overwritten.
                    self._adopt_settings()
                if len(_callers) >= _MOST_CALLERS:
                    del _callers[next(iter(_callers))]
                _callers[self.name] = pickle.loads(self.simulator).start()
            return _callers[self.name]

    def _adopt_settings(self) -> None:
        values = pickle.loads(self.values)
        unlike = [
            binding
            for binding, wanted in self.digests.items()
            if binding not in values and _found(binding) not in (wanted, None)
        ]
        if unlike:
            raise SettingsDiffer(*unlike)
        for binding, value in values.items():
            try:
                setattr(_owner(binding), binding[1][-1], value)
            except (AttributeError, TypeError, ValueError) as error:
                raise _refusal(binding, error) from None


class Sender:
    """`bindings` are the settings that the simulator and its designs read from modules."""

    def __init__(self, simulator: Simulator, bindings: dict[Binding, Any]) -> None:
        self._bindings = {key: value for key, value in bindings.items() if not _is_private(value)}
        self._values: dict[Binding, Any] = {}
        try:
            pickled = dumps(simulator)
        except Exception as error:  # Whatever the function's captured objects raise.
            raise RselError(
                f"simulate: cannot be sent to workers ({error}); use workers=1"
            ) from None
        digests = {binding: _digest(value) for binding, value in self._bindings.items()}
        self.payload = Payload(uuid.uuid4().hex, _this_process(), pickled, digests, dumps({}))

    def include(self, unlike: SettingsDiffer) -> None:
        for binding in set(unlike.args) - self._values.keys():
            try:
                dumps(self._bindings[binding])
            except Exception as error:
                raise _refusal(binding, error) from None
            self._values[binding] = self._bindings[binding]
        self.payload = self.payload._replace(values=dumps(self._values))


def dumps(value: Any) -> bytes:
    _Pickler(file := io.BytesIO()).dump(value)
    return file.getvalue()


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        """A worker's copy of a global generator would never be seeded, and all would be alike."""
        for number, generator in enumerate(GLOBAL_GENERATORS):
            if value is generator:
                return _global_generator, (number,)
        return super().reducer_override(value)


def _global_generator(number: int) -> Any:
    return GLOBAL_GENERATORS[number]


def _this_process() -> tuple[str, int]:
    return _PROCESS, os.getpid()


def _digest(value: Any) -> str:
    return ObjectGraph(value, "", "data").digest


def _owner(binding: Binding) -> Any:
    return reduce(getattr, binding[1][:-1], importlib.import_module(binding[0]))


def _found(binding: Binding) -> str | None:
    """The digest of this process's value; None if it has not even the module."""
    try:
        return _digest(member_of(_owner(binding), binding[1][-1]))
    except ImportError:
        return None
    except AttributeError:
        return ""


def _is_private(value: Any) -> bool:
    """Whether a value is meant to differ between processes, as a scratch folder is."""
    if not isinstance(value, str | os.PathLike):
        return isinstance(value, tempfile.TemporaryDirectory)
    path = Path(value)
    is_scratch = path.parent == Path(tempfile.gettempdir()) and path.name.startswith("tmp")
    return is_scratch or str(os.getpid()) in re.findall(r"\d+", str(value))


def _refusal(binding: Binding, error: Exception) -> RselError:
    name = ".".join(key for key in (binding[0], *binding[1]) if not key.startswith("__"))
    return RselError(
        f"workers: {name} is not what a fresh import gives, and cannot be sent ({error}); "
        "set it in its file, reload the module, or use workers=1"
    )
