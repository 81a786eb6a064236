"""A key that is right, but stands in the wrong block of a study file."""

from typing import Any

from rsel.base.errors import RselError
from rsel.base.names import plain_key
from rsel.procedures.catalog import DEFAULT, procedure_named
from rsel.study.problem_keys import CommandProblem, PythonProblem
from rsel.study.recorded_problem import RecordedProblem
from rsel.study.schema import StudyFile


def refuse_misplaced_keys(document: dict[str, Any]) -> None:
    """Refuse such a key with a message that says where it belongs."""
    problem_keys = {"model"}
    for kind in (PythonProblem, CommandProblem, RecordedProblem):
        problem_keys.update(kind.model_fields)

    for key in map(plain_key, document):
        if key in StudyFile.model_fields:
            continue
        if key in problem_keys:
            raise RselError(f"{key}: belongs to the problem; move it under `problem`")
        if key == "procedure":
            raise RselError("procedure: write `procedures`, as in procedures: {kn: {}}")
        if key in procedure_named(DEFAULT).model_fields:
            raise RselError(
                f"{key}: is a procedure's; write procedures: {{{DEFAULT}: {{{key}: …}}}}"
            )

    problem = document.get("problem")
    if not isinstance(problem, dict):
        return
    for key in map(plain_key, problem):
        if key in StudyFile.model_fields and key not in problem_keys:
            raise RselError(f"problem.{key}: belongs at the top level; move it out of `problem`")
