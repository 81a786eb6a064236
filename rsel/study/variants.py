"""A variant of a study: one procedure on one problem, with all their settings checked."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from rsel.base.errors import RselError
from rsel.base.names import plain_key
from rsel.base.settings import tidy_keys
from rsel.decision.promise import voided_by
from rsel.models.base import is_complete
from rsel.models.streams import Stream
from rsel.procedures.base import Procedure
from rsel.procedures.catalog import (
    DEFAULT,
    default_for,
    procedure_for,
    procedure_named,
)
from rsel.procedures.certifying import Certifying
from rsel.procedures.search.procedure import Search
from rsel.procedures.stages.stage import Stage
from rsel.questions.building import aim_of, build_question
from rsel.questions.design_lookup import find_baseline
from rsel.questions.keys import delta_of
from rsel.questions.question import Question
from rsel.simulators.addresses import COMMAND_MACROREPLICATIONS
from rsel.study.problem import Problem, Wanted
from rsel.study.problem_reader import ProblemReader
from rsel.study.remembered_n0 import recorded_n0
from rsel.study.schema import Correct, StudyFile

_SHARED_KEYS = ("delta", "alpha", "max_samples", "max_time", "budget", "bounds")
# With a budget and no procedure, this stands in until each variant's designs are known.
BY_THE_DESIGNS = "search"
_MAKE_RUNS = ("guided", "search", DEFAULT)


@dataclass
class Variant:
    """One procedure on one problem, at one point of the study's cases and sweeps."""

    label: str
    procedure_name: str
    swept: dict[str, Any]
    """Its case, and its values of the swept keys that bear on it."""
    settings: StudyFile
    """The study's keys as they stand for this variant."""
    problem: Problem
    procedure: Procedure
    baseline: int | None = None
    is_named: bool = True
    """Whether the study names its procedure. If not, no message does."""

    @property
    def question(self) -> Question:
        """A trial run may yet show that a column is an output too."""
        problem = self.problem
        return build_question(
            self.settings,
            problem.goal,
            problem.output,
            problem.size,
            problem.columns,
            baseline=self.baseline,
            has_limit=self.procedure.has_limit or problem.runs is not None,
            is_promised=self.procedure.needs_slack,
            unlisted=problem.unlisted,
        )

    @property
    def stages(self) -> list[Stage]:
        question = self.question
        try:
            return self.procedure.stages(question)
        except RselError as error:
            if not self.is_named:
                raise
            joint = "." if re.match(r"[a-z_]+:", str(error)) else ": "
            raise RselError(f"procedures.{self.label}{joint}{error}") from None

    @property
    def title(self) -> str:
        details = [str(v) if key == "case" else f"{key} {v}" for key, v in self.swept.items()]
        return f"{self.label} ({', '.join(details)})" if details else self.label

    @property
    def stream(self) -> Stream:
        """That of the first macroreplication."""
        return Stream(self.settings.seed, 0, self.settings.common_random_numbers)

    @property
    def voided(self) -> str | None:
        long_runs = bool(self.problem.model and self.problem.model.autocorrelated)
        common = self.settings.common_random_numbers
        return voided_by(self.procedure, self.problem.size, common, long_runs)


