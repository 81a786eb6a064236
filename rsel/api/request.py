"""What a program asks: the designs, the question and the procedure."""

from collections.abc import Mapping
from dataclasses import is_dataclass
from typing import Any

import numpy as np

from rsel.base.arrays import Ints
from rsel.base.names import plain_key
from rsel.decision.answer import decision_of
from rsel.decision.decision import Decision
from rsel.decision.evidence import Evidence
from rsel.procedures.catalog import default_procedure, procedure_for, procedure_named
from rsel.procedures.stages.stage import Stage
from rsel.questions.keys import QuestionKeys
from rsel.questions.posing import exact_columns, find_baseline, pose, simulated
from rsel.questions.question import Question
from rsel.sampling.state import State


class Request:
    def __init__(
        self,
        designs: list[Any],
        keys: QuestionKeys,
        goal: str,
        output: str | None,
        procedure: str | None,
        settings: dict[str, Any],
        common: bool,
    ) -> None:
        self._keys, self._goal, self._output, self._common = keys, goal, output, common
        self._rows = [each if isinstance(each, Mapping) else {"design": each} for each in designs]
        self._name = plain_key(
            procedure or default_procedure(common_random_numbers=common, is_plain=not keys.asked)
        )
        if "budget" in (fields := procedure_named(self._name).model_fields):
            # It promises nothing, so delta and alpha may go unused.
            settings = {
                k: v for k, v in settings.items() if k in fields or k not in ("delta", "alpha")
            }
        self._procedure = procedure_for(self._name, settings, keys)
        self._baseline = None if keys.baseline is None else find_baseline(keys.baseline, designs)
        names = keys.names(output)
        takes_columns = any(names) and (keys.asked or self._procedure.takes_a_column)
        self.columns = exact_columns(names, list(map(_fields, designs))) if takes_columns else {}
        self.outputs = simulated(names, self.columns)
        self.stages  # noqa: B018  # Bad settings stop here, before any run.

    @property
    def question(self) -> Question | None:
        return pose(
            self._keys,
            self._goal,
            self._output,
            len(self._rows),
            self.columns,
            baseline=self._baseline,
            has_limit=self._procedure.has_limit,
        )

    @property
    def stages(self) -> list[Stage]:
        return self._procedure.stages(len(self._rows), self.question)

    def decision(self, state: State, evidence: Evidence) -> Decision:
        return decision_of(
            self.question,
            self._name,
            self._procedure,
            state,
            self._goal,
            len(self._rows),
            self._describe,
            self._common,
            evidence=evidence,
        )

    def _describe(self, designs: Ints) -> dict[str, Any]:
        """By their keys if they are mappings, else as they are."""
        rows = [self._rows[design] for design in designs]
        names = dict.fromkeys(name for row in rows for name in row)
        return {str(name): np.fromiter((row.get(name) for row in rows), object) for name in names}


def _fields(design: Any) -> Mapping[Any, Any]:
    if isinstance(design, Mapping):
        return design
    if is_dataclass(design):
        return {name: getattr(design, name) for name in design.__dataclass_fields__}
    return design._asdict() if hasattr(design, "_asdict") else {}
