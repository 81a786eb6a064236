"""What the checks found, in a user's words."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Flaw(NamedTuple):
    """Why a promise is not earned, and how to earn it. Each part is without its full stop."""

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
    """A sentence for each check by running, which says what was done."""
    notices: list[str] = field(default_factory=list)
    """What a user should hear of, though it leaves the promise whole."""
    allowed: list[str] = field(default_factory=list)
    """The words under `allow`: what the user says is meant, and no fault."""
    called: str | None = None
    """How the simulator was called."""
    log: str | None = None
    """The file that has what it printed."""

    def as_data(self) -> dict[str, Any]:
        """Return the part that goes under `checks` in decision.json."""
        return {
            "runs": self.runs,
            "by_running": self.lines,
            "notices": self.notices,
            "allowed": self.allowed,
        }

    def notice(self, text: str) -> None:
        """Add a notice, unless it is there already."""
        if text not in self.notices:
            self.notices.append(text)
