"""A simulator that is a program."""

import json
import math
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import psutil

from rsel.base.errors import brief
from rsel.simulators.addresses import Address, program_seed
from rsel.simulators.calling.interface import Call, Caller, PlannedCode, Simulator, overdue
from rsel.simulators.calling.literal_seeds import literal_seed_in_scripts
from rsel.simulators.calling.program_results import file_result, printed_result
from rsel.simulators.calling.return_values import RunFailed
from rsel.simulators.calling.run_folders import RunFolders, from_anywhere, mentioned_files
from rsel.simulators.calling.templates import Template
from rsel.simulators.calling.watch import Watch
from rsel.tables.designs import Row

PLACEHOLDER = re.compile(r"\{\{|\}\}|\{([^{}\"':$]+)\}")
_LARGEST_SCRIPT = 2**20
_SHELL_SIGNS = re.compile(r'[&|<>^%!"\r\n]')


@dataclass(frozen=True, kw_only=True)
class Command(Simulator):
    """A program and its arguments, in which `{column}` and `{seed}` are filled in."""

    arguments: tuple[str, ...]
    folder: Path = field()
    code: dict[Path, str]
    """The digests of the program and its scripts when the run was planned."""
    template: Path | None = None
    result: str | None = None
    """The file that a run writes its result to, if it does not print it."""
    depends_on: tuple[Path, ...] = ()
    scratch: Path = Path()
    """Where the runs that use such files get their folders."""
    is_a_program: ClassVar[bool] = True

    def seed_of(self, address: Address) -> str:
        return f"seed {program_seed(address)}"

    def clean_up_after(self, address: Address) -> None:
        for folder in self.scratch.glob(f"seed-{program_seed(address)}-*"):
            shutil.rmtree(folder, ignore_errors=True)

    def start(self) -> Caller:
        return _CommandCaller(self)


