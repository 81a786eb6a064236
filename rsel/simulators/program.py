"""A simulator that is a program."""

import json
import re
import shlex
import subprocess
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from rsel.base.errors import brief
from rsel.simulators.addresses import Address, Generators, program_seed
from rsel.simulators.base import RunFailed, Simulator, overdue
from rsel.tables.designs import Row

PLACEHOLDER = re.compile(r"\{\{|\}\}|\{([^{}\"':$]+)\}")


@dataclass(frozen=True, kw_only=True)
class Command(Simulator):
    arguments: tuple[str, ...]
    folder: Path

    def seed_of(self, address: Address) -> str:
        return f"seed {program_seed(address)}"

    def call(self, design: Any, address: Address, generators: Generators) -> Any:
        values = Row(design, seed=program_seed(address))
        arguments = [
            PLACEHOLDER.sub(
                lambda match: _word(values[match[1]]) if match[1] else match[0][0], text
            )
            for text in self.arguments
        ]
        try:
            return _last_line(self._execute(arguments))
        except RunFailed as failure:
            raise RunFailed(f"{failure}\n  The command was: {shlex.join(arguments)}") from None

    def _execute(self, arguments: list[str]) -> str:
        try:
            process = subprocess.Popen(
                arguments,
                cwd=self.folder,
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
                printed, complaints = process.communicate(timeout=self.timeout)
            except subprocess.TimeoutExpired:
                kill_descendants(process.pid)
                process.kill()
                raise RunFailed(overdue(self.timeout)) from None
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
    try:
        return json.loads(line) if line.startswith("{") else float(line)
    except ValueError:
        raise RunFailed(f"its last line was {brief(line)}, not a number or a JSON object") from None
