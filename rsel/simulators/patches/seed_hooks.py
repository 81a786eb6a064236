"""Hooks that pass each seed that a watched run gives to a generator through the run's watch.

The watch notes the seed, and in a trial may put another in its place. NumPy's generators are
compiled, so their hooks replace the private helpers that they look up.
"""

import _random
import operator
import os
import random
import sys
import types
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np

from rsel.simulators.patches.patch import Patch, passes, replace, this_thread
from rsel.store.identity.object_graph import GLOBAL_GENERATORS

_NEW_STYLE, _AS_WORDS = np.random.bit_generator, "_coerce_to_uint32_array"
_LEGACY = sys.modules[np.random.MT19937.__module__]


def _passed_on(kind: str, seed: Any, nudge: Callable[[Any], Any]) -> Any:
    watch = this_thread.watch
    return watch.seed_to_use(kind, seed, nudge) if watch else seed


class _BelowRandom(_random.Random):
    """`Random.seed` ends here, under whatever name the global generator's was imported."""

    __slots__ = ()

    def seed(self, seed: Any = None, /) -> None:
        super().seed(_passed_on("global", seed, lambda seed: hash(seed) + 1))


class _WatchedRandom(random.Random, _BelowRandom):
    __slots__ = ()


def _legacy_index(seed: Any) -> int:
    """NumPy ignores what this returns. To change a seed, send it down the way for lists."""
    given = operator.index(seed)
    used = _passed_on("legacy", given, lambda seed: seed ^ 1)
    if used == given and not (this_thread.watch and this_thread.watch.tape):
        return given
    this_thread.legacy_seed = used
    raise TypeError


class _NumpyForLegacySeeds:
    @staticmethod
    def asarray(seed: Any, *others: Any, **options: Any) -> Any:
        used, this_thread.legacy_seed = this_thread.legacy_seed, None
        return np.asarray(seed if used is None else [used], *others, **options)

    def __getattr__(self, name: str) -> Any:
        return getattr(np, name)


def _install(undo: ExitStack) -> None:
    pythons_seed, as_words = random.Random.seed, getattr(_NEW_STYLE, _AS_WORDS, None)

    def seed(generator: random.Random, a: Any = None, version: int = 2) -> None:
        if this_thread.watch and type(generator).random is not random.Random.random:
            this_thread.watch.drew.add("own")  # It draws in its own way, from unseen seeds.
        elif generator is not GLOBAL_GENERATORS[0]:
            a = _passed_on("python", a, lambda seed: f"not {seed!r}")
        pythons_seed(generator, a, version)

    def words(entropy: Any) -> Any:
        assert as_words
        return _passed_on("numpy", as_words(entropy), lambda words: words + 1)

    def urandom(size: int) -> bytes:
        tape, fresh = this_thread.watch and this_thread.watch.tape, os.urandom(size)
        return tape.seed_for(f"{size} bytes", fresh) if tape else fresh

    replace(undo, random, "_urandom", urandom)  # Behind `SystemRandom` and `secrets`.
    replace(undo, random.Random, "seed", seed)
    replace(undo, GLOBAL_GENERATORS[0], "__class__", _WatchedRandom)
    replace(undo, _NEW_STYLE, _AS_WORDS, words)
    replace(undo, _LEGACY, "operator", types.SimpleNamespace(index=_legacy_index))
    replace(undo, _LEGACY, "np", _NumpyForLegacySeeds())


seed_hooks = Patch(_install)


class _Nudging:
    """A watch that changes every seed."""

    tape = None

    def seed_to_use(self, kind: str, seed: Any, nudge: Callable[[Any], Any]) -> Any:
        return nudge(seed)


def _can_change_seed(make: Callable[[int], Any]) -> bool:
    outer = this_thread.watch
    try:
        with seed_hooks:
            this_thread.watch = None
            plain = make(5).random()
            this_thread.watch = _Nudging()
            return bool(make(5).random() != plain)
    finally:
        this_thread.watch = outer


def _below_random(seed: int) -> random.Random:
    """Not the global generator itself, which another thread's run may be using."""
    generator = _WatchedRandom.__new__(_WatchedRandom)
    super(random.Random, generator).seed(seed)
    return generator


def _sees_the_system() -> bool:
    outer = this_thread.watch
    tape = types.SimpleNamespace(seed_for=lambda kind, fresh: bytes(len(fresh)))
    generator = random.SystemRandom()
    try:
        with seed_hooks:
            this_thread.watch = types.SimpleNamespace(tape=tape)
            return generator.random() == 0
    finally:
        this_thread.watch = outer


_FIXED_SEEDS_IN = {
    "random.Random": random.Random,
    "random.seed": _below_random,
    "numpy.random.default_rng": np.random.default_rng,
    "numpy.random.seed and RandomState": np.random.RandomState,
}
_SELF_TESTS: dict[str, Callable[[], bool]] = {
    f"the check for fixed seeds in {name}": partial(_can_change_seed, make)
    for name, make in _FIXED_SEEDS_IN.items()
} | {"the replay of random.SystemRandom": _sees_the_system}


def seed_checks_off() -> list[str]:
    """The checks on seeds whose self-test fails with the installed libraries."""
    return [check for check, self_test in _SELF_TESTS.items() if not passes(self_test)]
