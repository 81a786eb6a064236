"""A key that is right, but stands in the wrong block of a study file."""

from typing import Any

from rsel.base.errors import RselError
from rsel.base.names import plain_key
from rsel.procedures.catalog import DEFAULT, procedure_named
from rsel.study.problem_reader import CommandProblem, PythonProblem
from rsel.study.recorded_problem import RecordedProblem
from rsel.study.schema import StudyFile


def refuse_misplaced_keys(document: dict[str, Any]) -> None:
    """Say where such a key belongs."""
    kinds = (PythonProblem, CommandProblem, RecordedProblem)
    of_a_problem = {"model"}.union(*(kind.model_fields for kind in kinds))
    for key in (key for key in map(plain_key, document) if key not in StudyFile.model_fields):
        if key in of_a_problem:
            raise RselError(f"{key}: belongs to the problem; move it under `problem`")
        if key == "procedure":
            raise RselError("procedure: write `procedures`, as in procedures: {kn: {}}")
        if key in procedure_named(DEFAULT).model_fields:
            raise RselError(
                f"{key}: is a procedure's; write procedures: {{{DEFAULT}: {{{key}: …}}}}"
            )
    problem = document.get("problem")
    for key in map(plain_key, problem) if isinstance(problem, dict) else ():
        if key in StudyFile.model_fields.keys() - of_a_problem:
            raise RselError(f"problem.{key}: belongs at the top level; move it out of `problem`")
