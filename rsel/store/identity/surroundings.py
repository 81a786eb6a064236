"""The files and settings near a simulator. A change there is a reason to check its runs."""

import os
import re
import sysconfig
from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from rsel.base.hashing import digest, source_digest
from rsel.store import tuning
from rsel.store.identity.source_files import is_clutter, relative, stamp

_IGNORED_FOLDERS = {"results", "rsel-observations", "node_modules", "site-packages"}
# Files that change while a simulator stays the same.
_IGNORED_SUFFIXES = (".log", ".out", ".err", ".ipynb")
# Environment variables that each shell, terminal or job sets anew.
_SESSION_VARIABLE = re.compile(
    r"_|SHLVL|(OLD)?PWD|COLUMNS|LINES|DISPLAY|WINDOWID|STY|TMPDIR|.*_(PID|SESSION|SESSION_ID)"
    r"|(SSH|SLURM|XDG|TMUX|TERM|VSCODE|JPY|PYTEST|DBUS|GNOME|ITERM|KITTY|WT|LOKY).*"
)

Stamps = dict[str, tuple[int, int] | None]
"""The `stamp` of each file, by its path from a folder."""


def files_near(folder: Path, apart: Iterable[Path]) -> Stamps:
    """Return the size and time of the files in and below `folder`, other than those in `apart`.

    The search is breadth first, so if it has to stop early it has seen the nearest files.
    """
    excluded = {os.path.realpath(path) for path in apart}
    stamps: Stamps = {}
    waiting = deque([os.path.realpath(folder)])
    entries_left = tuning.MOST_NEARBY_FILES
    while waiting and entries_left > 0:
        with suppress(OSError):
            for entry in _sorted_entries(waiting.popleft())[:entries_left]:
                entries_left -= 1
                if entry.path in excluded or _is_ignored(entry.name):
                    continue
                if not entry.is_dir():
                    stamps[relative(entry.path, folder)] = stamp(entry.path)
                elif not entry.name.startswith(".") and entry.name not in _IGNORED_FOLDERS:
                    waiting.append(entry.path)
    return stamps


def _sorted_entries(folder: str) -> list[os.DirEntry[str]]:
    with os.scandir(folder) as entries:
        return sorted(entries, key=lambda entry: entry.name)


def _is_ignored(name: str) -> bool:
    if name.endswith(_IGNORED_SUFFIXES):
        return True
    return is_clutter(name)


def machine_digest() -> str:
    """Return a digest of the environment, the installed libraries, and rsel's rules for a call."""
    variables = {}
    for name, value in os.environ.items():
        if not _SESSION_VARIABLE.fullmatch(name):
            variables[name] = value
    installed: list[str] = []
    with suppress(OSError):
        site_packages = Path(sysconfig.get_path("purelib"))
        installed = sorted(path.name for path in site_packages.glob("*.dist-info"))
    return digest(variables, installed, source_digest("rsel.simulators.calling.form_finder"))
