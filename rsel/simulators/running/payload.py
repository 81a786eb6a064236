"""Sending a simulator to workers, with the settings that it has in this process.

Pickling names a module's functions, and a worker imports them afresh: without the settings that
the parent has changed, and with edits that it has not loaded. So a digest of each setting goes
along, and a worker asks for the values of those that it finds otherwise.

A setting is named by a `Binding`: a module's name, and the path of attributes that leads to it.
"""

import importlib
import os
import pickle
import tempfile
import threading
import uuid
from pathlib import Path
from typing import Any, NamedTuple

from rsel.base.errors import RselError
from rsel.simulators import tuning
from rsel.simulators.calling.interface import Caller, Simulator
from rsel.simulators.running.pickling import dumps
from rsel.store.identity.object_graph import ObjectGraph
from rsel.store.identity.object_kinds import Binding, member_of

_INTERPRETER_ID = uuid.uuid4().hex
_callers_lock = threading.Lock()
_callers: dict[str, Caller] = {}
"""The simulators that this process has unpacked, by their payload's id, oldest first."""


class SettingsDiffer(Exception):
    """A worker has other values than the parent; `args` are their bindings."""


class Payload(NamedTuple):
    """A simulator and its settings, as they are sent with each batch."""

    id: str
    sender: tuple[str, int]
    """The process that made it."""
    pickled_simulator: bytes
    setting_digests: dict[Binding, str]
    pickled_settings: bytes
    """The values of the settings that workers have asked for, by binding."""

    def unpack(self) -> Caller:
        """Return the simulator's caller in this process, or raise `SettingsDiffer`."""
        with _callers_lock:
            if self.id not in _callers:
                self._load()
            return _callers[self.id]

    def _load(self) -> None:
        # A thread of the sending process has the settings already.
        if self.sender != _this_process():
            _callers.clear()  # Their settings are about to be overwritten.
            self._adopt_settings()
        if len(_callers) >= tuning.MOST_LOADED_SIMULATORS:
            oldest = next(iter(_callers))
            del _callers[oldest]
        _callers[self.id] = pickle.loads(self.pickled_simulator).start()

    def _adopt_settings(self) -> None:
        """Set the values that were sent, or raise `SettingsDiffer` to ask for more."""
        sent_values = pickle.loads(self.pickled_settings)
        differing = []
        for binding, senders_digest in self.setting_digests.items():
            if binding in sent_values:
                continue
            local_digest = _local_digest(binding)
            if local_digest is not None and local_digest != senders_digest:
                differing.append(binding)
        if differing:
            raise SettingsDiffer(*differing)

        for binding, value in sent_values.items():
            try:
                owner, name = _owner_and_name(binding)
                setattr(owner, name, value)
            except (AttributeError, TypeError, ValueError) as error:
                raise _cannot_send(binding, error) from None


class Sender:
    """The parent's side: it makes the `payload`, and adds the settings that workers ask for.

    `simulator` may be pickled already. `bindings` are the settings that it reads from modules.
    """

    def __init__(self, simulator: Simulator | bytes, bindings: dict[Binding, Any]) -> None:
        self._bindings = bindings
        self._requested_values: dict[Binding, Any] = {}
        self.payload = Payload(
            id=uuid.uuid4().hex,
            sender=_this_process(),
            pickled_simulator=_pickled(simulator),
            setting_digests={binding: _digest(value) for binding, value in bindings.items()},
            pickled_settings=dumps({}),
        )

    def include(self, request: SettingsDiffer) -> None:
        """Add to the payload the values that a worker has asked for."""
        for binding in set(request.args) - self._requested_values.keys():
            try:
                dumps(self._bindings[binding])  # One at a time, so that an error can name it.
            except Exception as error:  # Each class refuses in its own way.
                raise _cannot_send(binding, error) from None
            self._requested_values[binding] = self._bindings[binding]
        self.payload = self.payload._replace(pickled_settings=dumps(self._requested_values))


def _pickled(simulator: Simulator | bytes) -> bytes:
    if isinstance(simulator, bytes):
        return simulator
    try:
        return dumps(simulator)
    except Exception as error:  # Whatever the function's captured objects raise.
        raise RselError(f"simulate: cannot be sent to workers ({error}); use workers=1") from None


def _this_process() -> tuple[str, int]:
    """Return what tells this process from a fork of it, and from one on another machine."""
    return _INTERPRETER_ID, os.getpid()


def _digest(value: Any) -> str:
    """Return a digest of a setting. Scratch folders are meant to differ, so all count as equal."""
    if _is_a_scratch_path(value):
        return "scratch"
    return ObjectGraph(value, "", "data").digest


def _is_a_scratch_path(value: Any) -> bool:
    if isinstance(value, tempfile.TemporaryDirectory):
        return True
    if not isinstance(value, str | os.PathLike):
        return False
    path = Path(value)
    return path.parent == Path(tempfile.gettempdir()) and path.name.startswith("tmp")


def _owner_and_name(binding: Binding) -> tuple[Any, str]:
    """Return the module or class that holds a setting in this process, and the setting's name."""
    module_name, path = binding
    owner = importlib.import_module(module_name)
    for name in path[:-1]:
        owner = getattr(owner, name)
    return owner, path[-1]


def _local_digest(binding: Binding) -> str | None:
    """Return the digest of this process's value: "" if it has none, None if it lacks the module."""
    try:
        owner, name = _owner_and_name(binding)
        return _digest(member_of(owner, name))
    except ImportError:
        return None
    except AttributeError:
        return ""


def _cannot_send(binding: Binding, error: Exception) -> RselError:
    module_name, path = binding
    name = ".".join(part for part in (module_name, *path) if not part.startswith("__"))
    return RselError(
        f"workers: {name} is not what a fresh import gives, and cannot be sent ({error}); "
        "set it in its file, reload the module, or use workers=1"
    )
