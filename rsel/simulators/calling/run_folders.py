"""A folder of its own for each run of a program that reads or writes files by fixed names."""

import os
import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path

_LARGEST_COPIED = 2**23


class RunFolders:
    """Makes and removes the runs' folders.

    Each holds `code` and `data`, files of the study's folder, under their usual names.
    """

    def __init__(self, root: Path, study: Path, code: Iterable[Path], data: Iterable[Path]) -> None:
        self._root, self._study, self._code = root, study, set(code)
        inside = {path for path in (*self._code, *data) if study in path.parents}
        self._files = [path for path in inside if inside.isdisjoint(path.parents)]

    def new(self, label: str) -> Path:
        self._root.mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix=f"{label}-", dir=self._root))
        for path in self._files:
            (there := folder / path.relative_to(self._study)).parent.mkdir(
                parents=True, exist_ok=True
            )
            self._bring(path, there)
        return folder

    def _bring(self, path: Path, there: Path) -> None:
        """A small file is copied, since a run may write to it."""
        if path.is_dir():
            there.mkdir(exist_ok=True)
            for inner in path.iterdir():
                self._bring(inner, there / inner.name)
            return
        if path in self._code or path.stat().st_size > _LARGEST_COPIED:
            try:
                return there.symlink_to(path)
            except OSError:  # Windows allows links only to some users.
                pass
        shutil.copy(path, there)


def mentioned_files(study: Path, texts: Iterable[str]) -> set[Path]:
    """The files in and just below the study's folder whose names occur in `texts`."""
    text, found = "\n".join(texts), set()
    for entry in study.iterdir():
        if entry.name.startswith(".") or entry.name not in text:
            continue
        if entry.is_file():
            found.add(entry)
        elif entry.name not in ("results", "rsel-observations"):
            found.update(inner for inner in entry.iterdir() if inner.name in text)
    return found


def from_anywhere(word: str, study: Path) -> str:
    """An argument that names a file outside the study's folder, as a whole path."""
    flag, sign, name = word.rpartition("=")
    is_outside = name.startswith("..") and os.path.exists(study / name)  # noqa: PTH110  # It never raises.
    return f"{flag}{sign}{(study / name).resolve()}" if is_outside else word
