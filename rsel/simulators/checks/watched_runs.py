"""The evidence for the checks on seeds: some designs' values, and the notes of their runs."""

from collections.abc import Collection

import numpy as np

from rsel.base.arrays import Floats
from rsel.simulators import tuning
from rsel.simulators.checks.run_choice import most_sampled
from rsel.simulators.experiment import Experiment
from rsel.simulators.running.batches import Note
from rsel.store.loaded_runs import LoadedRuns


class WatchedRuns:
    """What the runs made so far show.

    Early in a study only `early_designs` are looked at, and a check reports only what is sure.
    After the last run `early_designs` is None, and all designs count.
    """

    def __init__(
        self, experiment: Experiment, loaded: LoadedRuns, early_designs: Collection[int] | None
    ) -> None:
        self._experiment = experiment
        self._loaded = loaded
        self.is_early = early_designs is not None
        if early_designs is None:
            design_by_key = experiment.numbers
        else:
            design_by_key = {experiment.keys[design]: design for design in early_designs}
        self.designs = most_sampled(loaded, design_by_key)

        self.notes_by_design: dict[int, list[Note]] = {}
        for note in loaded.notes:
            key, macroreplication, number = note["run"]
            if key in design_by_key and loaded.has(key, macroreplication, number):
                self.notes_by_design.setdefault(design_by_key[key], []).append(note)
        self.notes: list[Note] = []
        for notes in self.notes_by_design.values():
            self.notes += notes

    def values(self, design: int) -> Floats:
        """Return a design's values, of shape (runs,), in the output with most distinct ones."""
        by_output = self._loaded.finite(self._experiment.keys[design])
        if len(by_output) == 1:
            return by_output[0]
        return max(by_output, key=lambda values: len(np.unique(values)))

    def is_constant(self, design: int) -> bool:
        """Return whether the design has several runs, and all gave the same."""
        values = self.values(design)
        return len(values) > 1 and bool(np.ptp(values) == 0)

    def varies(self, design: int) -> bool:
        """Return whether two of the design's runs gave different values."""
        values = self.values(design)
        return len(values) > 1 and bool(np.ptp(values) != 0)

    def agreement_may_be_chance(self) -> bool:
        """Return whether it is early, and so few round outputs agree that more runs may differ."""
        if not self.is_early:
            return False
        by_design = [self.values(design) for design in self.designs]
        first_values = np.array([values[0] for values in by_design])
        if (first_values != first_values.round(tuning.ROUND_DECIMALS)).any():
            return False
        most_runs = max(len(values) for values in by_design)
        if most_runs < tuning.RUNS_TO_DOUBT_ROUND_OUTPUTS:
            return True
        # One round value for all designs may be a rare event that has not come up yet.
        return bool(np.ptp(first_values) == 0)
