"""Watching a few runs from within: what they draw from, how they seed, and what they read.

What a watch sees becomes the run's *note*, a mapping that is stored beside the runs and read by
the checks. docs/formats.md lists its keys.

A *site* is a place at which the model seeds a generator. It is a digest of the whole chain of
calls, so that a helper that is called from two places counts as two sites.
"""

import inspect
import os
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
from rsel.simulators import tuning
from rsel.simulators.calling.literal_seeds import describe_line
from rsel.simulators.calling.tape import (
    NamedGenerators,
    Tape,
    generators_of_modules,
    set_state,
    state_of,
)
from rsel.simulators.patches import seed_hooks
from rsel.simulators.patches.file_hooks import file_checks_off, file_hooks
from rsel.simulators.patches.global_generators import numba_checks_off
from rsel.simulators.patches.patch import watched_by
from rsel.store.identity.code import is_library
from rsel.store.identity.source_files import file_digest, is_clutter, relative, stamp

_RSEL_FOLDER = str(Path(__file__).parents[2]) + os.sep


class Probe(NamedTuple):
    """What a check asks of a run, besides its outputs."""

    perturbed_sites: Sequence[str] = ()
    """The sites at which the model's seeds are changed, to see whether they matter."""
    tape: Tape | None = None
    """A tape to record the run's randomness on, or to play back."""
    traces: bool = False
    """Whether to find if the run leaves plain Python."""
    lists_changes: bool = False
    """Whether to list the variables that the run changes."""


