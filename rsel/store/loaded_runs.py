"""The runs of one seed, in memory: those stored, and those made since."""

import math
from array import array
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from rsel.base.arrays import Floats
from rsel.store.run_files import Reader

_MOST_OUTPUTS = 24
Output = float | dict[str, Any]
Names = tuple[str | None, ...]
"""Outputs by name; None is a run's only output."""
Place = tuple[str, int, int]
"""A run's design key, macroreplication and number."""


def pick(output: Output, name: str | None) -> float | None:
    """The number to select on, if the run gave it."""
    if not isinstance(output, dict):
        return output if name is None else None
    if name is None:  # Text is passed over.
        numbers = [value for value in output.values() if isinstance(value, float)]
        return numbers[0] if len(numbers) == 1 else None
    value = output.get(name)
    return value if isinstance(value, float) else None


Series = dict[tuple[str, int], "array[float]"]
"""One output's values by design key and macroreplication; NaN stands for a run not yet made."""


class LoadedRuns:
    """The values of each design's runs. A run counts as made if it gave all of `outputs`.

    The `optional` outputs are kept too, and a few more for the report.
    """

    def __init__(self, folder: Path | None, outputs: Names, optional: Names = ()) -> None:
        self.folder, self._outputs = folder, outputs
        self.series: dict[str | None, Series] = {
            name: defaultdict(lambda: array("d")) for name in (*outputs, *optional)
        }
        self.values = self.series[outputs[0]]
        self.notes: list[dict[str, Any]] = []
        """What was seen in the runs that were watched."""
        self.rows: dict[str, Any] = {}
        """The stored designs, by their keys."""
        self._reader = Reader(folder) if folder else None
        self.refresh()

    def refresh(self) -> None:
        """Take in what has been stored since the last look."""
        for record in self._reader.new_records() if self._reader else ():
            if isinstance(record, list):
                self.remember(*record)
            elif "watched" in record:
                self.notes.append(record["watched"])
            elif "row" in record:
                self.rows[record["design"]] = record["row"]

    def remember(self, key: str, macroreplication: int, run: int, outputs: list[Output]) -> None:
        if type(first := outputs[0]) is dict:
            for new, given in first.items():
                if (
                    new not in self.series
                    and type(given) is float
                    and len(self.series) < _MOST_OUTPUTS
                ):
                    self.series[new] = defaultdict(lambda: array("d"))
        for name, series in self.series.items():
            values = series[key, macroreplication]
            if run > len(values):
                values.extend([math.nan] * (run - len(values)))
            for number, output in enumerate(outputs, run):
                value = pick(output, name)
                if value is None or not math.isfinite(value) or self._lacks_one(output, name):
                    value = math.nan
                if number == len(values):
                    values.append(value)
                elif math.isnan(values[number]):
                    values[number] = value

    def _lacks_one(self, output: Output, beside: str | None) -> bool:
        if len(self._outputs) == 1 or beside not in self._outputs:
            return False
        values = (pick(output, name) for name in self._outputs)
        return not all(value is not None and math.isfinite(value) for value in values)

    def has(self, key: str, macroreplication: int, run: int) -> bool:
        values = self.values.get((key, macroreplication), ())
        return run < len(values) and not math.isnan(values[run])

    def of(self, key: str, output: int = 0, macroreplication: int = 0) -> Floats:
        """A design's values by run number, of the output in that place."""
        return np.array(self.series[self._outputs[output]].get((key, macroreplication), ()))

    def finite(self, key: str, macroreplication: int = 0) -> list[Floats]:
        """The values of the design's runs that have been made, for each output in use."""
        each = (self.of(key, place, macroreplication) for place in range(len(self._outputs)))
        return [values[np.isfinite(values)] for values in each]

    def all_of(self, key: str) -> dict[str, Floats]:
        named = {name: series.get((key, 0), ()) for name, series in self.series.items() if name}
        return {name: np.array(values) for name, values in named.items()}

    def selected_outputs(self, place: Place, size: int) -> list[Output]:
        """The outputs of the call at `place`, as far as they are kept here."""
        own = [self.series[name][place[:2]][place[2] : place[2] + size] for name in self._outputs]
        if self._outputs[0] is None:
            return list(own[0])
        return [
            dict(zip(map(str, self._outputs), run, strict=True)) for run in zip(*own, strict=True)
        ]

    def stored_outputs(self, places: set[Place]) -> dict[Place, list[Output]]:
        """All the outputs of the calls at `places`, read again from disk."""
        found: dict[Place, list[Output]] = {}
        for record in Reader(self.folder).new_records() if self.folder else ():
            if isinstance(record, list) and (place := (record[0], record[1], record[2])) in places:
                found.setdefault(place, record[3])
        return found
