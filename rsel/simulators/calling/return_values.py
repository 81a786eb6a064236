"""What a simulator returns, as plain numbers and mappings."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from numbers import Real
from types import SimpleNamespace
from typing import Any

import numpy as np

from rsel.base.errors import brief
from rsel.store.loaded_runs import Output

_LONGEST_TEXT = 1000


class RunFailed(Exception):
    """What went wrong in a run, in the simulator's own words."""


class NotSent(BaseException):
    """A run in a worker used an object that could not be sent there.

    It is not an Exception, so that a simulator's own handlers let it through.
    """


def plain(returned: Any) -> Output:
    """A float, or a mapping of floats and texts."""
    if isinstance(returned, float) or _is_number(returned):
        return float(returned)
    return {
        str(name): float(value) if _is_number(value) else str(value)[:_LONGEST_TEXT]
        for name, value in _named(returned).items()
    }


def yes_no_names(returned: Any) -> list[str]:
    """The outputs that are booleans; "" stands for a run's only one."""
    named = {"": returned} if _is_number(returned) else _named(returned)
    return [
        str(name)
        for name, value in named.items()
        if isinstance(value, bool)
        or (_is_number(value) and getattr(value, "dtype", None) == np.bool_)
    ]


def _named(returned: Any) -> Any:
    if isinstance(returned, Mapping):
        return returned
    if hasattr(returned, "columns"):
        if len(returned) != 1:
            raise RunFailed(
                f"it returned a table of {len(returned):,} rows, not one; return the run's summary"
            )
        return {name: next(iter(returned[name])) for name in returned.columns}
    if hasattr(returned, "to_dict"):
        return returned if hasattr(returned, "items") else returned.to_dict()
    if is_dataclass(returned):
        return {each.name: getattr(returned, each.name) for each in fields(returned)}
    if hasattr(returned, "_asdict"):
        return returned._asdict()
    if isinstance(returned, SimpleNamespace):
        return vars(returned)
    if isinstance(returned, tuple) and returned:
        return dict(enumerate(returned))
    raise RunFailed(
        f"it returned {brief(returned)}, not a number, or a mapping or tuple of numbers"
    )


def _is_number(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim == 0 and value.dtype.kind in "biuf"
    return isinstance(value, Real | np.bool_) or type(value).__name__ == "Decimal"
