"""A function in a study's file, which each worker loads for itself."""

import importlib.util
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rsel.simulators.addresses import Address
from rsel.simulators.calling.interface import PlannedCode
from rsel.simulators.calling.watch import Watch
from rsel.simulators.patches.global_generators import seed_globals
from rsel.store.identity.code import is_library

_loading = threading.Lock()
_imported: set[str] = set()


class ModelFile:
    def __init__(self, path: Path, name: str, folder: Path, digests: dict[Path, str]) -> None:
        """`digests` are those of the file and its helpers when the run was planned."""
        self._path, self.name, self._folder = path, name, folder
        self._own = {str(file) for file in digests}
        self.code = PlannedCode(digests)
        self.read_on_import: dict[str, str] = {}

    def load(self) -> Callable[..., Any]:
        with _loading:
            self.code.require_unedited()
            self._forget_helpers()
            before = set(sys.modules)
            # So that what the file draws as it is imported is the same in every worker.
            seed_globals(Address(0, 0, True, "", -1))
            watch = Watch(files=True)
            with watch.over_a_function(self._folder, []):
                module = self._execute()
            watch.opened -= self._own
            self.read_on_import = watch.inputs()
            files = {name: _file_of(sys.modules[name]) for name in set(sys.modules) - before}
            _imported.update(name for name, file in files.items() if not is_library(file))
            self.code.require_unedited()
        return getattr(module, self.name)

    def _forget_helpers(self) -> None:
        """A long-lived worker may hold them as they were in an earlier run."""
        for name, module in list(sys.modules.items()):
            is_helper = name in _imported or _file_of(module) in self._own
            if is_helper and _file_of(module).endswith(".py") and name.split(".")[0] != "rsel":
                del sys.modules[name]

    def _execute(self) -> Any:
        sys.path.insert(0, str(self._path.parent))
        # Python's bytecode cache misses an edit of the same size within a second.
        sys.dont_write_bytecode = True
        name = self._path.stem if self._path.stem not in sys.modules else f"_{self._path.stem}_"
        spec = importlib.util.spec_from_file_location(name, self._path)
        assert spec is not None
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        exec(compile(self._path.read_bytes(), self._path, "exec"), module.__dict__)
        return module


def _file_of(module: Any) -> str:
    return str(getattr(module, "__dict__", {}).get("__file__") or "")
