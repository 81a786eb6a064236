"""The stores of runs in a folder, one for each version of each simulator."""

import os
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from rsel.base.errors import RselError
from rsel.base.files import STORED_RUNS, read_json, write_json
from rsel.base.hashing import digest
from rsel.store.identity.object_graph import changed_parts, empty_digests
from rsel.store.run_files import FORMAT

_ABOUT = "simulator.json"
_MOST_LEFT = 8


@dataclass
class Fingerprint:
    """Hashes of the code, settings and data files that a simulator uses.

    If one changes, its stored runs are not reused.
    """

    label: str
    parts: dict[str, str]
    """A digest of each of its files, functions and settings."""
    released: Callable[[], str]
    """The name that release 1.0 gave its store."""


class Facts:
    """What the checks have learnt of a simulator whose runs are not stored."""

    def __init__(self) -> None:
        self.about: dict[str, Any] = {}

    def reload(self) -> None:
        """Take in what other jobs have noted."""

    def note(self, **facts: Any) -> None:
        self.about |= facts

    def extend(self, fact: str, names: set[str]) -> None:
        if not names <= set(known := self.about.get(fact, [])):
            self.note(**{fact: sorted(names.union(known))})


class Store(Facts):
    """A folder of runs, and the facts that are known `about` the simulator that made them."""

    def __init__(self, path: Path) -> None:
        self.path, self._is_writable = path, True
        self.about: dict[str, Any] = {"format": FORMAT}
        self.reload()

    @classmethod
    def create(cls, root: Path, fingerprint: Fingerprint) -> "Store":
        root.mkdir(parents=True, exist_ok=True)
        for number in count(1):
            path = root / (digest(fingerprint.parts) + (f"-{number}" if number > 1 else ""))
            with suppress(FileExistsError):
                path.mkdir()
                break
        store = cls(path)
        store.start_over(fingerprint)
        return store

    @property
    def id(self) -> str:
        """It differs once the folder has been deleted and made again."""
        return self.about.get("id", self.path.name)

    @property
    def is_empty(self) -> bool:
        return not any(self.path.glob("*/*.runs"))

    def start_over(self, fingerprint: Fingerprint) -> None:
        """Forget all facts. The new id keeps stages that rest on lost runs from being used."""
        self.about = {"format": FORMAT, "id": uuid.uuid4().hex}
        self.about |= {"simulator": fingerprint.label, "parts": fingerprint.parts}
        self._save()

    def claim(self, fingerprint: Fingerprint) -> None:
        """Say whose runs these are, and that they were the last to be used."""
        first = {"simulator": fingerprint.label, "parts": fingerprint.parts}
        self.note(**{k: v for k, v in first.items() if k not in self.about}, used=time.time())

    def reload(self) -> None:
        with suppress(OSError, ValueError, TypeError):  # Its runs can be checked without it.
            self.about |= read_json(self.path / _ABOUT) if self._is_writable else {}

    def note(self, **facts: Any) -> None:
        self.reload()
        self.about |= facts
        self._save()

    def note_what_runs_left(self, before: dict[str, str], after: dict[str, str]) -> None:
        """A later selection in this process finds the values so, and may still use these runs."""
        if names := changed_parts(before, after):
            left = self.about.get("left", {})
            for name in names:
                left[name] = list(dict.fromkeys([after.get(name), *left.get(name, [])]))[
                    :_MOST_LEFT
                ]
            self.note(left=left, changing=sorted({*names, *self.about.get("changing", [])}))

    def differences(self, fingerprint: Fingerprint) -> tuple[list[str], list[str]]:
        """The parts that have been changed, and those that may only be logs or counters.

        A value that runs modify is compared as it was at the start, or as they left it. If it
        starts empty it is likely a log, and making runs again must tell.
        """
        then, now, left = self.about["parts"], fingerprint.parts, self.about.get("left", {})
        changing = self.about.get("changing", [])
        within = tuple(name + mark for name in changing for mark in ".[")
        changed, doubtful = list[str](), list[str]()
        for name in (n for n in changed_parts(then, now) if now.get(n) not in left.get(n, [])):
            is_modified = name in changing or name.startswith(within)
            starts_empty = {then.get(name), now.get(name)} & {None, *empty_digests()}
            (doubtful if is_modified and starts_empty else changed).append(name)
        return changed, doubtful

    def _save(self) -> None:
        try:
            write_json(self.path / _ABOUT, self.about)
        except OSError:  # A store that is only read keeps its facts in memory.
            self._is_writable = False


def stores_in(root: Path) -> list[Store]:
    """The last used first."""
    stores = [Store(path) for path in sorted(root.glob("[0-9a-f]" * 16 + "*")) if path.is_dir()]
    return sorted(stores, key=lambda store: -store.about.get("used", 0))


def stores_of(root: Path, fingerprint: Fingerprint) -> list[Store]:
    """The stores that, by reading alone, may hold the runs of `fingerprint`."""
    stores = [store for store in stores_in(root) if not store.about.get("mixed")]
    found = [s for s in stores if "parts" in s.about and not s.differences(fingerprint)[0]]
    if unclaimed := [store for store in stores if "parts" not in store.about]:
        names = digest(fingerprint.parts), fingerprint.released()
        found += [store for store in unclaimed if store.path.name[:16] in names]
    if later := [store for store in found if store.about["format"] > FORMAT]:
        raise RselError(f"{later[0].path}: was written by a later rsel; upgrade rsel")
    return found


def root_for(folder: Path, fingerprint: Fingerprint) -> Path:
    """Where a study in `folder` keeps its runs, from whichever folder it is run.

    New ones go beside it. Releases 1.0 and 1.1 put them in the working directory, which was
    mostly that folder or one above it.
    """
    beside = folder.resolve()
    for place in (Path.cwd(), beside, *beside.parents):
        with suppress(OSError):
            if any(not store.is_empty for store in stores_of(place / STORED_RUNS, fingerprint)):
                return Path(os.path.relpath(place / STORED_RUNS))
    return (
        Path(os.path.relpath(beside / STORED_RUNS)) if os.access(beside, os.W_OK) else STORED_RUNS
    )


def edit_notice(root: Path, fingerprint: Fingerprint) -> str | None:
    """What to say if only earlier versions of the simulator have stores."""
    for store in stores_in(root):
        if store.about.get("simulator") == fingerprint.label and not store.is_empty:
            changes = store.differences(fingerprint)[0] if "parts" in store.about else []
            named = ", ".join(name.rstrip("'") for name in changes[:3])
            return restart_notice(root, fingerprint, f"has changed{f' ({named})' if named else ''}")
    return None


def restart_notice(root: Path, fingerprint: Fingerprint, cause: str) -> str:
    """What to say when new runs start, because of `cause`."""
    return (
        f"The simulator {fingerprint.label} {cause}, so new runs start. "
        f"The old ones are kept in {os.path.relpath(root)}."
    )
