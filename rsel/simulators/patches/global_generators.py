"""Seeding, saving and restoring the generators that a model can use without being given them."""

import random
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import mtrand

from rsel.simulators.addresses import Address, global_seeds
from rsel.simulators.patches.patch import passes
from rsel.store.identity.object_graph import GLOBAL_GENERATORS

_PYTHONS, _NUMPYS = GLOBAL_GENERATORS


def seed_globals(address: Address) -> None:
    """Seed `random` and `numpy.random`, which all threads share, and this thread's numba."""
    pythons, numpys = global_seeds(address)
    _PYTHONS.seed(pythons)
    np.random.seed(numpys)  # noqa: NPY002
    _seed_numba(numpys)


def global_states() -> tuple[Any, ...]:
    """A value that changes whenever either of them draws or is seeded."""
    state = _NUMPYS.get_state(legacy=False)
    words = [np.asarray(value).tobytes() for value in state["state"].values()]
    return random.getstate(), words, state["has_gauss"]


def saved_globals() -> Callable[[], None]:
    """A function that puts both back as they are now."""
    bits = mtrand.get_bit_generator()
    pythons, numpys = random.getstate(), _NUMPYS.get_state(legacy=False)

    def restore() -> None:
        random.setstate(pythons)
        if mtrand.get_bit_generator() is not bits:
            mtrand.set_bit_generator(bits)
        _NUMPYS.set_state(numpys)

    return restore


# numba has two generators of its own for each thread. Its public way to seed them is a compiled
# function, which would add a second to every process's start.


def seed_numba(address: Address) -> None:
    """Seed this thread's numba generator for the run."""
    _seed_numba(global_seeds(address)[1])


def _seed_numba(words: tuple[int, ...]) -> None:
    """One word seeds in another way than a list, so the streams differ from NumPy's."""
    if helpers := _numba_helpers():
        helpers.rnd_seed(helpers.rnd_get_py_state_ptr(), words[0])
        helpers.rnd_seed(helpers.rnd_get_np_state_ptr(), words[1])


def saved_numba() -> Callable[[], None]:
    """A function that puts this thread's numba generators back as they are now."""
    helpers = _numba_helpers()
    states = {at: helpers.rnd_get_state(at) for at in _pointers(helpers)} if helpers else {}

    def restore() -> None:
        for pointer, state in states.items():
            helpers.rnd_set_state(pointer, state)

    return restore


def is_numba_loaded() -> bool:
    """False also while another thread is still importing it."""
    return hasattr(sys.modules.get("numba"), "__version__") and "numba.np" in sys.modules


def numba_checks_off() -> list[str]:
    """Names the seeding of numba, if its self-test fails with the installed version."""
    is_off = is_numba_loaded() and not passes(_numba_can_be_seeded)
    return ["the seeding of numba's generator"] if is_off else []


def _numba_helpers() -> Any:
    if is_numba_loaded() and passes(_numba_can_be_seeded):
        return sys.modules["numba._helperlib"]
    return None


def _pointers(helpers: Any) -> tuple[int, int]:
    return helpers.rnd_get_py_state_ptr(), helpers.rnd_get_np_state_ptr()


def _numba_can_be_seeded() -> bool:
    helpers = sys.modules["numba._helperlib"]
    expected = np.random.RandomState(7).get_state(legacy=False)["state"]["key"].tolist()
    for pointer in _pointers(helpers):
        before = helpers.rnd_get_state(pointer)
        helpers.rnd_seed(pointer, 7)
        seeded = helpers.rnd_get_state(pointer)[1]
        helpers.rnd_set_state(pointer, before)
        if list(seeded) != expected:
            return False
    return True
