"""hyperfine's JSON: for each command, its times in seconds."""

from pathlib import Path
from typing import Any

from rsel.base.errors import RselError


def records_of(document: dict[str, Any], path: Path) -> list[dict[str, Any]] | None:
    """Return a record for each run of each command; None if the document is not hyperfine's."""
    results = document.get("results")
    if not isinstance(results, list) or not results or not all(map(_is_result, results)):
        return None
    commands = [result["command"] for result in results]
    records = []
    for result in results:
        _require_sound_runs(result, path)
        name = result["command"]
        if commands.count(name) > 1:
            # A parameter that the command does not show still tells two results apart.
            name = f"{name} {result.get('parameters')}"
        for run, seconds in enumerate(result["times"], start=1):
            records.append({"command": name, "run": run, "seconds": seconds})
    return records


def _is_result(item: Any) -> bool:
    if not isinstance(item, dict):
        return False
    return {"command", "mean"} <= item.keys()


def _require_sound_runs(result: dict[str, Any], path: Path) -> None:
    """Refuse a command without the times of its runs, or with a run that failed."""
    if not isinstance(result.get("times"), list):
        raise RselError(f"{path}: holds summaries, not runs; export the time of each run")
    exit_codes = result.get("exit_codes")
    if exit_codes and any(code != 0 for code in exit_codes):
        raise RselError(f"{path}: '{result['command']}' failed in some runs; make them again")
