"""Hooks that pass each seed that a watched run gives to a generator through the run's watch.

The watch notes the seed, and in a trial may put another in its place. NumPy's generators are
compiled, so their hooks replace the private helpers that they look up.

The watch finds the model's line by skipping the stack frames of this file, so every function that
stands between a model and `Watch.seed_to_use` must live here.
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

from rsel.simulators.patches.patch import (
    Patch,
    passes_self_test,
    replace_attribute,
    this_thread,
    watched_by,
)
from rsel.store.identity.object_graph import GLOBAL_GENERATORS

_PYTHON_GENERATOR = GLOBAL_GENERATORS[0]
# `SeedSequence`, behind `default_rng`, turns its seed into 32-bit words with this helper.
_SEED_SEQUENCE_MODULE = np.random.bit_generator
_TO_WORDS_HELPER = "_coerce_to_uint32_array"
# `numpy.random.seed` and `RandomState` seed through this module.
_LEGACY_MODULE = sys.modules[np.random.MT19937.__module__]


def _seed_to_use(kind: str, seed: Any, perturb: Callable[[Any], Any]) -> Any:
    """Return the seed that a generator of that `kind` is to get in place of `seed`.

    `perturb` turns a seed into a different one that this kind of generator accepts.
    """
    watch = this_thread.watch
    if watch:
        return watch.seed_to_use(kind, seed, perturb)
    return seed


def _current_tape() -> Any:
    """Return the tape that this thread's run records or plays back, or None."""
    watch = this_thread.watch
    if watch:
        return watch.tape
    return None


class _SeedInterceptor(_random.Random):
    """A class between `random.Random` and its compiled base, which every `seed` call reaches.

    `from random import seed` binds a method that no later patch of `Random.seed` can replace, but
    that method ends by calling `super().seed`.
    """

    __slots__ = ()

    def seed(self, seed: Any = None, /) -> None:
        super().seed(_seed_to_use("global", seed, lambda seed: hash(seed) + 1))


class _WatchedRandom(random.Random, _SeedInterceptor):
    """The class that the generator behind the module `random` has while the hooks are in place."""

    __slots__ = ()


def _legacy_index(seed: Any) -> int:
    """Stand in for `operator.index`, by which NumPy's legacy seeding tests for a whole number.

    NumPy ignores what this returns. To change a seed, it raises TypeError: NumPy then takes the
    seed for a list and calls `asarray`, where `_NumpyForLegacySeeds` hands over the new one.
    """
    given_seed = operator.index(seed)
    used_seed = _seed_to_use("legacy", given_seed, lambda seed: seed ^ 1)
    if used_seed == given_seed and not _current_tape():
        return given_seed
    this_thread.legacy_seed = used_seed
    raise TypeError


class _NumpyForLegacySeeds:
    """A stand-in for `np` in NumPy's legacy seeding, whose `asarray` swaps in the new seed."""

    @staticmethod
    def asarray(seed: Any, *others: Any, **options: Any) -> Any:
        replacement = this_thread.legacy_seed
        this_thread.legacy_seed = None
        if replacement is not None:
            seed = [replacement]
        return np.asarray(seed, *others, **options)

    def __getattr__(self, name: str) -> Any:
        return getattr(np, name)


def _taped_urandom(size: int) -> bytes:
    """Stand in for `os.urandom` behind `SystemRandom` and `secrets`, so that a tape has it."""
    fresh_bytes = os.urandom(size)
    tape = _current_tape()
    if tape:
        return tape.seed_for(f"{size} bytes", fresh_bytes)
    return fresh_bytes


def _install(undo: ExitStack) -> None:
    _hook_python(undo)
    _hook_numpy(undo)


def _hook_python(undo: ExitStack) -> None:
    original_seed = random.Random.seed

    def seed(generator: random.Random, a: Any = None, version: int = 2) -> None:
        watch = this_thread.watch
        if watch and type(generator).random is not random.Random.random:
            watch.drew.add("own")  # A subclass that draws in its own way, from unseen seeds.
        elif generator is not _PYTHON_GENERATOR:  # `_SeedInterceptor` sees to that one.
            a = _seed_to_use("python", a, lambda seed: f"not {seed!r}")
        original_seed(generator, a, version)

    replace_attribute(undo, random, "_urandom", _taped_urandom)
    replace_attribute(undo, random.Random, "seed", seed)
    replace_attribute(undo, _PYTHON_GENERATOR, "__class__", _WatchedRandom)


def _hook_numpy(undo: ExitStack) -> None:
    original_to_words = getattr(_SEED_SEQUENCE_MODULE, _TO_WORDS_HELPER, None)

    def to_words(entropy: Any) -> Any:
        assert original_to_words
        return _seed_to_use("numpy", original_to_words(entropy), lambda words: words + 1)

    replace_attribute(undo, _SEED_SEQUENCE_MODULE, _TO_WORDS_HELPER, to_words)
    replace_attribute(undo, _LEGACY_MODULE, "operator", types.SimpleNamespace(index=_legacy_index))
    replace_attribute(undo, _LEGACY_MODULE, "np", _NumpyForLegacySeeds())


seed_hooks = Patch(_install)


class _PerturbingWatch:
    """A watch for the self-tests, which changes every seed."""

    tape = None

    def seed_to_use(self, kind: str, seed: Any, perturb: Callable[[Any], Any]) -> Any:
        return perturb(seed)


def _can_change_seed(make_generator: Callable[[int], Any]) -> bool:
    """Return whether a watch can change the seed that is given to `make_generator`."""
    with seed_hooks:
        with watched_by(None):
            plain_draw = make_generator(5).random()
        with watched_by(_PerturbingWatch()):
            perturbed_draw = make_generator(5).random()
    return bool(perturbed_draw != plain_draw)


def _like_the_global_generator(seed: int) -> random.Random:
    """Return a generator that is seeded as `random.seed` seeds the global one.

    The self-test must not use the global one itself, as another thread's run may be using it.
    """
    generator = _WatchedRandom.__new__(_WatchedRandom)
    super(random.Random, generator).seed(seed)
    return generator


def _can_replay_system_random() -> bool:
    """Return whether a tape of zero bytes makes `SystemRandom` draw 0."""
    tape = types.SimpleNamespace(seed_for=lambda kind, fresh_bytes: bytes(len(fresh_bytes)))
    generator = random.SystemRandom()
    with seed_hooks, watched_by(types.SimpleNamespace(tape=tape)):
        return generator.random() == 0


_SELF_TESTS: dict[str, Callable[[], bool]] = {
    "the check for fixed seeds in random.Random": partial(_can_change_seed, random.Random),
    "the check for fixed seeds in random.seed": partial(
        _can_change_seed, _like_the_global_generator
    ),
    "the check for fixed seeds in numpy.random.default_rng": partial(
        _can_change_seed, np.random.default_rng
    ),
    "the check for fixed seeds in numpy.random.seed and RandomState": partial(
        _can_change_seed, np.random.RandomState
    ),
    "the replay of random.SystemRandom": _can_replay_system_random,
}


def seed_checks_off() -> list[str]:
    """Return the names of the checks on seeds whose self-test fails with these libraries."""
    return [check for check, self_test in _SELF_TESTS.items() if not passes_self_test(self_test)]
