"""What a program asks: the designs, the question and the procedure."""

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import is_dataclass
from functools import partial
from typing import Any

import pandas as pd

from rsel.base import limits
from rsel.base.errors import RselError, brief
from rsel.base.names import plain_key
from rsel.base.settings import AboutOwnRuns, Goal, Text
from rsel.decision.decision import Decision
from rsel.decision.evidence import Evidence
from rsel.models.streams import Stream
from rsel.procedures.catalog import (
    DEFAULT,
    default_for_a_budget,
    procedure_for,
    procedure_named,
)
from rsel.procedures.running import run_procedure
from rsel.procedures.stages.stage import Stage
from rsel.questions.keys import QUESTION_KEYS, QuestionKeys, delta_of
from rsel.questions.posing import (
    aim_of,
    doubtful_design,
    exact_columns,
    find_baseline,
    pose,
    simulated,
)
from rsel.questions.question import Question
from rsel.sampling.sampler import Tell
from rsel.sampling.state import State
from rsel.simulators.calling.interface import Simulator
from rsel.simulators.experiment import Experiment
from rsel.simulators.simulated_source import SimulatedSource
from rsel.store.identity import released
from rsel.store.identity.design_keys import distinct, identity
from rsel.study.schema import Seed
from rsel.tables.designs import Row, as_columns


class _Aim(AboutOwnRuns):
    goal: Goal
    output: Text | None = None
    seed: Seed = 1
    common_random_numbers: bool = False


class Request:
    """`settings` are the keys of the aim, of the question and of the procedure."""

    def __init__(self, designs: Iterable[Any], settings: dict[str, Any]) -> None:
        given = {key: value for key, value in settings.items() if value is not None}
        asked = {key: given.pop(key) for key in QUESTION_KEYS if key in given}
        self.keys = keys = QuestionKeys.parse(asked | {"delta": delta_of(given)})
        aim = {key: given.pop(key) for key in _Aim.model_fields if key in given}
        if keys.objectives:
            aim["goal"], aim["output"] = aim_of(keys, aim.get("goal"), aim.get("output"))
        self._aim = _Aim.parse(aim)
        self.goal, common = self._aim.goal, self._aim.common_random_numbers
        self.stream = Stream(self._aim.seed, 0, common)
        self.designs, self.names = _elements(designs)
        self.elements = list(designs) if self.names else self.designs
        """What a result calls the designs: scenarios go by their keys."""

        default = DEFAULT
        if "budget" in given:
            default = default_for_a_budget(given, len(self.designs), is_plain=not keys.asked)
        self._name = plain_key(given.pop("procedure", default))
        if "budget" in (fields := procedure_named(self._name).model_fields):
            for key in {"delta", "alpha"} - fields.keys():  # It promises nothing.
                given.pop(key, None)
        self._procedure = procedure_for(self._name, given, keys)
        self._baseline = None
        if keys.baseline is not None:
            self._baseline = find_baseline(keys.baseline, self.designs, self.names)
        names = keys.names(self._aim.output)
        takes_columns = any(names) and (keys.asked or self._procedure.takes_a_column)
        self.columns = exact_columns(names, [*map(_fields, self.designs)]) if takes_columns else {}
        self.outputs = simulated(names, self.columns)
        self.stages  # noqa: B018  # Bad settings stop here, before any run.

    @property
    def question(self) -> Question:
        return pose(
            self.keys,
            self.goal,
            self._aim.output,
            len(self.designs),
            self.columns,
            baseline=self._baseline,
            has_limit=self._procedure.has_limit,
            is_promised=self._procedure.confidence is not None,
        )

    @property
    def stages(self) -> list[Stage]:
        return self._procedure.stages(self.question)

    def experiment(self, simulator: Simulator) -> Experiment:
        rows = [released.as_data(design) for design in self.designs]
        streams = distinct([identity(row) for row in rows])
        return Experiment(
            simulator,
            self.designs,
            rows,
            streams,
            streams,
            self.outputs,
            self.columns,
            allowed=self._aim.allow,
        )

    def try_columns(self, source: SimulatedSource) -> int:
        if (design := doubtful_design(self.question)) is None:
            return 0
        return source.try_columns(self.stream, design, may_be_outputs=not self.keys.asked)

    def run(self, source: SimulatedSource, tell: Tell) -> State:
        return run_procedure(self.stages, source, self.stream, self.goal, tell)

    def decision(self, state: State, evidence: Evidence) -> Decision:
        rows = [each if isinstance(each, Mapping) else {"design": each} for each in self.designs]
        return Decision(
            self.question,
            self._name,
            self._procedure,
            state,
            self.stream.common,
            describe=partial(as_columns, rows, self.names),
            evidence=evidence,
            names=self.names,
            output=self._aim.output,
            units=self._aim.units,
        )


def _elements(designs: Iterable[Any]) -> tuple[list[Any], list[str] | None]:
    if isinstance(designs, pd.DataFrame):
        return _elements(Row(row) for row in designs.rename(columns=str).to_dict("records"))
    if isinstance(designs, Mapping):
        if designs and all(isinstance(each, list | range) for each in designs.values()):
            raise RselError(
                "designs: a mapping of lists may be a grid, or scenarios by name; for a grid, pass "
                "a list of its rows, and for scenarios, make each a mapping or a tuple"
            )
        return _elements(designs.values())[0], list(map(str, designs))
    if isinstance(designs, str) or not isinstance(designs, Iterable):
        raise RselError(
            f"designs: should be a list, a DataFrame or scenarios by name (got {brief(designs)})"
        )
    elements = list(itertools.islice(designs, limits.TABLE_DESIGNS + 1))
    if not 1 <= len(elements) <= limits.TABLE_DESIGNS:
        raise RselError(f"designs: should hold 1 to {limits.TABLE_DESIGNS:,} designs")
    return elements, None


def _fields(design: Any) -> Mapping[Any, Any]:
    if isinstance(design, Mapping):
        return design
    if is_dataclass(design):
        return {name: getattr(design, name) for name in design.__dataclass_fields__}
    return design._asdict() if hasattr(design, "_asdict") else {}
