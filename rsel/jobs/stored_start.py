"""The stored runs from which a study with `use_stored` starts, each time that it is run.

Their counts are options of a stage, and so part of its key. A study's own runs are stored too, so
counting afresh each time would give a new key, and spend the budget, at every command.

| the study, with these settings      | starts from                                       |
|-------------------------------------|---------------------------------------------------|
| was never run                       | all that is stored                                |
| was cut short                       | where it did then, and so resumes                 |
| has a result on all that is stored  | where it did then, and so is up to date           |
| has a result, and more is stored    | all that is stored, with what is left of a limit  |
"""

from pathlib import Path

import numpy as np

from rsel.base.arrays import Ints
from rsel.jobs import layout
from rsel.procedures.stages.stored_runs import StoredStart
from rsel.request.use_stored import note_path, read_note
from rsel.sampling.state import State
from rsel.store.unbroken_runs import count_unbroken_runs
from rsel.study.simulator import experiment_of
from rsel.study.variants import Variant

_ONE_DECISION = (0, 1)


def find_start(variant: Variant) -> tuple[StoredStart, Path]:
    """Return where a variant starts, and the file in which to note that. Nothing is written."""
    experiment = experiment_of(variant.problem)
    stored_now = count_unbroken_runs(experiment.load_runs(variant.stream), experiment.keys)
    path = note_path(experiment, variant.stream, variant.question, variant.procedure)
    note = read_note(path, stored_now)
    if note is None:
        return StoredStart(stored_now.tolist()), path
    result = _finished_state(note.last_stage)
    if result is None or not _has_unused_runs(result, stored_now):
        return note.start, path
    if (stored_now[result.designs] < result.drawn).any():  # The runs that it paid for are lost.
        return StoredStart(stored_now.tolist()), path
    return StoredStart(stored_now.tolist(), result.charged_samples, result.seconds), path


def _finished_state(key: str | None) -> State | None:
    """Return the state that the last stage with that key has left, if it has."""
    if key is None or _ONE_DECISION not in layout.whole_chunks("finish", key):
        return None
    from rsel.jobs.stage_files import read_states  # Slow, and no other plan needs it.

    ((_, state),) = read_states([layout.chunk_path("finish", key, _ONE_DECISION)], _ONE_DECISION)
    return state


def _has_unused_runs(state: State, stored: Ints) -> bool:
    """Return whether a design in play has more `stored` runs, (designs,), than the state took."""
    rows = state.active
    return bool(np.any(stored[state.designs[rows]] > state.drawn[rows]))
