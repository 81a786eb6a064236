"""A recording of the randomness that a run takes from elsewhere than its seed.

Played back, it makes an unseeded run repeat itself, so that a trial can tell a model that is merely
unseeded from one that remembers earlier runs.
"""

import os
import random
import sys
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rsel.store.identity.object_graph import GENERATORS, GLOBAL_GENERATORS

Named = list[tuple[str, Any]]
"""Generators that outlast a run, with their names."""


@dataclass
class Tape:
    """The seeds and generator states that one run used.

    The first run that is given a tape records it, and later ones play it back.
    """

    seeds: dict[str, list[Any]] = field(default_factory=dict)
    """Those that the run gave to each kind of generator, in order."""
    states: dict[str, Any] = field(default_factory=dict)
    is_recorded: bool = False
    has_replaced: bool = False
    """Whether a run that played it back would have given other seeds."""
    _played: dict[str, int] = field(default_factory=dict)

    def start(self, generators: Named) -> None:
        self._played = {}
        if not self.is_recorded:  # An attempt that failed may have begun it.
            self.seeds.clear()
        for name, generator in generators:
            if not self.is_recorded:
                self.states[name] = state_of(generator)
            elif name in self.states:
                set_state(generator, self.states[name])

    def seed_for(self, kind: str, seed: Any) -> Any:
        seeds = self.seeds.setdefault(kind, [])
        if not self.is_recorded:
            seeds.append(int.from_bytes(os.urandom(16)) if seed is None else seed)
            return seeds[-1]
        place = self._played[kind] = self._played.get(kind, -1) + 1
        if place >= len(seeds):
            return seed
        self.has_replaced |= repr(seeds[place]) != repr(seed)
        return seeds[place]


def generators_of_modules() -> Named:
    """Those that loaded modules keep, as many simulation libraries do."""
    return [
        (f"{module}.{name}", value)
        for module, loaded in list(sys.modules.items())
        for name, value in list(getattr(loaded, "__dict__", {}).items())
        if issubclass(type(value), GENERATORS)
        and not any(value is each for each in GLOBAL_GENERATORS)
    ]


def state_of(generator: Any) -> Any:
    """A generator's state; None for the system's generator, which has none."""
    with suppress(NotImplementedError):
        if isinstance(generator, random.Random):
            return generator.getstate()
        if isinstance(generator, np.random.RandomState):
            return generator.get_state(legacy=False)
        return getattr(generator, "bit_generator", generator).state
    return None


def set_state(generator: Any, state: Any) -> None:
    """The reverse of `state_of`."""
    if state is None:
        return
    if isinstance(generator, random.Random):
        generator.setstate(state)
    elif isinstance(generator, np.random.RandomState):
        generator.set_state(state)
    else:
        getattr(generator, "bit_generator", generator).state = state
