"""The observation stores of a folder, one for each version of each simulator."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rsel.base.files import read_json, write_json
from rsel.sampling.store import FORMAT, Reader


def edit_notice(store: Path, simulator: str) -> str | None:
    """What to say if `store` is new and an earlier version of `simulator` has one beside it."""
    if store.exists():
        return None
    for about in store.parent.glob("*/simulator.json"):
        try:
            if read_json(about)["simulator"] == simulator:
                return (
                    f"The simulator ({simulator}) or a file that it depends on has changed, so new "
                    f"observations start. The old ones are kept in {os.path.relpath(store.parent)}."
                )
        except (ValueError, KeyError):
            continue
    return None


def open_store(store: Path, simulator: str) -> None:
    if not (store / "simulator.json").exists():
        write_json(store / "simulator.json", {"format": FORMAT, "simulator": simulator})


def stored_runs(store: Path) -> Iterator[dict[str, Any]]:
    """A row for each stored observation: its design, its address and all its outputs."""
    for folder in sorted(store.glob("seed-*")):
        _, seed, *common = folder.name.split("-")
        designs: dict[str, Any] = {}
        runs: dict[tuple[str, int, int], Any] = {}
        for record in Reader(folder).new_records():
            if isinstance(record, dict):
                designs.setdefault(record["design"], record["row"])
            else:
                design, macroreplication, first, outputs = record
                for run, output in enumerate(outputs, start=first):
                    runs.setdefault((design, macroreplication, run), output)
        for (design, macroreplication, run), output in sorted(runs.items()):
            row = designs.get(design, design)
            address = {"seed": int(seed), "macroreplication": macroreplication + 1, "run": run + 1}
            if common:
                address["common_random_numbers"] = True
            yield merged(
                row if isinstance(row, dict) else {"design": row},
                address,
                output if isinstance(output, dict) else {"value": output},
            )


def merged(*parts: dict[str, Any]) -> dict[str, Any]:
    """Join mappings; a name that an earlier part has taken gets an underscore."""
    whole: dict[str, Any] = {}
    for part in parts:
        for name, value in part.items():
            while name in whole:
                name += "_"
            whole[name] = value
    return whole
