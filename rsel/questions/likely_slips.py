"""Settings that are allowed, but are more likely a slip."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from rsel.base.arrays import Ints
from rsel.base.errors import suggest
from rsel.base.names import design_name, plain_key
from rsel.questions.question import Question


def doubts(
    question: Question, baseline: Any, describe: Callable[[Ints], dict[str, Any]]
) -> list[str]:
    """Warnings about a question's settings.

    `baseline` is as it was given, and `describe` gives the columns of designs.
    """
    found = []
    for each in (each for each in question.constraints if each.sign > 0):
        if 0 < each.limit <= (each.slack or 0):
            found.append(
                f"constraints.{each.name}.tolerance: {each.slack:g} swallows the whole limit of "
                f"{each.limit:g}, so every design may be passed over. It is in the output's units; "
                f"try {each.limit / 20:.2g}."
            )
    is_a_number = isinstance(baseline, int | np.integer) or (
        isinstance(baseline, str) and baseline.isdecimal()
    )
    if is_a_number and question.baseline is not None:
        row = {name: own[0] for name, own in describe(np.array([question.baseline])).items()}
        if row.keys() - {"design"} and str(baseline) != row.get("scenario"):
            name = design_name(question.baseline + 1, row)
            found.append(
                f"baseline: {baseline} was taken for {name}. To be sure, give its columns."
            )
    return found


def unknown_units(units: Any, output: str | None, known: Iterable[str | None]) -> list[str]:
    """Warnings about names in `units` that match nothing.

    `known` are the outputs and columns. One unit serves a run's only output, by any name.
    """
    if not isinstance(units, dict) or (output is None and len(units) == 1):
        return []
    names = set(filter(None, known))
    unknown = (name for name in units if plain_key(name) not in map(plain_key, names))
    return [f"units: '{name}' is no output; {suggest(name, names)}" for name in unknown]
