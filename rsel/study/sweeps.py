"""A study file, unfolded into its variants: each procedure in each case and sweep point."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from rsel.base import limits
from rsel.base.errors import RselError, suggest
from rsel.base.names import plain_key
from rsel.base.settings import tidy_keys
from rsel.procedures.catalog import (
    DEFAULT,
    procedure_named,
)
from rsel.questions.keys import QUESTION_KEYS, is_share
from rsel.study.problem_reader import ProblemReader
from rsel.study.schema import StudyFile
from rsel.study.variants import BY_THE_DESIGNS, Variant, variant_of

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


class Change(NamedTuple):
    """A key of a sweep or a case, the path to what it sets, and its value."""

    key: str
    steps: list[str]
    value: Any


def unfold(study: StudyFile, path: Path) -> list[Variant]:
    """The variants of a study."""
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
        default = _earlier_default(study, "envelope", "race", "nsgs") or DEFAULT
        if study.budget or "budget" in map(plain_key, study.sweep):
            given = {_earlier_default(study, "guided", "ocba") or BY_THE_DESIGNS: {}}
        elif "observations" in tidy_keys(study.problem) and is_plain:
            given = {default: {}} if has_delta else {"subset": {"n0": "all"}}
        elif has_delta or study.max_samples or study.max_time or not is_plain:
            given = {default: {}}
        else:
            raise RselError(
                "needs `delta`, the smallest difference that matters; `budget`, the most runs to "
                "make; or `procedures`"
            )
    procedures = {}
    for label, settings in given.items():
        settings = tidy_keys(settings or {})
        where = f"procedures.{label}" + (".procedure" if "procedure" in settings else "")
        procedure_named(settings.setdefault("procedure", label), where)
        procedures[label] = settings
    return procedures


def _earlier_default(study: StudyFile, *names: str) -> str | None:
    """A study that speaks of an earlier release's default by its label keeps that procedure."""
    cases = [case or {} for case in study.cases.values()]
    keys = [*study.sweep, *(key for case in cases for key in case)]
    labels: list[Any] = [key.removeprefix("procedures.").split(".")[0] for key in keys]
    labels += [x for case in cases if isinstance(only := case.get("only"), list) for x in only]
    labels += [row.get("label") for entry in study.published for row in entry.rows]
    return next((name for name in names if name in labels), None)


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
    return variant_of(study, label, data, swept, reader)
