"""What every simulator of a user's does, and the outputs that it may give."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from rsel.base.errors import brief
from rsel.simulators.addresses import Address, Generators

Output = float | dict[str, Any]


class RunFailed(Exception):
    """What went wrong in a run, in the simulator's own words."""


@dataclass(frozen=True, kw_only=True)
class Simulator(ABC):
    batch: int | None = None
    """How many observations a call gives, in the batch form."""
    timeout: float | None = None
    retries: int = 0

    @abstractmethod
    def call(self, design: Any, address: Address, generators: Generators) -> Any: ...

    def seed_of(self, address: Address) -> str:
        return f"seed {address.seed}"

    def run(self, design: Any, address: Address, generators: Generators) -> list[Output]:
        """The outputs of one call, as plain numbers or mappings."""
        for _ in range(self.retries):
            with suppress(RunFailed):
                return self._outputs(self.call(design, address, generators))
        returned = self.call(design, address, generators)
        return [returned] if type(returned) is float and not self.batch else self._outputs(returned)

    def _outputs(self, returned: Any) -> list[Output]:
        if self.batch is None:
            return [_plain(returned)]
        try:
            if hasattr(returned, "keys"):
                names = list(returned.keys())
                rows = zip(*(returned[name] for name in names), strict=True)
                returned = [dict(zip(names, row, strict=True)) for row in rows]
            if len(returned) == self.batch:
                return [_plain(output) for output in returned]
        except (TypeError, ValueError):
            pass
        raise RunFailed(f"it returned {brief(returned)}, not a batch of {self.batch} values")


def overdue(timeout: float | None) -> str:
    return f"it passed the timeout of {timeout:g} s; mend it, or raise problem.timeout"


def _plain(output: Any) -> Output:
    if isinstance(output, float) or _is_number(output):
        return float(output)
    if isinstance(output, Mapping) or hasattr(output, "to_dict"):
        return {str(name): float(v) if _is_number(v) else str(v) for name, v in output.items()}
    raise RunFailed(f"it returned {brief(output)}, not a number or a mapping of numbers")


def _is_number(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim == 0 and value.dtype.kind in "biuf"
    return isinstance(value, Real | np.bool_) or type(value).__name__ == "Decimal"
