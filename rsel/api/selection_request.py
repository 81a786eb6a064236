"""The arguments of `select` or `Selection`, checked and turned into a question and a procedure."""

import copy
import operator
from collections.abc import Callable, Iterable, Mapping
from itertools import compress
from typing import Any

import numpy as np

from rsel.api.given_designs import designs_of, fields_of
from rsel.api.result import Result
from rsel.base.arrays import Ints
from rsel.base.errors import brief
from rsel.base.names import plain_key
from rsel.base.settings import AboutOwnRuns, Goal, Text
from rsel.decision.decision import Decision
from rsel.decision.evidence import Evidence
from rsel.models.streams import Stream
from rsel.procedures.catalog import (
    default_for,
    procedure_for,
    procedure_named,
)
from rsel.procedures.running import run_procedure
from rsel.procedures.stages.stage import Stage
from rsel.questions.building import aim_of, build_question, doubtful_design, simulated
from rsel.questions.design_lookup import exact_columns, find_baseline
from rsel.questions.keys import QUESTION_KEYS, QuestionKeys, delta_of
from rsel.questions.likely_slips import doubts
from rsel.questions.question import Question
from rsel.sampling.sampler import Tell
from rsel.sampling.state import State
from rsel.simulators.calling.interface import Simulator
from rsel.simulators.experiment import Experiment
from rsel.simulators.simulated_source import SimulatedSource
from rsel.store.identity import released
from rsel.store.identity.design_keys import distinct, identity
from rsel.study.schema import Seed
from rsel.tables.designs import as_columns


class _Aim(AboutOwnRuns):
    goal: Goal
    output: Text | None = None
    seed: Seed = 1
    common_random_numbers: bool = False


class SelectionRequest:
    """One selection that a program has asked for.

    `settings` are the keys of the aim, of the question and of the procedure.
    """

    def __init__(
        self,
        designs: Iterable[Any],
        settings: dict[str, Any],
        simulate: Callable[..., Any] | None = None,
    ) -> None:
        given = {key: value for key, value in settings.items() if value is not None}
        asked = {key: given.pop(key) for key in QUESTION_KEYS if key in given}
        self.keys = keys = QuestionKeys.parse(asked | {"delta": delta_of(given)})
        aim = {key: given.pop(key) for key in _Aim.model_fields if key in given}
        if keys.objectives:
            aim["goal"], aim["output"] = aim_of(keys, aim.get("goal"), aim.get("output"))
        self._aim = _Aim.parse(aim)
        self.goal, common = self._aim.goal, self._aim.common_random_numbers
        self.stream = Stream(self._aim.seed, 0, common)
        formulas: dict[str, Any] = {
            key: given.pop(key) for key in ("derived", "where") if key in given
        }
        self.designs = own = designs_of(designs, formulas, simulate)

        named = given.pop("procedure", None)
        self._name = plain_key(named or default_for(given, keys, own.count, own.space))
        if "budget" in (fields := procedure_named(self._name).model_fields):
            for key in {"delta", "alpha"} - fields.keys():  # It promises nothing.
                given.pop(key, None)
        self._procedure = procedure_for(self._name, given, keys)
        self._baseline, self._names, self._twice = None, own.names, list[str]()
        if keys.baseline is not None and not own.unlisted:
            self._baseline = find_baseline(keys.baseline, own.elements, own.names)
        names = keys.names(self._aim.output)
        takes_columns = any(names) and (
            keys.asked or (self._procedure.takes_a_column and not own.unlisted)
        )
        self.columns = (
            exact_columns(names, [*map(fields_of, own.elements)]) if takes_columns else {}
        )
        self.outputs = simulated(names, self.columns)
        self.stages  # noqa: B018  # Bad settings stop here, before any run.

    @property
    def question(self) -> Question:
        return build_question(
            self.keys,
            self.goal,
            self._aim.output,
            self.designs.count,
            self.columns,
            baseline=self._baseline,
            has_limit=self._procedure.has_limit,
            is_promised=self._procedure.needs_slack,
            unlisted=self.designs.unlisted,
        )

    @property
    def stages(self) -> list[Stage]:
        return self._procedure.stages(self.question)

    @property
    def doubts(self) -> list[str]:
        """What the user should hear before any run, once `experiment` has been called."""
        return doubts(self.question, self.keys.baseline, self._describe) + self._twice

    def _describe(self, designs: Ints) -> dict[str, Any]:
        own = [self.designs.elements[design] for design in designs]
        rows = [each if isinstance(each, Mapping) else {"design": each} for each in own]
        names = self._names and [self._names[design] for design in designs]
        return as_columns(rows, names, np.arange(len(rows)))

    def experiment(self, simulator: Simulator) -> Experiment:
        rows = [released.as_data(design) for design in self.designs.elements]
        streams = distinct(identities := [identity(row) for row in rows])
        # A number or a tuple may well be there twice, as when means are listed to try rsel out.
        repeats = compress(self.designs.elements, map(operator.ne, streams, identities))
        if not self._names and isinstance(repeat := next(repeats, None), Mapping | str):
            self._twice = [f"designs: {brief(repeat)} is there twice; remove one."]
        return Experiment(
            simulator,
            self.designs.elements.copy(),
            rows,
            streams,
            streams.copy(),
            self.outputs,
            copy.deepcopy(self.columns) if self.designs.unlisted else self.columns,
            allowed=self._aim.allow,
            space=self.designs.space,
            names=self._names,
        )

    def try_columns(self, source: SimulatedSource) -> int:
        if (design := doubtful_design(self.question)) is None:
            return 0
        return source.try_columns(self.stream, design, may_be_outputs=not self.keys.asked)

    def run(self, source: SimulatedSource, tell: Tell) -> State:
        return run_procedure(self.stages, source, self.stream, self.goal, tell)

    def decision(self, state: State, evidence: Evidence) -> Decision:
        own = self.designs
        decision = Decision(
            self.question,
            self._name,
            self._procedure,
            state,
            self.stream.common,
            describe=self._describe,
            evidence=evidence,
            names=own.names,
            output=self._aim.output,
            units=self._aim.units,
            space=own.space,
            reading=own.space.reading() if own.space else None,
            derived=own.derived,
        )
        decision.remarks += self.doubts
        return decision

    def result(self, decision: Decision) -> Result:
        """Scenarios go by their keys."""
        own = self.designs
        return Result(decision, decision.met if own.unlisted else own.keys or own.elements)
