"""Building a `Question` from the user's keys and the designs, or saying what is wrong with them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from rsel.base.errors import RselError, brief
from rsel.base.names import plain_key
from rsel.questions.catalog import RULES
from rsel.questions.keys import Constraint, QuestionKeys
from rsel.questions.question import Criterion, Question
from rsel.spaces.space import Space
from rsel.tables.files.spelling import quantity


def aim_of(keys: QuestionKeys, goal: Any, output: Any, where: str = "") -> tuple[Any, Any]:
    """The goal and the output, which `objectives` gives in their place."""
    if not keys.objectives:
        return goal, output
    given = {f"{where}goal": goal, f"{where}output": output, "delta": keys.delta}
    if beside := [key for key, value in given.items() if value is not None]:
        raise RselError(
            f"objectives: each has its own goal and delta; remove {' and '.join(beside)}"
        )
    name, first = next(iter(keys.objectives.items()))
    return first.goal, name


def exact_columns(
    names: Iterable[str | None], rows: Sequence[Mapping[Any, Any]]
) -> dict[str, list[float]]:
    """Those of `names` that are columns of the designs, and hold a number for each."""
    spelt = {plain_key(name): name for name in rows[0]}
    columns = {}
    for name in filter(None, names):
        if (own := name if name in list(rows[0]) else spelt.get(plain_key(name))) is not None:
            numbers = [_number(row.get(own)) for row in rows]
            if all(map(math.isfinite, numbers)):
                columns[name] = numbers
    return columns


def _number(value: Any) -> float:
    if isinstance(value, str):
        return quantity(value.strip(), ".")[0]
    is_number = isinstance(value, Real | np.bool_) or type(value).__name__ == "Decimal"
    return float(value) if is_number else math.nan


def build_question(
    keys: QuestionKeys,
    goal: str,
    output: str | None,
    designs: int,
    columns: dict[str, list[float]],
    *,
    baseline: int | None,
    has_limit: bool,
    is_promised: bool = True,
    unlisted: Space | None = None,
) -> Question:
    """Check the keys against the designs, and give the question that they ask.

    With `unlisted`, the designs are that space's, and `columns` serves only for its names.
    """
    question = _listed(keys, goal, output, designs, columns, baseline, has_limit, is_promised)
    if not unlisted:
        return question
    for key in {"top", "objectives"}.intersection(keys.asked):
        raise RselError(
            f"{key}: needs a list, and {unlisted.count} are too many for one; give the ranges a "
            "coarser step, or ask for the one best design, with constraints if need be"
        )
    if not question.outputs:
        raise RselError(
            f"output: '{output}' is a column, so no run could tell anything; name an output"
        )
    question = replace(question, columns={name: [] for name in columns}, is_unlisted=True)
    if keys.baseline is None:
        return question
    return replace(question, baseline=0, baseline_point=point_in(unlisted, keys.baseline))


def point_in(space: Space, baseline: Any) -> list[float]:
    """The baseline as a point of the space; refused if it lies outside."""
    if not isinstance(baseline, Mapping) or (point := space.region.point_of(baseline)) is None:
        raise RselError(
            f"baseline: {brief(baseline)} is not in the space; give each of "
            f"{', '.join(space.region.names)} a value within its range, or widen that"
        )
    return point.tolist()


def _listed(
    keys: QuestionKeys,
    goal: str,
    output: str | None,
    designs: int,
    columns: dict[str, list[float]],
    baseline: int | None,
    has_limit: bool,
    is_promised: bool,
) -> Question:
    if not (keys.asked or columns):  # The procedure knows whether it needs a δ.
        return Question(designs, [_objective(output, goal, keys.delta, columns, None)])
    if not is_promised:
        keys = _without_slack(keys)
    if len(apart := [rule.key for rule in RULES if rule.key in keys.asked]) > 1:
        raise RselError(
            f"{apart[0]}: no promise is proved for it together with {apart[1]}; remove one of them"
        )
    if "top" in apart and (keys.top or 0) >= designs:
        raise RselError(f"top: {keys.top} leaves none of the {designs:,} designs out; lower it")
    if len(keys.objectives) == 1:
        raise RselError("objectives: takes two or more; for one, give output, goal and delta")
    if keys.constraints and not (output or keys.objectives):
        raise RselError("output: is missing; name the output or column to select on")
    objectives = [
        _objective(name, each.goal, each.delta, columns, f"objectives.{name}.delta")
        for name, each in keys.objectives.items()
    ] or [_objective(output, goal, keys.delta, columns, None if has_limit else "delta")]
    constraints = [
        criterion
        for name, each in keys.constraints.items()
        for criterion in _limits(name, each, is_exact=name in columns, is_promised=is_promised)
    ]
    return Question(designs, objectives, constraints, keys.top or 1, baseline, columns)


def _without_slack(keys: QuestionKeys) -> QuestionKeys:
    """A δ then serves only to judge the answer, and may be left out."""
    objectives = {
        n: each.model_copy(update={"delta": each.delta or 0}) for n, each in keys.objectives.items()
    }
    return keys.model_copy(update={"delta": keys.delta or 0, "objectives": objectives})


def _objective(
    name: str | None,
    goal: str,
    delta: float | str | None,
    columns: dict[str, list[float]],
    required_as: str | None,
) -> Criterion:
    sign = 1.0 if goal == "min" else -1.0
    if isinstance(delta, str):
        return Criterion(name, sign, float(delta[:-1]) / 100, is_share=True)
    if name in columns:
        return Criterion(name, sign, delta or 0.0)
    if delta is None and required_as:
        raise RselError(f"{required_as}: is missing; add the smallest difference that matters")
    return Criterion(name, sign, delta)


def _limits(name: str, given: Constraint, *, is_exact: bool, is_promised: bool) -> list[Criterion]:
    tolerance = 0.0 if is_exact else given.tolerance or 0.0
    if is_promised and not (tolerance or is_exact):
        raise RselError(
            f"constraints.{name}.tolerance: add one above 0, such as a twentieth of the limit. No "
            "number of runs can show on which side a mean lies that is right at the limit"
        )
    if given.min is not None and given.max is not None and given.max - given.min < 2 * tolerance:
        raise RselError(
            f"constraints.{name}: no mean lies {tolerance:g} inside both limits; lower the "
            "tolerance, or widen them"
        )
    sides = ((1.0, given.max), (-1.0, given.min))
    return [Criterion(name, s, tolerance, limit=s * end) for s, end in sides if end is not None]


def simulated(names: list[str | None], columns: dict[str, list[float]]) -> tuple[str | None, ...]:
    """What to ask of the runs. If every name is a column, the first, in case they give it too."""
    return tuple([name for name in names if name not in columns] or names[:1])


def doubtful_design(question: Question) -> int | None:
    """If the columns alone settle the question: a design to run, to see that they are meant."""
    return None if question.outputs else next(iter(question.first_to_run(1)), None)


def find_baseline(wanted: Any, designs: Sequence[Any], names: list[str] | None = None) -> int:
    """The design that is `wanted`, has its columns' values, or has it for a name."""
    if names and isinstance(wanted, str | int) and str(wanted) in names:
        return names.index(str(wanted))
    for matches in (_is, _has_columns, _is_named):
        if len(found := [i for i, design in enumerate(designs) if matches(design, wanted)]) == 1:
            return found[0]
        if found:
            raise RselError(
                f"baseline: {brief(wanted)} fits {len(found):,} designs; give all its columns"
            )
    raise RselError(
        f"baseline: {brief(wanted)} is not among the designs; add it to them, or write one of "
        f"them, such as {brief((names or designs)[0], 120)}"
    )


def _is(design: Any, wanted: Any) -> bool:
    try:
        return design is wanted or bool(design == wanted)
    except (ValueError, TypeError):  # Arrays are compared element by element.
        return bool(np.array_equal(design, wanted))


def _has_columns(design: Any, wanted: Any) -> bool:
    if not (isinstance(design, Mapping) and hasattr(wanted, "keys")):
        return False
    own = {plain_key(name): value for name, value in design.items()}
    return all(_reads_as(own.get(plain_key(name)), value) for name, value in wanted.items())


def _is_named(design: Any, wanted: Any) -> bool:
    if not isinstance(design, Mapping):
        return False
    names = [value for value in design.values() if isinstance(value, str) or len(design) == 1]
    return any(_reads_as(name, wanted) for name in names)


def _reads_as(value: Any, wanted: Any) -> bool:
    """A study file keeps a baseline's values as they are spelt, since 3.10 may be a name."""
    if isinstance(wanted, str) and isinstance(value, Real):
        return wanted.lower() == str(value).lower() or _number(wanted) == value
    if isinstance(wanted, list) and isinstance(value, list) and len(wanted) == len(value):
        return all(map(_reads_as, value, wanted))
    return _is(value, wanted)
