"""A step of a procedure, as data that can be hashed and handed to a job."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from rsel.sampling.state import State

STAGES = ("sample", "simulate", "allocate", "screen", "finish")


@dataclass(frozen=True)
class Stage:
    """A call `function(state, sampler, **options)` that gives the next state."""

    name: str
    function: Callable[..., State]
    options: dict[str, Any] = field(default_factory=dict)
    samples: int = 0
    """Roughly how many runs it takes. It sizes jobs and never changes a result."""
    one_batch: bool = False
    """Whether it asks for all its runs at once, so that jobs can share them."""
    own_seconds: float = 0.0
    """Roughly its time in Python, if that is well above a millisecond. It only sizes jobs."""
    max_samples: int | None = None
    max_time: float | None = None
