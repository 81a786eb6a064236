"""Watching a few runs from within: what they draw from, how they seed, and what they read."""

import importlib.util
import random
import sys
import time
import types
import uuid
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from rsel.base.hashing import digest
from rsel.simulators.calling.literal_seeds import line_of
from rsel.simulators.patches import hooks
from rsel.store.identity.code import is_library
from rsel.store.identity.source_files import file_digest, is_clutter, relative, stamp

_RSEL = str(Path(__file__).parents[2] / "_")[:-1]
# A file's time comes from a coarser clock than ours.
_CLOCK_SLACK_NS = 20_000_000
_MOST_FILES = 200


class Watch:
    """What one run did. The seeds given at the places in `nudged` are changed, as a test."""

    def __init__(self, *, files: bool, nudged: Iterable[str] = ()) -> None:
        self._has_files, self._nudged, self._started = files, set(nudged), time.time_ns()
        self.folder = Path()
        self.drew: set[str] = set()
        self.seeds: dict[str, set[str]] = defaultdict(set)
        """The seeds given at each place, which is a whole chain of calls."""
        self.lines: dict[str, str] = {}
        self.streams: dict[str, str] = {}
        """The lasting generators that it drew from, and their states before."""
        self.opened: set[str] = set()
        self.written: set[str] = set()
        self.databases: set[str] = set()
        self.read: dict[str, str] = {}
        self.yes_no: list[str] = []
        self.called: str | None = None
        self.literal_seed: str | None = None
        self.literal_seed_rules = False

    @contextmanager
    def over_a_function(self, folder: Path, generators: list[tuple[str, Any]]) -> Iterator[None]:
        before = [_state_of(generator) for _, generator in generators]
        self.folder = folder
        with hooks.reporting_to(self, files=self._has_files):
            yield
        for (name, generator), state in zip(generators, before, strict=True):
            if _state_of(generator) != state:
                self.streams[name] = state

    def inputs(self) -> dict[str, str]:
        """The content of the files that it read, but for those that were written meanwhile."""
        inputs = {}
        for name in sorted(self.opened - self.written)[:_MOST_FILES] if self._has_files else ():
            with suppress(OSError, ValueError):
                path = Path(name)
                if path.suffix == ".pyc":
                    path = Path(importlib.util.source_from_cache(name))
                is_old = (now := stamp(path)) and now[1] < self._started - _CLOCK_SLACK_NS
                if is_old and path.is_file() and not any(map(is_clutter, path.parts)):
                    inputs[relative(path, self.folder)] = file_digest(path)
        return inputs

    def findings(self) -> dict[str, Any]:
        """All that is not empty, as plain data. docs/formats.md lists the keys."""
        found = {
            "drew": sorted(self.drew),
            "seeds": {at: [self.lines[at], digest(sorted(s))] for at, s in self.seeds.items()},
            "streams": self.streams,
            "read": self.read | self.inputs(),
            "databases": sorted(relative(name, self.folder) for name in self.databases),
            "yes_no": self.yes_no,
            "called": self.called,
            "literal_seed": self.literal_seed,
            "literal_seed_rules": self.literal_seed_rules,
        }
        return {key: value for key, value in found.items() if value}

    def seeded(self, kind: str, seed: Any) -> bool:
        """Note a seed that the model gave, and say whether to change it."""
        frames = []
        frame: Any = sys._getframe(1)
        while frame and (frame.f_code.co_filename == hooks.__file__ or not _is_rsels(frame)):
            if frame.f_code.co_name == "<module>":
                return False  # An import, which only a process's first run meets.
            frames += [frame] * (frame.f_code.co_filename != hooks.__file__)
            frame = frame.f_back
        if not frames:
            return False
        place = digest(kind, [(each.f_code.co_qualname, each.f_lasti) for each in frames])
        if place not in self.lines:
            own = [each for each in frames if not is_library(each.f_code.co_filename)] or frames[
                -1:
            ]
            self.lines[place] = line_of(own[0].f_code.co_filename, own[0].f_lineno)
        self.seeds[place].add(uuid.uuid4().hex if seed is None else repr(seed))
        return seed is not None and place in self._nudged


def _is_rsels(frame: types.FrameType) -> bool:
    return frame.f_code.co_filename.startswith(_RSEL)


def _state_of(generator: Any) -> str:
    with suppress(NotImplementedError):  # The system's generator has none.
        if isinstance(generator, random.Random):
            return digest(repr(generator.getstate()))
        if isinstance(generator, np.random.RandomState):
            state = generator.get_state(legacy=False)
        else:
            state = getattr(generator, "bit_generator", generator).state
        return digest([np.asarray(value).tolist() for value in state["state"].values()])
    return uuid.uuid4().hex
