"""rsel from Python: `select`, and its result."""

from rsel.api.result import Result
from rsel.api.selecting import select

__all__ = ["Result", "select"]