class _CommandCaller(Caller):
    def __init__(self, command: Command) -> None:
        super().__init__(command)
        self._command, self._code = command, PlannedCode(command.code)

    def for_batch(self) -> AbstractContextManager[Call]:
        return nullcontext(self._call)

    def _call(self, design: Any, address: Address, watch: Watch | None) -> Any:
        command, values = self._command, Row(design, seed=program_seed(address))
        files = {"template": self._template.name} if self._template else {}
        files |= {"result": filled(command.result, values)} if command.result else {}
        values = Row(files | dict(values))
        words, folder = command.arguments, command.folder
        self._code.require_unedited()
        if command.template or command.result:
            words = tuple(from_anywhere(word, folder) for word in words)
            folder = self._prepared(f"seed-{values['seed']}", values)
        arguments = [filled(word, values) for word in words]
        try:
            returned = self._result(self._execute(arguments, folder), folder, values)
            if folder != command.folder and not _has_a_number(returned):
                raise RunFailed(f"its result was {brief(returned)}, with no finite number")
        except RunFailed as failure:
            kept = f"\n  Its folder is kept: {folder}" if folder != command.folder else ""
            raise RunFailed(
                f"{failure}\n  The command was: {shlex.join(arguments)}{kept}"
            ) from None
        if folder != command.folder:
            shutil.rmtree(folder, ignore_errors=True)
        self._code.require_unedited()
        if watch:
            self._describe(watch, arguments, returned)
        return returned

    def _prepared(self, label: str, values: Row) -> Path:
        folder = self._folders.new(label)
        if self._command.result:
            (path := folder / filled(self._command.result, values)).parent.mkdir(
                parents=True, exist_ok=True
            )
            path.unlink(missing_ok=True)  # One left by an earlier run must not pass for this one's.
        if self._template:
            (path := folder / self._template.name).unlink(missing_ok=True)  # It may be a link.
            path.write_bytes(self._template.filled(values))
        return folder

    def _result(self, printed: str, folder: Path, values: Row) -> Any:
        if self._command.result is None:
            returned, printed = printed_result(printed)
        if printed.strip():
            print(printed.rstrip(), file=sys.stderr)
        if self._command.result is None:
            return returned
        name = filled(self._command.result, values)
        try:
            return file_result((folder / name).read_bytes(), name)
        except OSError:
            raise RunFailed(f"it wrote no {name} in the folder where it was started") from None

    @cached_property
    def _template(self) -> Template | None:
        return Template(self._command.template) if self._command.template else None

    @cached_property
    def _data(self) -> set[Path]:
        """The files that a run in a folder of its own may want to read."""
        command = self._command
        if not (command.template or command.result):
            return set()
        scripts = [file for file in command.code if file.stat().st_size < _LARGEST_SCRIPT]
        texts = [*command.arguments, *(file.read_text("utf-8", "replace") for file in scripts)]
        own = {command.folder / (command.result or ""), *command.code}
        own |= {command.folder / self._template.name} if self._template else set()
        return mentioned_files(command.folder, texts) - own

    @cached_property
    def _folders(self) -> RunFolders:
        command = self._command
        data = [*self._data, *command.depends_on]
        return RunFolders(command.scratch, command.folder, command.code, data)

    def _describe(self, watch: Watch, arguments: list[str], returned: Any) -> None:
        """A program cannot be watched from within, so go by its arguments and its scripts."""
        named = {self._command.folder / word.rpartition("=")[2] for word in arguments[1:]}
        if self._command.template or self._command.result:
            named = self._data
        watch.opened |= {str(path) for path in named - self._command.code.keys()}
        watch.folder = self._command.folder
        watch.drew.add("program")
        watch.facts["literal_seed"], watch.facts["literal_seed_rules"] = self._literal_seed
        if self.runs_made == 0:
            words = [Path(self._command.arguments[0]).name, *self._command.arguments[1:]]
            gives = f", which gives {', '.join(returned)}" if isinstance(returned, dict) else ""
            watch.facts["called"] = f"{' '.join(words)}{gives}"[:300]

    @cached_property
    def _literal_seed(self) -> tuple[str | None, bool]:
        return literal_seed_in_scripts(self._command.code)

    def _execute(self, arguments: list[str], folder: Path) -> str:
        # Windows gives such a script's arguments to its shell, whatever the quoting.
        is_for_a_shell = arguments[0].lower().endswith((".bat", ".cmd"))
        if is_for_a_shell and (word := next(filter(_SHELL_SIGNS.search, arguments[1:]), None)):
            raise RunFailed(f"a .bat or .cmd file would read {word!r} as code; use a template")
        try:
            process = subprocess.Popen(
                arguments,
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                encoding="utf-8-sig",
                errors="replace",
            )
        except OSError as error:
            raise RunFailed(f"it could not be started ({error.strerror})") from None
        with process:
            try:
                printed, complaints = process.communicate(timeout=self._command.timeout)
            except subprocess.TimeoutExpired:
                kill_descendants(process.pid)
                process.kill()
                raise RunFailed(overdue(self._command.timeout)) from None
        if code := process.returncode:
            ending = f"exited with status {code}" if code > 0 else f"was ended by signal {-code}"
            lines = (complaints.strip() or printed.strip()).splitlines()
            last_words = [line for line in lines if not line.startswith("Traceback")][-5:]
            raise RunFailed("\n    ".join([f"it {ending}", *(line[:300] for line in last_words)]))
        if complaints.strip():
            print(complaints.rstrip(), file=sys.stderr)
        return printed


def kill_descendants(pid: int) -> None:
    """End all processes that `pid` has started, directly or not."""
    with suppress(psutil.Error):
        for child in psutil.Process(pid).children(recursive=True):
            with suppress(psutil.Error):
                child.kill()


def filled(text: str, values: Mapping[str, Any]) -> str:
    """`text` with each placeholder replaced by its value."""

    def fill(match: re.Match[str]) -> str:
        value = values[match[1]] if match[1] else match[0][0]
        return value if isinstance(value, str) else json.dumps(value)

    return PLACEHOLDER.sub(fill, text)


def _has_a_number(returned: Any) -> bool:
    values = returned.values() if isinstance(returned, dict) else [returned]
    return any(isinstance(value, int | float) and math.isfinite(value) for value in values)
