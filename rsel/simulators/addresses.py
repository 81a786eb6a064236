"""The randomness that a user's simulator gets for a run: a pure function of its address."""

from typing import Any, NamedTuple

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence

from rsel.base.errors import RselError
from rsel.base.hashing import digest

_SEEDS = 2**31
_RUNS_OF_LATER_MACROREPLICATIONS = 2**17


class Address(NamedTuple):
    seed: int
    macroreplication: int
    common: bool
    design: str
    """The design's identity, in 16 hex digits."""
    run: int

    @property
    def stream(self) -> int:
        return 0 if self.common else int(self.design, 16)


class Generators(ISpawnableSeedSequence):
    """One NumPy generator, moved to each run's stream: far cheaper than a new one a run."""

    def __init__(self) -> None:
        self._bits = np.random.Philox(self)  # type: ignore[arg-type]
        self._generator = np.random.Generator(self._bits)
        self._state: Any = {**self._bits.state, "buffer": (0, 0, 0, 0)}  # Tuples are set faster.

    def at(self, address: Address) -> np.random.Generator:
        self._address, self._children = address, 0
        self._state["state"] = {
            "counter": (0, 0, address.run, address.macroreplication),
            "key": (address.seed, address.stream),
        }
        self._bits.state = self._state
        return self._generator

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        return np.zeros(n_words, dtype)

    def spawn(self, n_children: int) -> Any:
        """What `rng.spawn` calls: children that also follow from the address."""
        address, first = self._address, self._children
        entropy = int(digest(address.seed, address.stream), 16)
        self._children += n_children
        return [
            np.random.SeedSequence(
                entropy, spawn_key=(address.macroreplication, address.run, child)
            )
            for child in range(first, self._children)
        ]


def program_seed(address: Address) -> int:
    """A seed from 1 to 2³¹ − 2 that no other run of the design gets."""
    index, room = address.run + 1, _SEEDS // 2
    if address.macroreplication:
        room = _RUNS_OF_LATER_MACROREPLICATIONS
        index += _SEEDS // 2 + (address.macroreplication - 1) * room
    if address.run >= room or index >= _SEEDS - 1:
        raise RselError(
            "31-bit seeds cover 8,192 macroreplications, with 131,072 runs of a design in each "
            "after the first; lower macroreplications or raise delta"
        )
    key = int(digest(address.seed, address.stream), 16)
    # Every step is one-to-one on 31 bits, and walking past the two unfit values keeps it so.
    while True:
        for part in (key, key >> 31, key >> 16):
            index = (index ^ part) * 0x2C1B3C6D % _SEEDS
            index ^= index >> 15
        if 0 < index < _SEEDS - 1:
            return index
