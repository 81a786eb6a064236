"""The observation stores of a folder, one for each version of each simulator."""

import os
from pathlib import Path

from rsel.base.files import read_json, write_json
from rsel.store.parts import FORMAT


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
