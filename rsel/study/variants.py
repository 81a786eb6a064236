"""A study file, unfolded into its variants: each procedure in each case and sweep point."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rsel.base import limits
from rsel.base.errors import RselError, suggest
from rsel.base.names import plain_key
from rsel.base.settings import tidy_keys
from rsel.decision.promise import voided_by
from rsel.models.base import is_complete
from rsel.models.streams import Stream
from rsel.procedures.base import Procedure
from rsel.procedures.catalog import (
    DEFAULT,
    default_for_a_budget,
    procedure_for,
    procedure_named,
)
from rsel.procedures.certifying import Certifying
from rsel.procedures.stages.stage import Stage
from rsel.questions.keys import QUESTION_KEYS, delta_of, is_share
from rsel.questions.posing import aim_of, find_baseline, pose
from rsel.questions.question import Question
from rsel.simulators.addresses import COMMAND_MACROREPLICATIONS
from rsel.study.first_stage import recorded_n0
from rsel.study.problem import Problem, Wanted
from rsel.study.problem_reader import ProblemReader
from rsel.study.schema import Correct, StudyFile

_SHARED_KEYS = ("delta", "alpha", "max_samples", "max_time", "budget")
_STUDY_KEYS = (
    "seed",
    "macroreplications",
    "common_random_numbers",
    "problem",
    "correct",
    "switch_cost",
    "comparisons",
    *QUESTION_KEYS,
)


@dataclass
class Variant:
    label: str
    procedure_name: str
    swept: dict[str, Any]
    """Its case, and its values of the swept keys that bear on it."""
    settings: StudyFile
    """The study's keys as they stand for this variant."""
    problem: Problem
    procedure: Procedure
    baseline: int | None = None

    @property
    def question(self) -> Question:
        """A trial run may yet show that a column is an output too."""
        problem = self.problem
        return pose(
            self.settings,
            problem.goal,
            problem.output,
            problem.size,
            problem.columns,
            baseline=self.baseline,
            has_limit=self.procedure.has_limit or problem.runs is not None,
            is_promised=self.procedure.confidence is not None,
        )

    @property
    def stages(self) -> list[Stage]:
        question = self.question
        try:
            return self.procedure.stages(question)
        except RselError as error:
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


class Change(NamedTuple):
    """A key of a sweep or a case, the path to what it sets, and its value."""

    key: str
    steps: list[str]
    value: Any


def unfold(study: StudyFile, path: Path) -> list[Variant]:
    procedures = _procedures(study)
    _check_sweep(study, len(procedures))
    sweep = _bearing(study.sweep, procedures, "sweep")
    reader, variants = ProblemReader(path), []
    for case, given in (study.cases or {"": {}}).items():
        changes = dict(given or {})
        labels = changes.pop("only", list(procedures))
        if not (isinstance(labels, list) and labels and all(str(x) in procedures for x in labels)):
            raise RselError(f"cases.{case}.only: should list labels; {suggest(labels, procedures)}")
        of_case = _bearing(changes, procedures, f"cases.{case}")
        for label in map(str, labels):
            axes = [[axis._replace(value=value) for value in axis.value] for axis in sweep[label]]
            for point in product(*axes):
                swept = {"case": case} if study.cases else {}
                swept |= {change.key: change.value for change in point}
                edits = [*of_case[label], *point]
                with _naming(swept):
                    variants.append(_variant(study, label, procedures[label], swept, edits, reader))
    return variants


def _check_sweep(study: StudyFile, procedures: int) -> None:
    count = math.prod(map(len, study.sweep.values())) * max(len(study.cases), 1) * procedures
    if count > limits.VARIANTS:
        raise RselError(
            f"sweep: gives {count:,} variants, past the limit of {limits.VARIANTS:,}; split it"
        )
    for key, values in study.sweep.items():
        if any(value in values[:place] for place, value in enumerate(values)):
            raise RselError(f"sweep.{key}: lists a value twice; remove one")


def _procedures(study: StudyFile) -> dict[str, dict[str, Any]]:
    given = study.procedures
    if not given:
        has_delta = study.delta or "delta" in map(plain_key, study.sweep)
        is_plain = not _asks_more(study)
        if study.budget or "budget" in map(plain_key, study.sweep):
            given = {"guided": {}}  # It stands in until each variant's designs are known.
        elif "observations" in tidy_keys(study.problem) and is_plain:
            given = {_default_of(study): {}} if has_delta else {"subset": {"n0": "all"}}
        elif has_delta or study.max_samples or study.max_time or not is_plain:
            given = {_default_of(study): {}}
        else:
            raise RselError(
                "needs `delta`, the smallest difference that matters; `budget`; or `procedures`"
            )
    procedures = {}
    for label, settings in given.items():
        settings = tidy_keys(settings or {})
        where = f"procedures.{label}" + (".procedure" if "procedure" in settings else "")
        procedure_named(settings.setdefault("procedure", label), where)
        procedures[label] = settings
    return procedures


