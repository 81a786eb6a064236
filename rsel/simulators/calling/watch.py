"""Watching a few runs from within: what they draw from, how they seed, and what they read."""

import inspect
import sys
import time
import types
import uuid
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rsel.base.hashing import digest
from rsel.simulators.calling.literal_seeds import line_of
from rsel.simulators.calling.tape import Named, Tape, generators_of_modules, set_state, state_of
from rsel.simulators.patches import seed_hooks
from rsel.simulators.patches.file_hooks import file_checks_off, file_hooks
from rsel.simulators.patches.global_generators import numba_checks_off
from rsel.simulators.patches.patch import this_thread
from rsel.store.identity.code import is_library
from rsel.store.identity.source_files import file_digest, is_clutter, relative, stamp

_RSEL = str(Path(__file__).parents[2] / "_")[:-1]
# A file's time comes from a coarser clock than ours.
_CLOCK_SLACK_NS = 20_000_000
_MOST_FILES = 200


class Probe(NamedTuple):
    """What a check asks of a run, besides its outputs."""

    nudged: Sequence[str] = ()
    """The places at which the model's seeds are changed, to see whether they matter."""
    tape: Tape | None = None
    traces: bool = False
    """Whether to find if the run leaves plain Python."""
    names_changes: bool = False
    """Whether to list the variables that the run changes."""


class Watch:
    """What one run did. A run that is made for a check has a `probe`."""

    def __init__(self, *, files: bool, probe: Probe | None = None) -> None:
        self.probe, self.tape = probe, probe.tape if probe else None
        self._has_files, self._started = files or bool(self.tape), time.time_ns()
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
        self.facts: dict[str, Any] = {}
        """Whatever else goes into the run's note; docs/formats.md lists the keys."""

    @contextmanager
    def over_a_function(self, folder: Path, generators: Named) -> Iterator[None]:
        off = seed_hooks.seed_checks_off() + numba_checks_off()
        self.facts["checks_off"] = off + (file_checks_off() if self._has_files else [])
        if self.tape:
            self.tape.start(generators := generators + generators_of_modules())
        before, modules = [state_of(generator) for _, generator in generators], len(sys.modules)
        self.folder, outer = folder, this_thread.watch
        with seed_hooks.seed_hooks, file_hooks if self._has_files else nullcontext():
            this_thread.watch = self
            try:
                yield
            finally:
                this_thread.watch = outer
        imported = list(sys.modules.values())[modules:] if len(sys.modules) > modules else []
        files = (getattr(module, "__dict__", {}).get("__file__") for module in imported)
        self.opened.update(file for file in files if isinstance(file, str) and not is_library(file))
        for (name, generator), state in zip(generators, before, strict=True):
            if state is None:
                self.drew.add("own")
            elif _state_digest(state_of(generator)) != (then := _state_digest(state)):
                self.streams[name] = then
                if self.probe:  # A check must not shift the numbers that later runs draw.
                    set_state(generator, state)
        if self.tape:
            self.tape.is_recorded = True
            self.facts["rereads"] = sorted(relative(n, folder) for n in self.opened & self.written)

    def inputs(self) -> dict[str, str]:
        """The content of the files that it read, but for those that were written meanwhile."""
        inputs = {}
        for name in sorted(self.opened - self.written)[:_MOST_FILES] if self._has_files else ():
            with suppress(OSError, ValueError):
                path = Path(name)
                is_old = (now := stamp(path)) and now[1] < self._started - _CLOCK_SLACK_NS
                if is_old and path.is_file() and not any(map(is_clutter, path.parts)):
                    inputs[relative(path, self.folder)] = file_digest(path)
        return inputs

    def findings(self) -> dict[str, Any]:
        """All that is not empty, as plain data."""
        found = self.facts | {
            "drew": sorted(self.drew),
            "seeds": {at: [self.lines[at], digest(sorted(s))] for at, s in self.seeds.items()},
            "streams": self.streams,
            "read": self.read | self.inputs(),
            "databases": sorted(relative(name, self.folder) for name in self.databases),
        }
        return {key: value for key, value in found.items() if value}

    def seed_to_use(self, kind: str, seed: Any, nudge: Callable[[Any], Any]) -> Any:
        """Note a seed that the model gave, and give the one that its generator is to get."""
        if not (frames := _frames_of_the_model()):
            return seed
        place = digest(kind, [(each.f_code.co_qualname, each.f_lasti) for each in frames])
        if place not in self.lines:
            own = (each for each in frames if not is_library(each.f_code.co_filename))
            frame = next(own, frames[-1])
            self.lines[place] = line_of(frame.f_code.co_filename, frame.f_lineno)
        self.seeds[place].add(uuid.uuid4().hex if seed is None else repr(seed))
        used = self.tape.seed_for(kind, seed) if self.tape else seed
        is_nudged = self.probe and place in self.probe.nudged and seed is not None
        return nudge(used) if is_nudged else used


def _frames_of_the_model() -> list[types.FrameType]:
    """The calls from rsel down to the seeding, innermost first; none during an import."""
    frames = []
    frame = inspect.currentframe()
    while frame and frame.f_code.co_filename in (__file__, seed_hooks.__file__):
        frame = frame.f_back
    while frame and (frame.f_code.co_filename == seed_hooks.__file__ or not _is_rsels(frame)):
        if frame.f_code.co_name == "<module>":
            return []
        frames += [frame] * (frame.f_code.co_filename != seed_hooks.__file__)
        frame = frame.f_back
    return frames


def _is_rsels(frame: types.FrameType) -> bool:
    return frame.f_code.co_filename.startswith(_RSEL)


def _state_digest(state: Any) -> str:
    if isinstance(state, dict):
        return digest([np.asarray(value).tolist() for value in state["state"].values()])
    return digest(repr(state))
