"""The keys that ask for more than the one best mean."""

import re
from collections.abc import Mapping
from functools import cache
from typing import Annotated, Any, Self

from pydantic import Field, PlainValidator, TypeAdapter, model_validator

from rsel.base.settings import Count, Goal, Number, Positive, Settings, Text

QUESTION_KEYS = ("constraints", "top", "baseline", "objectives")
SHARE = "delta as a share"


def is_share(delta: object) -> bool:
    """Whether δ is given as a percentage."""
    return isinstance(delta, str) and delta.strip().endswith("%")


@cache
def _positive() -> TypeAdapter[float]:
    return TypeAdapter(Positive)


def _delta(given: Any) -> float | str:
    if not is_share(given):
        return _positive().validate_python(given)
    share = re.fullmatch(r"(\d*[.,]?\d+)\s*%", given.strip())
    if not (share and 0 < float(percent := share[1].replace(",", ".")) < 100):
        raise ValueError(f"a share should be above 0% and below 100% (got {given!r})")
    return f"{percent}%"


Delta = Annotated[float | str, PlainValidator(_delta, json_schema_input_type=float | str)]


def delta_of(settings: Mapping[str, Any]) -> Any:
    """A procedure's δ, if a question can use it. The procedure judges any other."""
    delta = settings.get("delta")
    try:
        return delta if is_share(delta) else _delta(delta)
    except ValueError:
        return None


class Constraint(Settings):
    """Limits on an output's mean, or on a column of the designs."""

    max: Number | None = None
    """The most that it may be."""
    min: Number | None = None
    """The least that it may be."""
    tolerance: Annotated[Number, Field(ge=0)] | None = None
    """A design that is this close to a limit may be passed over. A column needs none."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.max is None or self.min is None:
            if self.max is self.min:
                raise ValueError("has no limit; add max or min")
        elif self.min > self.max:
            raise ValueError(f"min {self.min:g} is above max {self.max:g}; swap them")
        return self


class Objective(Settings):
    """One of several outputs, or columns of the designs, to trade against each other."""

    goal: Goal
    """Whether smaller or larger is better."""
    delta: Delta | None = None
    """The smallest difference that matters, or a share such as "2%". A column needs none."""


class QuestionKeys(Settings):
    """The keys that say what is asked, in a study file and in `select`."""

    delta: Delta | None = None
    """δ, the smallest difference that matters; or a share of the best mean, such as "2%"."""
    constraints: dict[Text, Constraint] = Field(default_factory=dict)
    """Limits that the choice must meet, by output."""
    top: Count | None = None
    """Choose this many designs."""
    baseline: Any = None
    """The design in use today. It is replaced only by one that is truly better."""
    objectives: dict[Text, Objective] = Field(default_factory=dict)
    """Outputs to trade against each other, in place of `output`, `goal` and `delta`."""

    @property
    def asked(self) -> list[str]:
        """What makes this more than the question of the one best mean."""
        given = {
            "constraints": self.constraints,
            "top": (self.top or 1) > 1,
            "baseline": self.baseline is not None,
            "objectives": self.objectives,
            SHARE: is_share(self.delta),
        }
        return [key for key, is_given in given.items() if is_given]

    def names(self, output: str | None) -> list[str | None]:
        """The outputs and columns in use, the first objective first."""
        return list(dict.fromkeys([*(self.objectives or [output]), *self.constraints]))