class Watch:
    """A record of what one run did.

    `files` says whether to watch the files that it opens. A run made for a check has a `probe`.
    """

    def __init__(self, *, files: bool, probe: Probe | None = None) -> None:
        self.probe = probe
        self.tape = probe.tape if probe else None
        self._watches_files = files or self.tape is not None
        self._started_ns = time.time_ns()
        self.folder = Path()
        """The folder to which the note's file names are relative."""
        self.drew: set[str] = set()
        """What it drew from: "rng", "global", a generator of its "own", or a "program"."""
        self.seeds_by_site: dict[str, set[str]] = defaultdict(set)
        self._line_by_site: dict[str, str] = {}
        self.streams: dict[str, str] = {}
        """For each generator that outlasts the run and was drawn from, its state before."""
        self.opened: set[str] = set()
        """The files that it opened for reading."""
        self.written: set[str] = set()
        self.databases: set[str] = set()
        self.read_on_import: dict[str, str] = {}
        """The digests of the files that the model read as it was imported."""
        self.facts: dict[str, Any] = {}
        """Whatever else goes into the run's note."""

    @contextmanager
    def watching(self, folder: Path, generators: NamedGenerators) -> Iterator[None]:
        """Watch the Python code that this thread runs inside the `with` block.

        `generators` are those that the code can reach and that outlast it.
        """
        self._note_failed_self_tests()
        if self.tape:
            generators = generators + generators_of_modules()
            self.tape.start(generators)
        states_before = [state_of(generator) for _, generator in generators]
        modules_before = len(sys.modules)
        self.folder = folder

        hooks_on_files = file_hooks if self._watches_files else nullcontext()
        with seed_hooks.seed_hooks, hooks_on_files, watched_by(self):
            yield

        self._note_imported_files(modules_before)
        self._note_draws(generators, states_before)
        if self.tape:
            self.tape.is_recorded = True
            reread = self.opened & self.written
            self.facts["rereads"] = sorted(relative(name, folder) for name in reread)

    def _note_failed_self_tests(self) -> None:
        checks_off = seed_hooks.seed_checks_off() + numba_checks_off()
        if self._watches_files:
            checks_off += file_checks_off()
        self.facts["checks_off"] = checks_off

    def _note_imported_files(self, modules_before: int) -> None:
        """Count the user's modules that the run imported among the files that it read."""
        if len(sys.modules) <= modules_before:
            return
        for module in list(sys.modules.values())[modules_before:]:
            file = getattr(module, "__dict__", {}).get("__file__")
            if isinstance(file, str) and not is_library(file):
                self.opened.add(file)

    def _note_draws(self, generators: NamedGenerators, states_before: list[Any]) -> None:
        """Note which of `generators` the run drew from."""
        for (name, generator), state_before in zip(generators, states_before, strict=True):
            if state_before is None:  # The system's generator has no state to compare.
                self.drew.add("own")
                continue
            digest_before = _state_digest(state_before)
            if _state_digest(state_of(generator)) != digest_before:
                self.streams[name] = digest_before
                if self.probe:  # A check must not shift the numbers that later runs draw.
                    set_state(generator, state_before)

    def input_digests(self) -> dict[str, str]:
        """Return a digest of each file that the run read, but for those written meanwhile."""
        if not self._watches_files:
            return {}
        digests = {}
        for name in sorted(self.opened - self.written)[: tuning.MOST_INPUT_FILES]:
            with suppress(OSError, ValueError):
                path = Path(name)
                if self._is_an_input(path):
                    digests[relative(path, self.folder)] = file_digest(path)
        return digests

    def _is_an_input(self, path: Path) -> bool:
        file_stamp = stamp(path)
        if not file_stamp:
            return False
        modified_ns = file_stamp[1]
        if modified_ns >= self._started_ns - tuning.CLOCK_SLACK_NS:
            return False
        return path.is_file() and not any(is_clutter(part) for part in path.parts)

    def as_note(self) -> dict[str, Any]:
        """Return what was seen as plain data, leaving out whatever is empty."""
        seeds = {}
        for site, given_seeds in self.seeds_by_site.items():
            seeds[site] = [self._line_by_site[site], digest(sorted(given_seeds))]
        note = self.facts | {
            "drew": sorted(self.drew),
            "seeds": seeds,
            "streams": self.streams,
            "read": self.read_on_import | self.input_digests(),
            "databases": sorted(relative(name, self.folder) for name in self.databases),
        }
        return {key: value for key, value in note.items() if value}

    def seed_to_use(self, kind: str, seed: Any, perturb: Callable[[Any], Any]) -> Any:
        """Note a seed that the model gave, and return the one that its generator is to get.

        `kind` names the type of generator, and `perturb` turns a seed of it into another.
        """
        frames = _frames_of_the_model()
        if not frames:
            return seed
        site = digest(kind, [(frame.f_code.co_qualname, frame.f_lasti) for frame in frames])
        if site not in self._line_by_site:
            frame = _frame_to_show(frames)
            self._line_by_site[site] = describe_line(frame.f_code.co_filename, frame.f_lineno)
        if seed is None:  # It asks for fresh entropy, which differs in every run.
            self.seeds_by_site[site].add(uuid.uuid4().hex)
        else:
            self.seeds_by_site[site].add(repr(seed))

        used_seed = seed
        if self.tape:
            used_seed = self.tape.seed_for(kind, seed)
        if self.probe and site in self.probe.perturbed_sites and seed is not None:
            return perturb(used_seed)
        return used_seed


def _frames_of_the_model() -> list[types.FrameType]:
    """Return the calls from rsel down to the seeding, innermost first; none during an import."""
    frame = inspect.currentframe()
    while frame and frame.f_code.co_filename in (__file__, seed_hooks.__file__):
        frame = frame.f_back

    frames = []
    while frame:
        file = frame.f_code.co_filename
        # A hook can stand in the middle of the chain, as when NumPy's helper calls itself.
        is_a_hook = file == seed_hooks.__file__
        if file.startswith(_RSEL_FOLDER) and not is_a_hook:
            break
        if frame.f_code.co_name == "<module>":
            return []
        if not is_a_hook:
            frames.append(frame)
        frame = frame.f_back
    return frames


def _frame_to_show(frames: list[types.FrameType]) -> types.FrameType:
    """Return the innermost frame of the user's own code, or else the outermost of all."""
    for frame in frames:
        if not is_library(frame.f_code.co_filename):
            return frame
    return frames[-1]


def _state_digest(state: Any) -> str:
    """Return a digest of a generator's state: NumPy's is a mapping, and Python's a tuple."""
    if isinstance(state, dict):
        return digest([np.asarray(value).tolist() for value in state["state"].values()])
    return digest(repr(state))
