"""A function in a study's file, which each worker loads for itself."""

import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rsel.simulators.calling.interface import PlannedCode
from rsel.simulators.calling.watch import Watch
from rsel.simulators.patches.imports import import_afresh

_loading = threading.Lock()


class ModelFile:
    """The function `name` in the file at `path`.

    `digests` are those of the file and its helpers when the study was planned.
    """

    def __init__(self, path: Path, name: str, folder: Path, digests: dict[Path, str]) -> None:
        self._path, self.name, self._folder, self._own = path, name, folder, set(digests)
        self.code = PlannedCode(digests)
        self.read_on_import: dict[str, str] = {}

    def load(self) -> Callable[..., Any]:
        with _loading:
            self.code.require_unedited()
            watch = Watch(files=True)
            with watch.over_a_function(self._folder, []):
                module = import_afresh(self._path, self._folder, self._own)
            watch.opened -= set(map(str, self._own))
            self.read_on_import = watch.inputs()
            self.code.require_unedited()
        return getattr(module, self.name)
