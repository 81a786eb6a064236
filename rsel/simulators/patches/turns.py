"""Sharing the global generators and the working folder among runs in several threads.

Runs overlap for as long as none of them uses these. If one does, the runs that overlapped are made
again alone, and that simulator's later runs take turns. So every result is the one that the run
gives alone, with the generators seeded for it.
"""

import os
import random
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from rsel.base.errors import RselError
from rsel.simulators.addresses import Address
from rsel.simulators.calling.return_values import RunFailed
from rsel.simulators.patches.global_generators import (
    global_states,
    saved_globals,
    saved_numba,
    seed_globals,
    seed_numba,
)
from rsel.simulators.patches.patch import Patch, replace, this_thread

LONGEST_WAIT_SECONDS = 8.0


class _Process:
    """Who is using this process's generators and folder."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.turn_ended = threading.Condition(self.lock)
        self.turns: list[_Turn] = []
        self.waiting = self.waiting_to_be_alone = 0
        self.threads: Counter[int] = Counter()
        self.folder = ""
        """Where the runs now under way started."""
        self.other_uses = 0
        """Forks, which take the generators along, and runs' changes of folder."""


_process = _Process()


class Turns:
    """Makes one simulator's runs. They start in `folder`, or else wherever the process is."""

    def __init__(self, folder: str | None) -> None:
        self.folder, self.must_be_alone = folder, False

    def run(self, attempt: Callable[[], Any], address: Address, watch: Any) -> Any:
        turn = _Turn(self, address)
        turn.begin(alone=self.must_be_alone or _is_only_thread(), is_measured=watch is not None)
        try:
            returned = turn.make(attempt)
        except RunFailed:
            if not turn.is_spoilt:
                raise
        if turn.is_spoilt:
            turn = _Turn(self, address)
            turn.begin(alone=True, is_measured=True)
            returned = turn.make(attempt)
        if watch and turn.drew:
            watch.drew.add("global")
        return returned


class _Turn:
    """One run's use of the generators and the folder."""

    is_alone = is_seeded = is_overlapped = is_spoilt = drew = changed_folder = False
    _before: tuple[Any, int] | None = None

    def __init__(self, owner: Turns, address: Address) -> None:
        self.owner, self.address = owner, address

    def begin(self, *, alone: bool, is_measured: bool) -> None:
        with _process.lock:
            if _process.turns or _process.waiting_to_be_alone:
                self._wait(alone)
            for other in _process.turns:
                other.is_overlapped = self.is_overlapped = True
            # Seeding now would disturb a run under way. If this run draws, it is made again.
            if not _process.turns:
                seed_globals(self.address)
                self.is_seeded = True
            else:
                seed_numba(self.address)
            if self.owner.folder not in (None, _process.folder):
                _change_folder(self.owner.folder)
                _process.folder = str(self.owner.folder)
            self.is_alone = alone
            self._before = _usage() if is_measured or not alone else None
            _process.turns.append(self)

    def make(self, attempt: Callable[[], Any]) -> Any:
        outer, this_thread.turn = this_thread.turn, self
        try:
            return attempt()
        finally:
            this_thread.turn = outer
            self._return_to_folder()
            self.end()

    def end(self) -> None:
        with _process.lock:
            if self._before and (now := _usage()) != self._before:
                self.drew |= now[0] != self._before[0]
                self.is_spoilt |= self.is_overlapped
                self.owner.must_be_alone |= not self.is_overlapped
            if self in _process.turns:  # Not so if a selection inside it failed to hand back.
                _process.turns.remove(self)
            if _process.waiting:
                _process.turn_ended.notify_all()

    def _wait(self, alone: bool) -> None:
        def is_free() -> bool:
            if alone:
                return not _process.turns
            return not (_process.waiting_to_be_alone or any(t.is_alone for t in _process.turns))

        _process.waiting += 1
        _process.waiting_to_be_alone += alone
        try:
            blocking, since = None, 0.0
            while not _process.turn_ended.wait_for(is_free, 0.2):
                other = next((t for t in _process.turns if t.owner is not self.owner), None)
                if other is None or other is not blocking:
                    blocking, since = other, time.monotonic()
                elif time.monotonic() - since > LONGEST_WAIT_SECONDS:
                    # That run may be waiting for this one, as when it selects in a thread.
                    raise RselError(
                        "another selection's run has held random and numpy.random for over "
                        f"{LONGEST_WAIT_SECONDS:g} s, and threads share them; draw from rng in "
                        "both simulators, or give one of them workers=2"
                    )
        finally:
            _process.waiting -= 1
            _process.waiting_to_be_alone -= alone
            _process.turn_ended.notify_all()

    def _return_to_folder(self) -> None:
        """A change that `os.chdir` did not report is put down to a run only in the main thread."""
        if _present_folder() != _process.folder and (
            self.changed_folder or self.owner.folder or _is_main_thread()
        ):
            _process.other_uses += 1
            _change_folder(_process.folder)


@contextmanager
def as_a_guest() -> Iterator[None]:
    """Wrap a selection or a batch of runs. Afterwards the generators are as they were."""
    with ExitStack() as cleanup:
        if outer := this_thread.turn:
            cleanup.enter_context(_stepping_aside(outer))
        cleanup.enter_context(_guests)
        if not _process.threads[thread := threading.get_ident()]:
            cleanup.callback(saved_numba())
        with _process.lock:
            _process.threads[thread] += 1
            if not _process.turns:
                _process.folder = _present_folder()
        try:
            yield
        finally:
            with _process.lock:
                _process.threads -= Counter([thread])


def _note_other_use() -> None:
    """Note a use of the process that its generators' states do not show."""
    _process.other_uses += 1


@contextmanager
def _stepping_aside(turn: _Turn) -> Iterator[None]:
    """Let a selection inside a run have the generators, and then go on alone from where it was."""
    with _process.lock:
        restores = [saved_numba(), *([saved_globals()] if turn.is_seeded else [])]
        folder = _process.folder
    turn.end()
    outer = dict(vars(this_thread))
    vars(this_thread).update(turn=None, watch=None)
    try:
        yield
    finally:
        vars(this_thread).update(outer)
        turn.begin(alone=True, is_measured=False)
        _process.folder = folder
        for restore in restores:
            restore()


def _install(undo: ExitStack) -> None:
    change = os.chdir

    def chdir(path: Any) -> None:
        change(path)
        if turn := this_thread.turn:
            turn.changed_folder = True
            _note_other_use()
        else:  # Another thread's folder stands.
            _process.folder = _present_folder()

    undo.callback(saved_globals())
    replace(undo, os, "chdir", chdir)
    # A Dask worker draws from `random` to size each message, which would disturb every run.
    replace(undo, sys.modules.get("dask.sizeof"), "random", random.Random())


_guests = Patch(_install)
_change_folder: Callable[[Any], None] = os.chdir


def _usage() -> tuple[Any, int]:
    return global_states(), _process.other_uses


def _is_only_thread() -> bool:
    """An executor's thread is never taken to be, as its fellows may be about to start."""
    threads = _process.threads
    return len(threads) == 1 and (threads[threading.get_ident()] > 1 or _is_main_thread())


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


def _present_folder() -> str:
    try:
        return os.getcwd()  # noqa: PTH109  # Five times as fast.
    except FileNotFoundError:  # A run ended in a folder that it removed.
        return ""


def _start_afresh() -> None:
    """The child of a fork has none of the other threads."""
    global _process
    folder, _process = _process.folder, _Process()
    _process.folder = folder


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_note_other_use, after_in_child=_start_afresh)