def _default_of(study: StudyFile) -> str:
    """A study that speaks of an earlier release's default by its label keeps that procedure."""
    cases = [case or {} for case in study.cases.values()]
    keys = [*study.sweep, *(key for case in cases for key in case)]
    labels: list[Any] = [key.removeprefix("procedures.").split(".")[0] for key in keys]
    labels += [x for case in cases if isinstance(only := case.get("only"), list) for x in only]
    labels += [row.get("label") for entry in study.published for row in entry.rows]
    return next((name for name in ("envelope", "race", "nsgs") if name in labels), DEFAULT)


def _asks_more(study: StudyFile) -> bool:
    """Whether any variant asks for more than the one best mean."""
    changes = [(key, value) for key, values in study.sweep.items() for value in values]
    changes += [change for case in study.cases.values() for change in (case or {}).items()]
    return bool(study.asked) or any(
        plain_key(key).split(".")[0] in QUESTION_KEYS or is_share(value) for key, value in changes
    )


def _bearing(
    changes: dict[str, Any], procedures: dict[str, dict[str, Any]], where: str
) -> dict[str, list[Change]]:
    """For each label, the changes that bear on it, each with its path through the study."""
    fields = {
        label: [*procedure_named(settings["procedure"]).model_fields, "procedure"]
        for label, settings in procedures.items()
    }
    result: dict[str, list[Change]] = {label: [] for label in procedures}
    for key, value in changes.items():
        used = False
        for label in procedures:
            own = key.removeprefix("procedures.").removeprefix(f"{label}.")
            steps = [plain_key(step) for step in own.split(".")]
            if steps[0] in _STUDY_KEYS and own == key:
                # Outputs and a grid's columns keep their spelling.
                named = 1 if steps[0] in QUESTION_KEYS else 2
                steps[named:] = key.split(".")[named:]
            elif steps[0] in fields[label]:
                steps = ["procedures", *steps]
            else:
                continue
            result[label].append(Change(key, steps, value))
            used = True
        if not used:
            known = {*_STUDY_KEYS, *(name for names in fields.values() for name in names)}
            raise RselError(f"{where}.{key}: no procedure here has this key; {suggest(key, known)}")
    return result


def _variant(
    study: StudyFile,
    label: str,
    given: dict[str, Any],
    swept: dict[str, Any],
    changes: list[Change],
    reader: ProblemReader,
) -> Variant:
    data = study.model_dump(include=set(_STUDY_KEYS) - {"problem"}, exclude_unset=True)
    data |= {"problem": tidy_keys(study.problem), "procedures": given}
    for _, steps, value in changes:
        data = _with(data, steps, value)
    given = dict(data.pop("procedures"))
    name = plain_key(given.pop("procedure"))
    kind = procedure_named(name, f"procedures.{label}.procedure")
    data["delta"] = delta_of({"delta": study.delta} | given)
    settings = StudyFile.parse(data)
    takes_columns = bool(settings.asked) or (
        issubclass(kind, Certifying) and "sample_size" not in given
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
    if name == "guided" and not study.procedures:
        label = name = default_for_a_budget(
            defaults | given, problem.size, is_plain=not settings.asked
        )
        kind = procedure_named(name)
    if name == "guided" and problem.runs is not None:
        raise RselError("budget: guided needs a simulator; with recorded runs, remove the key")
    defaults["top_percent"] = settings.correct.top_percent
    if problem.runs is not None:
        remembered = not (kind.fixed_sizes or settings.asked)
        defaults["n0"] = "all" if name == DEFAULT else recorded_n0(problem, remembered=remembered)
    defaults = {k: v for k, v in defaults.items() if v is not None and k in kind.model_fields}
    procedure = procedure_for(name, defaults | given, settings, f"procedures.{label}")
    if not (settings.asked or procedure.takes_whole_tables):
        _check_order(problem, procedure)
    variant = Variant(
        label, name, swept, settings, problem, procedure, _baseline(settings, problem)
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
    if (wanted := settings.baseline) is None:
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


def _with(data: Any, steps: list[str], value: Any) -> Any:
    if not steps:
        return value
    data = data if isinstance(data, dict) else {}
    return data | {steps[0]: _with(data.get(steps[0]), steps[1:], value)}


@contextmanager
def _naming(swept: dict[str, Any]) -> Iterator[None]:
    try:
        yield
    except RselError as error:
        if not swept:
            raise
        raise RselError(
            f"{error} (with {', '.join(f'{k}: {v}' for k, v in swept.items())})"
        ) from None
