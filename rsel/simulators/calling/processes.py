"""Running a program as a child process, and ending all that it has started."""

import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil

from rsel.simulators.calling.interface import timeout_message
from rsel.simulators.calling.return_values import RunFailed

_WINDOWS_SHELL_SYNTAX = re.compile(r'[&|<>^%!"\r\n]')


def run_program(arguments: list[str], folder: Path, timeout: float | None) -> str:
    """Run a program in `folder` and return its standard output, or raise `RunFailed`.

    Its standard error is printed to ours, and so reaches the log.
    """
    _refuse_shell_syntax(arguments)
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
            stdout, stderr = process.communicate(timeout=timeout)
        except subprocess.TimeoutExpired:
            kill_descendants(process.pid)
            process.kill()
            raise RunFailed(timeout_message(timeout)) from None
    if process.returncode:
        raise RunFailed(_describe_exit(process.returncode, stdout, stderr))
    pass_to_log(stderr)
    return stdout


def pass_to_log(text: str) -> None:
    """Print a program's text to standard error, from where the log captures it."""
    if text.strip():
        print(text.rstrip(), file=sys.stderr)


def kill_descendants(pid: int) -> None:
    """End all processes that `pid` has started, directly or not."""
    with suppress(psutil.Error):
        for child in psutil.Process(pid).children(recursive=True):
            with suppress(psutil.Error):
                child.kill()


def _refuse_shell_syntax(arguments: list[str]) -> None:
    """Raise `RunFailed` if a .bat or .cmd file would take an argument for code.

    Windows gives such a script's arguments to its shell, whatever the quoting.
    """
    if not arguments[0].lower().endswith((".bat", ".cmd")):
        return
    for word in arguments[1:]:
        if _WINDOWS_SHELL_SYNTAX.search(word):
            raise RunFailed(f"a .bat or .cmd file would read {word!r} as code; use a template")


def _describe_exit(status: int, stdout: str, stderr: str) -> str:
    """Return how a failed program ended, and the last few lines that it printed."""
    ending = f"it exited with status {status}"
    if status < 0:
        ending = f"it was ended by signal {-status}"
    text = stderr.strip()
    if not text:
        text = stdout.strip()
    lines = [line[:300] for line in text.splitlines() if not line.startswith("Traceback")]
    return "\n    ".join([ending, *lines[-5:]])
