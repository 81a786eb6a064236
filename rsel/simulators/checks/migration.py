"""Taking over the runs that release 1.0 stored for designs that are objects.

That release named such a design too weakly, so that two different objects could share their runs.
Its name for a design is the `identity`, and the present name is the `key`.
"""

import numpy as np

from rsel.base.arrays import Floats
from rsel.base.names import counted
from rsel.models.streams import Stream
from rsel.simulators import tuning
from rsel.simulators.checks.findings import Findings
from rsel.simulators.checks.reruns import Reruns
from rsel.simulators.experiment import Experiment
from rsel.simulators.running.batches import PlannedRun
from rsel.store.loaded_runs import LoadedRuns
from rsel.store.run_files import Reader, Writer


def migrate_object_designs(
    reruns: Reruns, loaded: LoadedRuns, stream: Stream, findings: Findings, verify: bool
) -> None:
    """Copy such runs to the design's present name, if a run made again shows them to be its own."""
    experiment = reruns.experiment
    design_by_old_key = {}
    matched_runs = 0
    unproved_designs = 0
    for design, key in enumerate(experiment.keys):
        old_key = experiment.identities[design]
        if old_key == key or (key, 0) in loaded.values:
            continue
        old_values = loaded.of(old_key)
        if not np.isfinite(old_values).any():
            continue
        runs = [experiment.run(stream, design, number) for number in _runs_to_match(old_values)]
        if verify and runs and _all_match(reruns, runs, loaded, old_key):
            design_by_old_key[old_key] = design
            matched_runs += len(runs)
        else:
            unproved_designs += 1

    if design_by_old_key and loaded.folder:
        _copy_runs(experiment, loaded, design_by_old_key)
        findings.lines.append(
            f"{counted(matched_runs, 'run')} stored by rsel 1.0 made again, with the same results."
        )
    if unproved_designs:
        designs = counted(unproved_designs, "design")
        findings.notice(
            f"The runs that rsel 1.0 stored for {designs} are set aside, not "
            "deleted: it could not tell such objects apart, and no check shows them to be these."
        )


def _runs_to_match(values: Floats) -> list[int]:
    """Return the numbers of runs that another design would hardly match; none if there are none.

    `values` has shape (runs,), with NaN for a run that is not stored.
    """
    stored_numbers = np.flatnonzero(np.isfinite(values))
    distinct, first_indices, counts = np.unique(
        values[stored_numbers], return_index=True, return_counts=True
    )
    number_of_each_value = stored_numbers[first_indices]
    # One run is enough if its value is not whole, and no other run shares it.
    is_distinctive = (counts == 1) & (distinct != distinct.round())
    if is_distinctive.any():
        return [int(number_of_each_value[is_distinctive][0])]
    if len(distinct) < tuning.MIGRATION_WHOLE_VALUES:
        return []
    step = len(distinct) // tuning.MIGRATION_WHOLE_VALUES
    return number_of_each_value[::step].tolist()


def _all_match(reruns: Reruns, runs: list[PlannedRun], loaded: LoadedRuns, old_key: str) -> bool:
    """Make `runs` again, and return whether all give what is stored under `old_key`."""
    runs_per_call = reruns.experiment.simulator.runs_per_call
    for rerun in reruns.cached(runs):
        address = rerun.run.address
        old_place = (old_key, address.macroreplication, address.run)
        if not reruns.agree(loaded.required_outputs(old_place, runs_per_call), rerun.outputs):
            return False
    return True


def _copy_runs(
    experiment: Experiment, loaded: LoadedRuns, design_by_old_key: dict[str, int]
) -> None:
    """Store each run under an old key once more, under its design's present key."""
    assert loaded.folder
    writer = Writer.of(loaded.folder)
    # All are read first, as the writer adds to the same folder.
    for record in list(Reader(loaded.folder).new_records()):
        if not isinstance(record, list):  # A design's row, or a note.
            continue
        old_key, macroreplication, number, outputs = record
        design = design_by_old_key.get(old_key)
        if design is not None:
            key = experiment.keys[design]
            writer.add(key, experiment.rows[design], macroreplication, number, outputs)
    loaded.refresh()
