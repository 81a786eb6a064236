"""Seeding, saving and restoring the generators that a model can use without being given them.

Those are `random` and `numpy.random`, which all threads share, and the two that numba keeps for
each thread. numba's public way to seed them is a compiled function, which would add a second to
every process's start, so this file calls its private helpers.
"""

import random
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import mtrand

from rsel.simulators.addresses import Address, global_seeds
from rsel.simulators.patches.patch import passes_self_test
from rsel.store.identity.object_graph import GLOBAL_GENERATORS

_PYTHON_GENERATOR = GLOBAL_GENERATORS[0]
_NUMPY_GENERATOR = GLOBAL_GENERATORS[1]


def seed_globals(address: Address) -> None:
    """Seed `random`, `numpy.random` and this thread's numba for the run at `address`."""
    python_seed, numpy_words = global_seeds(address)
    _PYTHON_GENERATOR.seed(python_seed)
    np.random.seed(numpy_words)  # noqa: NPY002
    _seed_numba_from(numpy_words)


def global_states() -> tuple[Any, ...]:
    """Return a value that changes whenever `random` or `numpy.random` draws or is seeded."""
    numpy_state = _NUMPY_GENERATOR.get_state(legacy=False)
    numpy_words = [np.asarray(value).tobytes() for value in numpy_state["state"].values()]
    return random.getstate(), numpy_words, numpy_state["has_gauss"]


def save_globals() -> Callable[[], None]:
    """Return a function that puts `random` and `numpy.random` back as they are at this call."""
    bit_generator = mtrand.get_bit_generator()
    python_state = random.getstate()
    numpy_state = _NUMPY_GENERATOR.get_state(legacy=False)

    def restore() -> None:
        random.setstate(python_state)
        if mtrand.get_bit_generator() is not bit_generator:
            mtrand.set_bit_generator(bit_generator)
        _NUMPY_GENERATOR.set_state(numpy_state)

    return restore


def seed_numba(address: Address) -> None:
    """Seed only this thread's numba generators for the run at `address`."""
    _, numpy_words = global_seeds(address)
    _seed_numba_from(numpy_words)


def _seed_numba_from(numpy_words: tuple[int, ...]) -> None:
    """Seed each of numba's two generators with one of the words that seed `numpy.random`.

    A single word seeds in another way than a list of words, so the streams differ from NumPy's.
    """
    helpers = _numba_helpers()
    if helpers:
        helpers.rnd_seed(helpers.rnd_get_py_state_ptr(), numpy_words[0])
        helpers.rnd_seed(helpers.rnd_get_np_state_ptr(), numpy_words[1])


def save_numba() -> Callable[[], None]:
    """Return a function that puts this thread's numba generators back as they are at this call."""
    helpers = _numba_helpers()
    states = {}
    if helpers:
        for pointer in _state_pointers(helpers):
            states[pointer] = helpers.rnd_get_state(pointer)

    def restore() -> None:
        for pointer, state in states.items():
            helpers.rnd_set_state(pointer, state)

    return restore


def is_numba_loaded() -> bool:
    """Return whether numba is imported. It is not, while another thread is still importing it."""
    return hasattr(sys.modules.get("numba"), "__version__") and "numba.np" in sys.modules


def numba_checks_off() -> list[str]:
    """Return the name of the seeding of numba if its self-test fails, or else an empty list."""
    if is_numba_loaded() and not passes_self_test(_numba_can_be_seeded):
        return ["the seeding of numba's generator"]
    return []


def _numba_helpers() -> Any:
    """Return numba's private helper module, or None if it is not loaded or does not work."""
    if is_numba_loaded() and passes_self_test(_numba_can_be_seeded):
        return sys.modules["numba._helperlib"]
    return None


def _state_pointers(helpers: Any) -> tuple[int, int]:
    """Return the addresses of this thread's two generators: numba's `random` and `np.random`."""
    return helpers.rnd_get_py_state_ptr(), helpers.rnd_get_np_state_ptr()


def _numba_can_be_seeded() -> bool:
    """Return whether the helpers give both generators the state that NumPy makes of a seed."""
    helpers = sys.modules["numba._helperlib"]
    seed = 7
    expected_words = np.random.RandomState(seed).get_state(legacy=False)["state"]["key"].tolist()
    for pointer in _state_pointers(helpers):
        state_before = helpers.rnd_get_state(pointer)
        helpers.rnd_seed(pointer, seed)
        seeded_words = helpers.rnd_get_state(pointer)[1]
        helpers.rnd_set_state(pointer, state_before)
        if list(seeded_words) != expected_words:
            return False
    return True
