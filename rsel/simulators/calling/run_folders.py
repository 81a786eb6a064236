"""A folder of its own for each run of a program that reads or writes files by fixed names."""

import os
import shutil
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from rsel.simulators import tuning


class RunFolders:
    """A maker of folders under `root`, one for each run.

    Each holds those files of `code` and `data` that lie in the folder `study`, under their usual
    names.
    """

    def __init__(self, root: Path, study: Path, code: Iterable[Path], data: Iterable[Path]) -> None:
        self._root = root
        self._study = study
        self._code = set(code)
        in_the_study = {path for path in (*self._code, *data) if study in path.parents}
        # What lies in a folder of the list comes along with that folder.
        self._paths = [path for path in in_the_study if in_the_study.isdisjoint(path.parents)]

    def new(self, label: str) -> Path:
        """Make and return a folder whose name begins with `label`."""
        self._root.mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix=f"{label}-", dir=self._root))
        for path in self._paths:
            destination = folder / path.relative_to(self._study)
            destination.parent.mkdir(parents=True, exist_ok=True)
            self._copy_or_link(path, destination)
        return folder

    def _copy_or_link(self, path: Path, destination: Path) -> None:
        """Link to code and to large files. Copy small ones, since a run may write to them."""
        if path.is_dir():
            destination.mkdir(exist_ok=True)
            for inner in path.iterdir():
                self._copy_or_link(inner, destination / inner.name)
            return
        if path in self._code or path.stat().st_size > tuning.LARGEST_COPIED_FILE_BYTES:
            with suppress(OSError):  # Windows allows links only to some users.
                destination.symlink_to(path)
                return
        shutil.copy(path, destination)


def mentioned_files(study: Path, texts: Iterable[str]) -> set[Path]:
    """Return the files in and just below the study's folder whose names occur in `texts`."""
    text = "\n".join(texts)
    found = set()
    for entry in study.iterdir():
        if entry.name.startswith(".") or entry.name not in text:
            continue
        if entry.is_file():
            found.add(entry)
        elif entry.name not in ("results", "rsel-observations"):
            found.update(inner for inner in entry.iterdir() if inner.name in text)
    return found


def with_absolute_path(argument: str, study: Path) -> str:
    """Return `argument` with a path that leaves the study's folder made absolute.

    So `--input=../rates.csv` still finds its file from a run's own folder.
    """
    option, equals_sign, name = argument.rpartition("=")
    # Unlike `Path.exists`, this never raises, not even for an argument too long to be a path.
    if name.startswith("..") and os.path.exists(study / name):  # noqa: PTH110
        return f"{option}{equals_sign}{(study / name).resolve()}"
    return argument
