"""Sending a simulator to workers, with the settings that it has in this process.

Pickling names a module's functions, and a worker imports them afresh: without the settings that
the parent has changed, and with edits that it has not loaded. So a digest of each setting goes
along, and a worker asks for those that it finds otherwise.
"""

import importlib
import os
import pickle
import tempfile
import threading
import uuid
from functools import reduce
from pathlib import Path
from typing import Any, NamedTuple

from rsel.base.errors import RselError
from rsel.simulators.calling.interface import Caller, Simulator
from rsel.simulators.running.pickling import dumps
from rsel.store.identity.object_graph import ObjectGraph
from rsel.store.identity.object_kinds import Binding, member_of

_PROCESS = uuid.uuid4().hex
_unpacking = threading.Lock()
_callers: dict[str, Caller] = {}
_MOST_CALLERS = 4


class SettingsDiffer(Exception):
    """A worker has other values than the parent; `args` are their bindings."""


class Payload(NamedTuple):
    """A pickled simulator, the digests of its settings, and those that a worker asked for."""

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
    """Makes the payload. `bindings` are the settings that the simulator reads from modules."""

    def __init__(self, simulator: Simulator | bytes, bindings: dict[Binding, Any]) -> None:
        self._bindings = bindings
        self._values: dict[Binding, Any] = {}
        try:
            pickled = simulator if isinstance(simulator, bytes) else dumps(simulator)
        except Exception as error:  # Whatever the function's captured objects raise.
            raise RselError(
                f"simulate: cannot be sent to workers ({error}); use workers=1"
            ) from None
        digests = {binding: _digest(value) for binding, value in bindings.items()}
        self.payload = Payload(uuid.uuid4().hex, _this_process(), pickled, digests, dumps({}))

    def include(self, unlike: SettingsDiffer) -> None:
        for binding in set(unlike.args) - self._values.keys():
            try:
                dumps(self._bindings[binding])
            except Exception as error:
                raise _refusal(binding, error) from None
            self._values[binding] = self._bindings[binding]
        self.payload = self.payload._replace(values=dumps(self._values))


def _this_process() -> tuple[str, int]:
    return _PROCESS, os.getpid()


def _digest(value: Any) -> str:
    """A scratch folder is meant to differ between processes, so all count as the same."""
    if isinstance(value, tempfile.TemporaryDirectory):
        return "scratch"
    if isinstance(value, str | os.PathLike):
        path = Path(value)
        if path.parent == Path(tempfile.gettempdir()) and path.name.startswith("tmp"):
            return "scratch"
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


def _refusal(binding: Binding, error: Exception) -> RselError:
    name = ".".join(key for key in (binding[0], *binding[1]) if not key.startswith("__"))
    return RselError(
        f"workers: {name} is not what a fresh import gives, and cannot be sent ({error}); "
        "set it in its file, reload the module, or use workers=1"
    )
