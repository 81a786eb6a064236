"""hyperfine's JSON: for each command, its times in seconds."""

from pathlib import Path
from typing import Any

from rsel.base.errors import RselError


def records_of(document: Any, path: Path) -> list[dict[str, Any]] | None:
    """A record for each run; None if it is another document."""
    results = document.get("results") if isinstance(document, dict) else None
    if not (isinstance(results, list) and results):
        return None
    if not all(isinstance(each, dict) and {"command", "mean"} <= each.keys() for each in results):
        return None
    records = []
    for each in results:
        if not isinstance(times := each.get("times"), list):
            raise RselError(f"{path}: holds summaries, not runs; export the time of each run")
        if any(code != 0 for code in each.get("exit_codes") or ()):
            raise RselError(f"{path}: '{each['command']}' failed in some runs; make them again")
        # A parameter that the command does not show still tells two results apart.
        is_twice = sum(other["command"] == each["command"] for other in results) > 1
        name = f"{each['command']} {each.get('parameters')}" if is_twice else each["command"]
        records += [{"command": name, "run": j, "seconds": t} for j, t in enumerate(times, 1)]
    return records
