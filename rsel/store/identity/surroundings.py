"""The files and settings near a simulator. A change there is a reason to check its runs."""

import os
import re
import sysconfig
from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from rsel.base.hashing import digest, source_digest
from rsel.store.identity.source_files import is_clutter, relative, stamp

_MOST_FILES = 3000
_PASSED_OVER = {"results", "rsel-observations", "node_modules", "site-packages"}
_LOGS = (".log", ".out", ".err", ".ipynb")
# Set anew by each shell, terminal or job.
_FLEETING = re.compile(
    r"_|SHLVL|(OLD)?PWD|COLUMNS|LINES|DISPLAY|WINDOWID|STY|TMPDIR|.*_(PID|SESSION|SESSION_ID)"
    r"|(SSH|SLURM|XDG|TMUX|TERM|VSCODE|JPY|PYTEST|DBUS|GNOME|ITERM|KITTY|WT|LOKY).*"
)

Stamps = dict[str, tuple[int, int] | None]


def files_near(folder: Path, apart: Iterable[Path]) -> Stamps:
    """The size and time of the files in `folder`, the nearest first, but for those `apart`."""
    left_out = {os.path.realpath(path) for path in apart}
    stamps: Stamps = {}
    waiting, seen = deque([os.path.realpath(folder)]), 0
    while waiting and seen < _MOST_FILES:
        with suppress(OSError), os.scandir(waiting.popleft()) as entries:
            for entry in sorted(entries, key=lambda entry: entry.name)[: _MOST_FILES - seen]:
                seen += 1
                if is_clutter(entry.name) or entry.path in left_out or entry.name.endswith(_LOGS):
                    continue
                if not entry.is_dir():
                    stamps[relative(entry.path, folder)] = stamp(entry.path)
                elif not (entry.name.startswith(".") or entry.name in _PASSED_OVER):
                    waiting.append(entry.path)
    return stamps


def machine_digest() -> str:
    """The environment variables, the installed libraries, and rsel's rules for a call."""
    variables = {name: value for name, value in os.environ.items() if not _FLEETING.fullmatch(name)}
    installed: list[str] = []
    with suppress(OSError):
        installed = sorted(p.name for p in Path(sysconfig.get_path("purelib")).glob("*.dist-info"))
    return digest(variables, installed, source_digest("rsel.simulators.calling.form_finder"))
