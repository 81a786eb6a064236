"""Names that ask for a statistic other than the mean: `name(output)` or `name(output, 0.9)`.

Such a name may stand wherever an output's name does. It counts only if the engine's catalog has
the statistic; any other text is an output's name, brackets and all.
"""

import re
from collections.abc import Iterable
from dataclasses import replace

from rsel.base.errors import RselError
from rsel.engine.statistics.catalog import STATISTICS
from rsel.questions.question import Criterion, Question

_CALL = re.compile(r"\s*(?P<statistic>\w+)\((?P<arguments>.*)\)\s*")


def outputs_behind(names: Iterable[str | None]) -> list[str | None]:
    """Return the names with each statistic replaced by its outputs, and each name once."""
    outputs = []
    for name in names:
        outputs += _with_statistic(Criterion(name, 1.0, None)).outputs
    return list(dict.fromkeys(outputs))


def with_statistics(question: Question) -> Question:
    """Return the question, with each criterion's statistic as its name gives it."""
    objectives = [_with_statistic(criterion) for criterion in question.objectives]
    constraints = [_with_statistic(criterion) for criterion in question.constraints]
    for criterion in (*objectives, *constraints):
        if not criterion.is_mean and set(criterion.outputs) & set(question.columns):
            raise RselError(f"{criterion.name}: a column of the designs is exact; name an output")
    return replace(question, objectives=objectives, constraints=constraints)


def _with_statistic(criterion: Criterion) -> Criterion:
    call = _CALL.fullmatch(criterion.name or "")
    if not call or call["statistic"] not in STATISTICS:
        return criterion
    statistic = STATISTICS[call["statistic"]]
    words = [word.strip() for word in call["arguments"].split(",")]
    form = ", ".join(["output"] * statistic.outputs + ["number"] * statistic.parameters)
    wrong_form = RselError(f"{criterion.name}: write it as {call['statistic']}({form})")
    if len(words) != statistic.outputs + statistic.parameters or not all(words):
        raise wrong_form
    try:
        numbers = [float(word) for word in words[statistic.outputs :]]
    except ValueError:
        raise wrong_form from None
    arguments = [*words[: statistic.outputs], *numbers]
    return criterion._replace(statistic=call["statistic"], arguments=arguments)
