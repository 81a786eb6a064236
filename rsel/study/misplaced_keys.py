"""A key that is right, but stands in the wrong block of a study file."""

from collections.abc import Mapping
from typing import Any

from rsel.base.errors import RselError
from rsel.base.names import plain_key
from rsel.procedures.catalog import DEFAULT, PROCEDURES, procedure_named
from rsel.study.problem_keys import CommandProblem, PythonProblem
from rsel.study.recorded_problem import RecordedProblem
from rsel.study.schema import StudyFile

PROBLEM_KEYS = frozenset(
    {"model", *PythonProblem.model_fields, *CommandProblem.model_fields}
    | RecordedProblem.model_fields.keys()
)
"""The keys that belong under `problem`, but for those of the built-in models."""


def refuse_misplaced_keys(document: dict[str, Any]) -> None:
    """Refuse such a key with a message that says where it belongs."""
    for key in map(plain_key, document):
        if key in StudyFile.model_fields:
            continue
        if key in PROBLEM_KEYS:
            raise RselError(f"{key}: belongs to the problem; move it under `problem`")
        _refuse_key_of_a_procedure(key, document.get("procedures"))

    problem = document.get("problem")
    if not isinstance(problem, dict):
        return
    for key in map(plain_key, problem):
        if key in StudyFile.model_fields and key not in PROBLEM_KEYS:
            raise RselError(f"problem.{key}: belongs at the top level; move it out of `problem`")


def refuse_misplaced_override(key: str, procedures: Mapping[str, Any]) -> None:
    """Refuse such a key of the command line with the spelling that works there."""
    if key in PROBLEM_KEYS:
        raise RselError(f"{key}: belongs to the problem; write problem.{key}=…")
    _refuse_key_of_a_procedure(key, procedures)


def _refuse_key_of_a_procedure(key: str, procedures: Any) -> None:
    """Refuse a top-level key that is a procedure's. `procedures` is the study's, unchecked."""
    if key == "procedure":
        raise RselError("procedure: write `procedures`, as in procedures: {kn: {}}")
    if not (procedures and isinstance(procedures, Mapping)):
        procedures = {DEFAULT: None}
    for label, settings in procedures.items():
        name = label
        if isinstance(settings, Mapping):
            name = settings.get("procedure", label)
        if plain_key(name) in PROCEDURES and key in procedure_named(name).model_fields:
            raise RselError(f"{key}: is a procedure's; write procedures: {{{label}: {{{key}: …}}}}")
    if key in procedure_named(DEFAULT).model_fields:
        raise RselError(f"{key}: no procedure here has this key; remove it, or use {DEFAULT}")
