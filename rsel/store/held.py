"""The runs of one seed, in memory: those stored, and those made since."""

import math
from array import array
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from rsel.base.arrays import Floats
from rsel.store.parts import Reader

Output = float | dict[str, Any]
Place = tuple[str, int, int]
"""A run's design key, macroreplication and number."""


def pick(output: Output, name: str | None) -> float | None:
    """The number to select on, if the run gave it."""
    if not isinstance(output, dict):
        return output if name is None else None
    value = (
        next(iter(output.values())) if name is None and len(output) == 1 else output.get(name or "")
    )
    return value if isinstance(value, float) else None


class HeldRuns:
    """Keeps the value of `output` for each run; NaN stands for a run not yet made."""

    def __init__(self, folder: Path | None, output: str | None) -> None:
        self.folder, self._output = folder, output
        self.values: dict[tuple[str, int], array[float]] = defaultdict(lambda: array("d"))
        """By design key and macroreplication."""
        self.notes: list[dict[str, Any]] = []
        """What was seen in the runs that were watched."""
        self._reader = Reader(folder) if folder else None
        self.refresh()

    def refresh(self) -> None:
        """Take in what has been stored since the last look."""
        for record in self._reader.new_records() if self._reader else ():
            if isinstance(record, list):
                self.remember(*record)
            elif "watched" in record:
                self.notes.append(record["watched"])

    def remember(self, key: str, macroreplication: int, run: int, outputs: list[Output]) -> None:
        held = self.values[key, macroreplication]
        if run > len(held):
            held.extend([math.nan] * (run - len(held)))
        for output in outputs:
            value = pick(output, self._output)
            if value is None or not math.isfinite(value):
                value = math.nan
            if run == len(held):
                held.append(value)
            elif math.isnan(held[run]):
                held[run] = value
            run += 1

    def has(self, key: str, macroreplication: int, run: int) -> bool:
        held = self.values.get((key, macroreplication), ())
        return run < len(held) and not math.isnan(held[run])

    def of(self, key: str) -> Floats:
        """A design's values in the first macroreplication."""
        return np.array(self.values.get((key, 0), ()))

    def selected_outputs(self, place: Place, size: int) -> list[Output]:
        """The outputs of the call at `place`, as far as they are kept here."""
        values = self.values[place[:2]][place[2] : place[2] + size]
        return [{self._output: value} if self._output else value for value in values]

    def stored_outputs(self, places: set[Place]) -> dict[Place, list[Output]]:
        """All the outputs of the calls at `places`, read again from disk."""
        found: dict[Place, list[Output]] = {}
        for record in Reader(self.folder).new_records() if self.folder else ():
            if isinstance(record, list) and (place := (record[0], record[1], record[2])) in places:
                found.setdefault(place, record[3])
        return found
