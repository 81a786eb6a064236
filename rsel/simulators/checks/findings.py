"""What the checks found, in a user's words."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Flaw(NamedTuple):
    """Why a promise is not earned, and how to earn it."""

    title: str
    reason: str
    remedy: str

    def __str__(self) -> str:
        return f"{self.title}: {self.reason}. {self.remedy}."


@dataclass
class Findings:
    """What was checked, and what the user should know."""

    runs: int = 0
    """The runs made for checks, which are not among those that the procedure used."""
    lines: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    """What a user should hear of, though it leaves the promise whole."""
    allowed: list[str] = field(default_factory=list)
    """The doubts that the user has ended with `allow`."""
    called: str | None = None
    """How the simulator's function was called."""
    log: str | None = None
    """The file that has what it printed."""

    def as_data(self) -> dict[str, Any]:
        return {
            "runs": self.runs,
            "by_running": self.lines,
            "notices": self.notices,
            "allowed": self.allowed,
        }

    def notice(self, text: str) -> None:
        if text not in self.notices:
            self.notices.append(text)
