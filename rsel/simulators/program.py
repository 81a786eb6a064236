"""A simulator that is a program."""

import json
import re
import shlex
import subprocess
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import psutil

from rsel.base.errors import brief
from rsel.base.names import plain_key
from rsel.simulators.addresses import Address, program_seed
from rsel.simulators.base import Call, Caller, PlannedCode, RunFailed, Simulator, overdue
from rsel.simulators.literal_seeds import ScriptReading
from rsel.simulators.watching import Watch
from rsel.tables.designs import Row

PLACEHOLDER = re.compile(r"\{\{|\}\}|\{([^{}\"':$]+)\}")


@dataclass(frozen=True, kw_only=True)
class Command(Simulator):
    arguments: tuple[str, ...]
    folder: Path
    code: dict[Path, str]
    """The digests of the program and its scripts when the run was planned."""

    def seed_of(self, address: Address) -> str:
        return f"seed {program_seed(address)}"

    def start(self) -> Caller:
        return _CommandCaller(self)


class _CommandCaller(Caller):
    def __init__(self, command: Command) -> None:
        super().__init__(command)
        self._command, self._code = command, PlannedCode(command.code)

    def for_batch(self) -> Call:
        return self._call

    def _call(self, design: Any, address: Address, watch: Watch | None) -> Any:
        values = Row(design, seed=program_seed(address))
        arguments = [
            PLACEHOLDER.sub(
                lambda match: _word(values[match[1]]) if match[1] else match[0][0], text
            )
            for text in self._command.arguments
        ]
        self._code.require_unedited()
        try:
            returned = _last_line(self._execute(arguments))
        except RunFailed as failure:
            raise RunFailed(f"{failure}\n  The command was: {shlex.join(arguments)}") from None
        self._code.require_unedited()
        if watch:
            self._describe(watch, arguments)
        return returned

    def _describe(self, watch: Watch, arguments: list[str]) -> None:
        """A program cannot be watched from within, so go by its arguments and its scripts."""
        named = {self._command.folder / word.rpartition("=")[2] for word in arguments[1:]}
        watch.opened |= {str(path) for path in named - self._command.code.keys()}
        watch.folder, scripts = self._command.folder, self._scripts
        is_seeded = any("{seed}" in plain_key(word) for word in self._command.arguments)
        if scripts.may_draw if scripts.exist else is_seeded:
            watch.drew.add("program")
        watch.literal_seed, watch.literal_seed_rules = scripts.literal_seed, scripts.it_rules

    @cached_property
    def _scripts(self) -> ScriptReading:
        return ScriptReading(self._command.code)

    def _execute(self, arguments: list[str]) -> str:
        try:
            process = subprocess.Popen(
                arguments,
                cwd=self._command.folder,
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
            last_words = (complaints.strip() or printed.strip()).splitlines()[-5:]
            raise RunFailed("\n    ".join([f"it {ending}", *(line[:300] for line in last_words)]))
        return printed


def kill_descendants(pid: int) -> None:
    with suppress(psutil.Error):
        for child in psutil.Process(pid).children(recursive=True):
            with suppress(psutil.Error):
                child.kill()


def _word(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def _last_line(printed: str) -> Any:
    line = (printed.strip().splitlines() or [""])[-1].strip()
    if line.lower() in ("true", "false"):
        return line.lower() == "true"
    try:
        return json.loads(line) if line.startswith("{") else float(line)
    except ValueError:
        raise RunFailed(f"its last line was {brief(line)}, not a number or a JSON object") from None
