"""Seeding `random` and `numpy.random` for each run, for the models that use them."""

import _random
import ctypes
import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.random import mtrand

from rsel.simulators.addresses import Address, global_seeds
from rsel.simulators.calling.interface import Call
from rsel.simulators.calling.return_values import RunFailed
from rsel.simulators.calling.watch import Watch
from rsel.store.identity.object_graph import GLOBAL_GENERATORS

_PYTHONS, _NUMPYS = GLOBAL_GENERATORS
_TWISTER_BYTES = 625 * 4


def seed_globals(address: Address) -> None:
    pythons, numpys = global_seeds(address)
    _PYTHONS.seed(pythons)
    np.random.seed(numpys)  # noqa: NPY002


@contextmanager
def globals_restored() -> Iterator[None]:
    """Leave the caller's generators as they were."""
    bits = mtrand.get_bit_generator()
    pythons, numpys = random.getstate(), _NUMPYS.get_state(legacy=False)
    try:
        yield
    finally:
        random.setstate(pythons)
        if mtrand.get_bit_generator() is not bits:
            mtrand.set_bit_generator(bits)
        _NUMPYS.set_state(numpys)


class GlobalSeeding:
    """Seeding takes longer than a trivial run, so it is left out once a run has not needed it.

    If a later run does draw, it is made again with seeds. Every result is thus as if all
    runs had been seeded.
    """

    # Threads share the generators, so a seeded run waits until it is alone.
    _turns, _unseeded_runs = threading.Condition(), 0

    def __init__(self) -> None:
        self._is_used: bool | None = None
        self._bits = mtrand.get_bit_generator()
        # Views of their states, since asking for those costs as much as seeding.
        start, end = object.__basicsize__, _random.Random.__basicsize__
        self._pythons = _view(id(_PYTHONS) + start, end - start)
        if type(self._bits) is np.random.MT19937:
            self._numpys = _view(self._bits.ctypes.state_address, _TWISTER_BYTES)
        else:
            self._numpys, self._is_used = memoryview(b""), True

    def run(self, attempt: Call, design: Any, address: Address, watch: Watch | None) -> Any:
        is_alone = threading.current_thread() is threading.main_thread()
        if self._is_used is False or (self._is_used is None and not is_alone):
            unseeded = self._unseeded if is_alone else self._unseeded_among_threads
            if (returned := unseeded(attempt, design, address, watch)) is not _DREW:
                return returned
            self._is_used = True
        if is_alone:
            return self._seeded(attempt, design, address, watch)
        with self._turns:
            self._turns.wait_for(lambda: GlobalSeeding._unseeded_runs == 0)
            return self._seeded(attempt, design, address, watch)

    def _states(self) -> tuple[bytes, bytes]:
        return self._pythons.tobytes(), self._numpys.tobytes()

    def _seeded(self, attempt: Call, design: Any, address: Address, watch: Watch | None) -> Any:
        seed_globals(address)
        before = self._states()
        returned = attempt(design, address, watch)
        drew = self._states() != before or not self._numpys
        self._is_used = bool(self._is_used or drew)
        if watch and drew:
            watch.drew.add("global")
        return returned

    def _unseeded(self, attempt: Call, design: Any, address: Address, watch: Watch | None) -> Any:
        before = self._states()
        try:
            returned = attempt(design, address, watch)
        except RunFailed:
            if self._states() == before:
                raise
            return _DREW
        return returned if self._states() == before else _DREW

    def _unseeded_among_threads(self, *call: Any) -> Any:
        with self._turns:
            if self._is_used:
                return _DREW
            GlobalSeeding._unseeded_runs += 1
        try:
            return self._unseeded(*call)
        finally:
            with self._turns:
                GlobalSeeding._unseeded_runs -= 1
                self._turns.notify_all()


_DREW = object()


def _view(address: int, size: int) -> memoryview:
    return memoryview((ctypes.c_char * size).from_address(address)).toreadonly()
