"""A problem with a built-in model."""

from typing import Any

import numpy as np

from rsel.base.errors import RselError, suggest
from rsel.base.hashing import digest, source_digest
from rsel.base.names import plain_key
from rsel.base.registry import resolve
from rsel.models.catalog import MODELS
from rsel.study.problem import Problem, Wanted


def model_problem(given: dict[str, Any], wanted: Wanted) -> Problem:
    """Check a built-in model's keys, and give its problem."""
    name = plain_key(given.pop("model"))
    if name not in MODELS:
        raise RselError(f"problem.model: unknown model '{name}'; {suggest(name, MODELS)}")
    model = resolve(MODELS[name]).parse(given, "problem")
    settings = model.model_dump(mode="json", by_alias=True, exclude_none=True)
    names, columns = wanted.names(model.output or model.output_names[0]), {}
    for unknown in (str(each) for each in names if each not in model.output_names):
        if unknown not in (known := [*model.output_names, *model.describe(np.arange(1))]):
            raise RselError(
                f"problem: {name} has no output or column '{unknown}'; "
                f"choose from: {', '.join(known)}"
            )
        columns[unknown] = model.describe(np.arange(model.size))[unknown].astype(float).tolist()
    outputs = [each for each in names if each not in columns] or model.output_names[:1]
    return Problem(
        key=digest(
            name, settings | {"units": None}, outputs, source_digest(type(model).__module__)
        ),
        goal=model.goal,
        size=model.size,
        seconds=model.seconds * len(outputs),
        settings={"model": name} | settings,
        model_class=MODELS[name],
        outputs=outputs,
        columns=columns,
    )
