"""Hooks that tell the watch of a thread's present run each seed given and each file opened."""

import _random
import operator
import os
import random
import sys
import threading
import types
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from typing import Any

import numpy as np

from rsel.store.identity.code import is_library
from rsel.store.identity.object_graph import GLOBAL_GENERATORS

_SYSTEM = ("/proc/", "/sys/", "/dev/", "/etc/", "/usr/share/", "/usr/lib/")
_NEW_STYLE, _AS_WORDS = np.random.bit_generator, "_coerce_to_uint32_array"
_LEGACY = sys.modules[np.random.MT19937.__module__]
of_thread = threading.local()


@contextmanager
def reporting_to(watch: Any, *, files: bool) -> Iterator[None]:
    if files:
        _listen_for_files()
    outer = getattr(of_thread, "watch", None)
    with _hooks.installed():
        of_thread.watch = watch
        try:
            yield
        finally:
            of_thread.watch = outer


def _passed_on(kind: str, seed: Any, nudge: Callable[[Any], Any]) -> Any:
    watch = getattr(of_thread, "watch", None)
    return nudge(seed) if watch and watch.seeded(kind, seed) else seed


def _other_seed(seed: Any) -> Any:
    return f"not {seed!r}"


def _as_a_list_of_seeds(seed: int) -> None:
    """Legacy seeding goes by the seed as given, so send it down its way for lists of seeds."""
    raise TypeError


class _NumpyOfLists:
    asarray = staticmethod(np.atleast_1d)

    def __getattr__(self, name: str) -> Any:
        return getattr(np, name)


class _BelowRandom(_random.Random):
    """`Random.seed` ends here, under whatever name the global generator's was imported."""

    __slots__ = ()

    def seed(self, seed: Any = None, /) -> None:
        super().seed(_passed_on("global", seed, lambda seed: hash(seed) + 1))


class _WatchedRandom(random.Random, _BelowRandom):
    __slots__ = ()


class _Hooks:
    """Pass each seed through `_passed_on`, while any thread is watching.

    NumPy's generators are compiled, and offer no hook but the helpers that they look up.
    """

    def __init__(self) -> None:
        self._lock, self._watchers, self._undo = threading.Lock(), 0, ExitStack()

    @contextmanager
    def installed(self) -> Iterator[None]:
        with self._lock:
            self._watchers += 1
            if self._watchers == 1:
                self._install()
        try:
            yield
        finally:
            with self._lock:
                self._watchers -= 1
                if self._watchers == 0:
                    self._undo.close()

    def _install(self) -> None:
        pythons_seed, as_words = random.Random.seed, getattr(_NEW_STYLE, _AS_WORDS, None)

        def seed(generator: random.Random, a: Any = None, version: int = 2) -> None:
            if (watch := getattr(of_thread, "watch", None)) and (
                type(generator).random is not random.Random.random
            ):
                watch.drew.add("own")  # It draws in its own way, from seeds that are not seen.
            elif generator is not GLOBAL_GENERATORS[0]:
                a = _passed_on("python", a, _other_seed)
            pythons_seed(generator, a, version)

        def words(entropy: Any) -> Any:
            assert as_words
            return _passed_on("numpy", as_words(entropy), lambda words: words + 1)

        def index(seed: Any) -> int:
            return _passed_on("legacy", operator.index(seed), _as_a_list_of_seeds)

        self._replace(random.Random, "seed", seed)
        self._replace(GLOBAL_GENERATORS[0], "__class__", _WatchedRandom)
        self._replace(_NEW_STYLE, _AS_WORDS, words)
        self._replace(_LEGACY, "operator", types.SimpleNamespace(index=index))
        self._replace(_LEGACY, "np", _NumpyOfLists())

    def _replace(self, owner: Any, name: str, value: Any) -> None:
        if hasattr(owner, name):
            self._undo.callback(setattr, owner, name, getattr(owner, name))
            setattr(owner, name, value)


_hooks = _Hooks()


@cache
def _listen_for_files() -> None:
    def listen(event: str, arguments: tuple[Any, ...]) -> None:
        if event not in ("open", "sqlite3.connect"):
            return
        watch = getattr(of_thread, "watch", None)
        if watch and isinstance(arguments[0], str | bytes | os.PathLike):
            with suppress(OSError, ValueError):
                name = os.path.abspath(os.fsdecode(arguments[0]))  # noqa: PTH100
                if event != "open":
                    watch.databases.add(name)
                elif arguments[2] & (os.O_WRONLY | os.O_RDWR):
                    watch.written.add(name)
                elif not (is_library(name) or name.startswith(_SYSTEM)):
                    watch.opened.add(name)

    sys.addaudithook(listen)
