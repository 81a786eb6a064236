"""A recording of the randomness that a run takes from elsewhere than its seed.

Played back, it makes an unseeded run repeat itself, so that a trial can tell a model that is merely
unseeded from one that remembers earlier runs.
"""

import os
import random
import sys
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rsel.store.identity.object_graph import GENERATORS, GLOBAL_GENERATORS

NamedGenerators = list[tuple[str, Any]]
"""Generators that outlast a run, each after the name of the variable that holds it."""


@dataclass
class Tape:
    """The seeds and generator states that one run used.

    The first run that is given a tape records it, and later ones play it back.
    """

    seeds: dict[str, list[Any]] = field(default_factory=dict)
    """The seeds that the run gave to each kind of generator, in order."""
    states: dict[str, Any] = field(default_factory=dict)
    """The state of each named generator at the run's start."""
    is_recorded: bool = False
    has_replaced_a_seed: bool = False
    """Whether a run that played it back would have given other seeds."""
    _next_index: dict[str, int] = field(default_factory=dict)
    """For each kind of generator, how far playing back has got in its seeds."""

    def start(self, generators: NamedGenerators) -> None:
        """Begin a run: record the states of `generators`, or set them to those recorded."""
        self._next_index = {}
        if self.is_recorded:
            for name, generator in generators:
                if name in self.states:
                    set_state(generator, self.states[name])
        else:
            self.seeds.clear()  # An attempt that failed may have begun the recording.
            for name, generator in generators:
                self.states[name] = state_of(generator)

    def seed_for(self, kind: str, seed: Any) -> Any:
        """Return the seed to use where the run gives `seed` to a generator of that `kind`."""
        recorded = self.seeds.setdefault(kind, [])
        if not self.is_recorded:
            if seed is None:  # Draw the fresh entropy here, so that it can be played back.
                seed = int.from_bytes(os.urandom(16))
            recorded.append(seed)
            return seed

        index = self._next_index.get(kind, 0)
        self._next_index[kind] = index + 1
        if index >= len(recorded):
            return seed
        if repr(recorded[index]) != repr(seed):
            self.has_replaced_a_seed = True
        return recorded[index]


def generators_of_modules() -> NamedGenerators:
    """Return the generators that loaded modules keep, as many simulation libraries do."""
    found = []
    for module_name, module in list(sys.modules.items()):
        for name, value in list(getattr(module, "__dict__", {}).items()):
            if issubclass(type(value), GENERATORS) and not _is_global(value):
                found.append((f"{module_name}.{name}", value))
    return found


def _is_global(generator: Any) -> bool:
    return any(generator is each for each in GLOBAL_GENERATORS)


def state_of(generator: Any) -> Any:
    """Return a generator's state; None for the system's generator, which has none."""
    try:
        if isinstance(generator, random.Random):
            return generator.getstate()
        if isinstance(generator, np.random.RandomState):
            return generator.get_state(legacy=False)
        return _bit_generator_of(generator).state
    except NotImplementedError:
        return None


def set_state(generator: Any, state: Any) -> None:
    """Give a generator a state that `state_of` returned."""
    if state is None:
        return
    if isinstance(generator, random.Random):
        generator.setstate(state)
    elif isinstance(generator, np.random.RandomState):
        generator.set_state(state)
    else:
        _bit_generator_of(generator).state = state


def _bit_generator_of(generator: Any) -> Any:
    """Return what holds the state of a NumPy `Generator`, or a bit generator itself."""
    return getattr(generator, "bit_generator", generator)
