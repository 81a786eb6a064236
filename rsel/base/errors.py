"""Errors whose message is all that a user needs."""

import errno
import os
from collections.abc import Iterable
from difflib import get_close_matches


class RselError(ValueError):
    """Bad input, or a run that cannot go on. The message names the cause and the fix."""

    def _render_traceback_(self) -> list[str]:
        """IPython shows these lines in place of rsel's own frames."""
        return f"{type(self).__name__}: {self}".splitlines()


class SimulatorError(RselError):
    """A run of the user's simulator failed."""


class RselWarning(UserWarning):
    """The settings or the data strain the assumptions behind a guarantee."""


def explained(error: RselError | OSError) -> str:
    """An error as a user should read it."""
    if isinstance(error, RselError):
        return str(error)
    cause = os.strerror(error.errno) if error.errno else str(error)
    is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    fix = "free some space (`rsel clean` may help)" if is_full else "mend that"
    return f"{error.filename or 'writing results'}: {cause}; {fix} and run again to go on"


def suggest(word: object, choices: Iterable[str]) -> str:
    """Name the closest of `choices`, or list them."""
    choices = sorted(choices)
    if close := get_close_matches(str(word).lower(), choices, n=1):
        return f"did you mean '{close[0]}'?"
    return f"choose from: {', '.join(choices[:30])}"


def brief(value: object, width: int = 60) -> str:
    """A value's repr, cut to fit in a message."""
    text = repr(value)
    return text if len(text) <= width else text[: width - 3] + "..."
