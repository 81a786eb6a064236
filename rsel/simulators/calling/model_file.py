"""A function in a study's file, which each worker loads for itself."""

import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rsel.simulators.calling.interface import PlannedCode
from rsel.simulators.calling.watch import Watch
from rsel.simulators.patches.imports import import_afresh

_import_lock = threading.Lock()


class ModelFile:
    """The function `name` in the file at `path`, for the study in `folder`.

    `digests` are those of the file and the modules beside it, when the study was planned.
    """

    def __init__(self, path: Path, name: str, folder: Path, digests: dict[Path, str]) -> None:
        self.name = name
        self._path = path
        self._folder = folder
        self._source_files = set(digests)
        self.code = PlannedCode(digests)
        self.read_on_import: dict[str, str] = {}
        """The digests of the data files that the last import read."""

    def load(self) -> Callable[..., Any]:
        """Import the file afresh, and return the function."""
        with _import_lock:
            self.code.require_unedited()
            watch = Watch(files=True)
            with watch.watching(self._folder, generators=[]):
                module = import_afresh(self._path, self._folder, self._source_files)
            watch.opened -= {str(file) for file in self._source_files}
            self.read_on_import = watch.input_digests()
            self.code.require_unedited()
        return getattr(module, self.name)
