"""The randomness that a user's simulator gets for a run: a pure function of its address."""

import hashlib
import struct
from typing import Any, NamedTuple

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence

from rsel.base.errors import RselError
from rsel.base.hashing import digest

_JUMPED = 1
_SEEDS = 2**31
_RUNS_OF_LATER_MACROREPLICATIONS = 2**17
COMMAND_MACROREPLICATIONS = _SEEDS // 2 // _RUNS_OF_LATER_MACROREPLICATIONS


class Address(NamedTuple):
    """What identifies one run, and so fixes its random numbers."""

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
        self._address = Address(0, 0, True, "", 0)
        self._seeds: np.random.SeedSequence | None = None
        self._bits = Philox(self)  # type: ignore[arg-type]
        self._generator = np.random.Generator(self._bits)
        self._state: Any = {**self._bits.state, "buffer": (0, 0, 0, 0)}  # Tuples are set faster.

    def __reduce__(self) -> Any:
        """A copy of `rng` has no need of the generator that is moved."""
        return _SeedsOfACopy, (self.seeds,)

    def at(self, address: Address) -> np.random.Generator:
        self._address, self._seeds = address, None
        self._state["state"] = {
            "counter": (0, 0, address.run, address.macroreplication),
            "key": (address.seed, address.stream),
        }
        self._bits.state = self._state
        return self._generator

    @property
    def were_used(self) -> bool:
        """Whether the present run has drawn, or has made a stream of its own from this one."""
        return self._seeds is not None or bool(self._bits.state["state"]["counter"][:2].any())

    @property
    def seeds(self) -> np.random.SeedSequence:
        if self._seeds is None:
            address = self._address
            self._seeds = np.random.SeedSequence(
                int(digest(address.seed, address.stream), 16),
                spawn_key=(address.macroreplication, address.run),
            )
        return self._seeds

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        return self.seeds.generate_state(n_words, dtype)

    def spawn(self, n_children: int) -> Any:
        return self.seeds.spawn(n_children)


class _SeedsOfACopy(Generators):
    def __init__(self, seeds: np.random.SeedSequence) -> None:
        self._seeds = seeds


class Philox(np.random.Philox):
    """The bit generator of `rng`. It has NumPy's name, so that the two take each other's state."""

    @property
    def seed_seq(self) -> Any:
        seeds = super().seed_seq
        return seeds.seeds if isinstance(seeds, Generators) else seeds

    def jumped(self, jumps: int = 1) -> Any:
        """NumPy's jump adds to the word that counts the runs, and so lands on the next run."""
        if not isinstance(super().seed_seq, Generators):  # A child from `spawn`.
            return super().jumped(jumps)
        seeds, state = self.seed_seq, self.state["state"]
        apart = np.random.SeedSequence([seeds.entropy, _JUMPED], spawn_key=seeds.spawn_key)
        counter = [*state["counter"][:2], 0, 0]
        return np.random.Philox(apart, counter=np.array(counter, np.uint64)).advance(jumps << 128)


def global_seeds(address: Address) -> tuple[int, tuple[int, ...]]:
    """Seeds for `random` and `numpy.random`. Given the same one, they would draw alike."""
    text = f"{address.seed} {address.stream} {address.macroreplication} {address.run}"
    bits = hashlib.sha256(text.encode()).digest()
    return int.from_bytes(bits[:16], "little"), struct.unpack("<4I", bits[16:])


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