def variant_of(
    study: StudyFile, label: str, data: dict[str, Any], swept: dict[str, Any], reader: ProblemReader
) -> Variant:
    """Check the settings of one variant.

    `data` has the study's keys as they stand for it, and its own under `procedures`.
    """
    given = dict(data.pop("procedures"))
    name = plain_key(given.pop("procedure"))
    kind = procedure_named(name, f"procedures.{label}.procedure")
    data["delta"] = delta_of({"delta": study.delta} | given)
    settings = StudyFile.parse(data)
    takes_columns = bool(settings.asked) or (
        issubclass(kind, Certifying | Search) and "sample_size" not in given
    )
    further = (*settings.objectives, *settings.constraints)
    with_slack = _with_slack(settings) if further else ()
    may_pair = "observations" in settings.problem and _may_pair(settings, name, given)
    wanted = Wanted(further, takes_columns, not settings.asked, with_slack, may_pair)
    problem = reader.read(_aimed(settings), wanted)
    _check_problem(settings, problem)
    if (problem.reading or {}).get("is_paired") and (may_pair or problem.settings.get("over")):
        settings = settings.model_copy(update={"common_random_numbers": True})

    defaults = {key: getattr(study, key) for key in _SHARED_KEYS}
    defaults = {key: value for key, value in defaults.items() if value is not None}
    if not study.procedures and (name == BY_THE_DESIGNS or problem.unlisted):
        label = name = default_for(defaults | given, settings, problem.size, problem.space)
        label = name = "ocba" if problem.runs is not None and "budget" in defaults | given else name
        kind = procedure_named(name)
    if problem.runs is not None and name in _MAKE_RUNS and "budget" in defaults | given:
        raise RselError(
            "budget: needs a simulator to make runs; with recorded runs, remove the key"
        )
    defaults["top_percent"] = settings.correct.top_percent
    if problem.runs is not None:
        remembered = not (kind.fixed_sizes or settings.asked)
        defaults["n0"] = "all" if name == DEFAULT else recorded_n0(problem, remembered=remembered)
    defaults = {k: v for k, v in defaults.items() if v is not None and k in kind.model_fields}
    procedure = procedure_for(
        name, defaults | given, settings, f"procedures.{label}" * bool(study.procedures)
    )
    if not (settings.asked or procedure.takes_whole_tables):
        _check_order(problem, procedure)
    variant = Variant(
        label,
        name,
        swept,
        settings,
        problem,
        procedure,
        _baseline(settings, problem),
        bool(study.procedures),
    )
    variant.stages  # noqa: B018  # Bad settings stop here, before any run.
    return variant


def _may_pair(settings: StudyFile, name: str, given: dict[str, Any]) -> bool:
    """Whether a table's shared seeds are to be used. Other procedures keep the rows' order."""
    if "common_random_numbers" in settings.model_fields_set:
        return settings.common_random_numbers
    return name == DEFAULT or given.get("n0") == "all"


def _with_slack(settings: StudyFile) -> tuple[str | None, ...]:
    names: list[str | None] = [name for name, each in settings.objectives.items() if each.delta]
    names += [name for name, each in settings.constraints.items() if each.tolerance]
    return (*names, *[None] * bool(settings.delta))


def _aimed(settings: StudyFile) -> dict[str, Any]:
    """The problem, with the goal and the output that `objectives` gives it."""
    given = tidy_keys(settings.problem)
    goal, output = aim_of(settings, given.get("goal"), given.get("output"), "problem.")
    return given | {"goal": goal, "output": output} if settings.objectives else given


def _baseline(settings: StudyFile, problem: Problem) -> int | None:
    if (wanted := settings.baseline) is None or problem.unlisted:
        return None
    if not problem.model:
        return find_baseline(wanted, problem.rows, problem.names)
    if isinstance(wanted, dict) and (columns := problem.describe(np.arange(problem.size))):
        import pandas as pd  # Slow, and an unchanged study is answered without it.

        return find_baseline(wanted, pd.DataFrame(columns).to_dict("records"))
    if not (str(wanted).isdecimal() and 1 <= int(wanted) <= problem.size):
        raise RselError(f"baseline: should be a design's number, 1 to {problem.size:,}")
    return int(wanted) - 1


def _check_problem(settings: StudyFile, problem: Problem) -> None:
    if settings.asked and settings.correct != Correct():
        raise RselError(f"correct: with {settings.asked[0]}, the promise says what is; remove it")
    if problem.runs is not None and settings.macroreplications > 1:
        raise RselError("macroreplications: recorded runs allow only one; remove the key")
    if "command" in problem.settings and settings.macroreplications > COMMAND_MACROREPLICATIONS:
        raise RselError(
            f"macroreplications: a command's 31-bit seeds cover {COMMAND_MACROREPLICATIONS:,}; "
            "lower it"
        )
    if (settings.comparisons.control or 0) > problem.size:
        raise RselError(f"comparisons.control: should be a design's number, 1 to {problem.size}")
    if settings.correct.top_percent and problem.model and not is_complete(problem.model):
        raise RselError(
            "correct.top_percent: too many designs to solve for all means; use `within`"
        )


def _check_order(problem: Problem, procedure: Procedure) -> None:
    """The order of the runs does no harm only where the first stage takes them all."""
    if not (problem.runs and problem.reading and problem.reading["is_sorted"]):
        return
    if {len(runs) for runs in problem.runs} != {getattr(procedure, "n0", None)}:
        raise RselError(
            f"{problem.reading['file']}: the runs are sorted by their output, so a design's first "
            "runs are no fair sample of it; put them back in the order in which they were made, "
            "or add a column `run` that numbers them so"
        )
