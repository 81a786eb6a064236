"""The observation stores of a folder, one for each version of each simulator."""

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
from rsel.base.files import read_json, write_json
from rsel.base.hashing import digest
from rsel.store.run_files import FORMAT

_ABOUT = "simulator.json"


@dataclass
class Fingerprint:
    """A simulator, as far as reading it can tell."""

    label: str
    parts: dict[str, str]
    """A digest of each of its files, functions and settings."""
    released: Callable[[], str]
    """The name that release 1.0 gave its store."""


class Store:
    """A folder of runs, and what is known of the simulator that made them."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.about: dict[str, Any] = {"format": FORMAT}
        with suppress(OSError, ValueError, TypeError):  # Its runs can be checked without it.
            self.about |= read_json(path / _ABOUT)

    @classmethod
    def create(cls, root: Path, fingerprint: Fingerprint) -> "Store":
        root.mkdir(parents=True, exist_ok=True)
        for number in count(1):
            path = root / (digest(fingerprint.parts) + (f"-{number}" if number > 1 else ""))
            with suppress(FileExistsError):
                path.mkdir()
                break
        store = cls(path)
        store.about["id"] = uuid.uuid4().hex
        store.claim(fingerprint)
        return store

    @property
    def id(self) -> str:
        """It differs once the folder has been deleted and made again."""
        return self.about.get("id", self.path.name)

    @property
    def is_empty(self) -> bool:
        return not any(self.path.glob("*/*.runs"))

    def claim(self, fingerprint: Fingerprint) -> None:
        """Say whose runs these are, and that they were the last to be used."""
        self.about.setdefault("simulator", fingerprint.label)
        self.about.setdefault("parts", fingerprint.parts)
        self.note(used=time.time())

    def note(self, **facts: Any) -> None:
        self.about |= facts
        with suppress(OSError):  # A store that is only read needs no notes.
            write_json(self.path / _ABOUT, self.about)

    def extend(self, fact: str, names: set[str]) -> None:
        if not names <= set(known := self.about.get(fact, [])):
            self.note(**{fact: sorted(names.union(known))})

    def differences(self, fingerprint: Fingerprint) -> list[str]:
        """The parts that differ, but for counters and logs that runs change."""
        then, now, changing = self.about["parts"], fingerprint.parts, self.about.get("changing", [])
        within = tuple(name + mark for name in changing for mark in ".[")
        return [
            name
            for name in changed_parts(then, now)
            if name not in changing
            and ((name in then and name in now) or not name.startswith(within))
        ]


def changed_parts(then: dict[str, str], now: dict[str, str]) -> list[str]:
    return [name for name in now | then if then.get(name) != now.get(name)]


def stores_in(root: Path) -> list[Store]:
    """The last used first."""
    stores = [Store(path) for path in sorted(root.glob("[0-9a-f]" * 16 + "*")) if path.is_dir()]
    return sorted(stores, key=lambda store: -store.about.get("used", 0))


def stores_of(root: Path, fingerprint: Fingerprint) -> list[Store]:
    """The stores that, by reading alone, may hold the runs of `fingerprint`."""
    stores = [store for store in stores_in(root) if not store.about.get("mixed")]
    found = [s for s in stores if "parts" in s.about and not s.differences(fingerprint)]
    if unclaimed := [store for store in stores if "parts" not in store.about]:
        names = digest(fingerprint.parts), fingerprint.released()
        found += [store for store in unclaimed if store.path.name[:16] in names]
    if later := [store for store in found if store.about["format"] > FORMAT]:
        raise RselError(f"{later[0].path}: was written by a later rsel; upgrade rsel")
    return found


def edit_notice(root: Path, fingerprint: Fingerprint) -> str | None:
    """What to say if only earlier versions of the simulator have stores."""
    for store in stores_in(root):
        if store.about.get("simulator") == fingerprint.label and not store.is_empty:
            changes = store.differences(fingerprint) if "parts" in store.about else []
            named = ", ".join(name.rstrip("'") for name in changes[:3])
            return restart_notice(root, fingerprint, f"has changed{f' ({named})' if named else ''}")
    return None


def restart_notice(root: Path, fingerprint: Fingerprint, cause: str) -> str:
    return (
        f"The simulator {fingerprint.label} {cause}, so new observations start. "
        f"The old ones are kept in {os.path.relpath(root)}."
    )
