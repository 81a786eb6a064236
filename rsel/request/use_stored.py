"""The key `use_stored`: where it applies, and the note of where a selection started.

A selection that may be resumed keeps such a note beside its runs. Without it, each new process
would find the last one's runs in the store, take them as free, and spend the whole budget again.
"""

from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rsel.base.arrays import Ints
from rsel.base.errors import RselError
from rsel.base.files import read_json, write_json
from rsel.base.hashing import digest
from rsel.base.settings import Settings
from rsel.models.streams import Stream
from rsel.procedures.base import Procedure
from rsel.procedures.stages.stored_runs import StoredStart
from rsel.questions.question import Question
from rsel.request.designs import Designs
from rsel.request.key_effects import KeyEffects, NoEffect
from rsel.request.key_names import KeyNames
from rsel.simulators.experiment import Experiment

KEY = "use_stored"


class _UseStored(Settings):
    use_stored: bool | None


def drop_if_idle(settings: dict[str, Any], designs: Designs, key_names: KeyNames) -> KeyEffects:
    """Check the key in `settings`, and remove it unless it is on and there can be stored runs.

    It then has no say in the default procedure. Return what came of a key that was removed.
    """
    if KEY not in settings:
        return {}
    with key_names.correcting_errors():
        is_on = _UseStored.parse({KEY: settings.pop(KEY)}, key_names.block).use_stored
    if not is_on:
        return {}
    if not designs.has_store:
        return {key_names.of(KEY): _no_store(designs)}
    if designs.unlisted:
        raise RselError(
            f"{key_names.of(KEY)}: needs a list, and this space is too large for one; remove "
            "the key, or give the ranges a coarser step"
        )
    settings[KEY] = True
    return {}


def _no_store(designs: Designs) -> NoEffect:
    if designs.is_recorded:
        return NoEffect("the runs come from a table")
    if designs.has_true_means:
        return NoEffect("a built-in model's runs are not stored")
    return NoEffect("there is no cache", "add one")


class StartNote(NamedTuple):
    """Where a selection started."""

    start: StoredStart
    last_stage: str | None = None
    """In a workflow, the key of the stage that holds the result."""

    def write(self, path: Path) -> None:
        """Save it. A store that can only be read gains no runs, and so needs no note."""
        with suppress(OSError):
            write_json(path, {"start": asdict(self.start), "last_stage": self.last_stage})


def note_path(
    experiment: Experiment, stream: Stream, question: Question, procedure: Procedure
) -> Path:
    """Return the file for the note of a selection. Any other setting makes another selection."""
    assert experiment.store
    settings = procedure.model_dump(mode="json", exclude_none=True)
    key = digest(experiment.keys, list(stream), question.as_data(), settings)
    return experiment.store / f"start-{key}.json"


def read_note(path: Path, stored_now: Ints) -> StartNote | None:
    """Return the note, unless it is missing or damaged, or some of the runs that it counts are.

    `stored_now` has each design's unbroken runs, in the shape (designs,).
    """
    try:
        data = read_json(path)
        note = StartNote(StoredStart(**data["start"]), data["last_stage"])
        are_all_there = (np.array(note.start.counts) <= stored_now).all()
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return note if are_all_there else None
