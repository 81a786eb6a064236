"""How a table was read: what each column and row was taken for."""

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from rsel.base.errors import RselError

_MOST_LISTED = 8


@dataclass
class Reading:
    """A record of how one table was read, to show to the user."""

    file: str
    summary: str = ""
    counts: str = ""
    """The designs and runs, in short."""
    keys: dict[str, Any] = field(default_factory=dict)
    """The keys that would ask for this reading."""
    unit: str | None = None
    roles: dict[str, str] = field(default_factory=dict)
    """By column: design, output, run number, step, seed, metric, over, constant or remark."""
    left_out: dict[str, list[str]] = field(default_factory=dict)
    """Rows and columns, by the reason."""
    notices: list[str] = field(default_factory=list)
    is_sorted: bool = False
    """Whether the runs stand in the order of their outputs."""
    is_paired: bool = False
    """Whether run j of every design had the same seed or data."""
    has_own_seeds: bool = False
    dependence: str | None = None
    """Why the runs are not independent, if the kind of table shows that."""

    def leave_column(self, name: str, role: str, why: str) -> None:
        self.roles[name] = role
        self.left_out.setdefault(why, []).append(f"'{name}'")

    def use_column(self, name: str) -> None:
        """Take back `leave_column`, for a further output."""
        self.roles[name] = "output"
        kept = {why: [n for n in what if n != f"'{name}'"] for why, what in self.left_out.items()}
        self.left_out = {why: what for why, what in kept.items() if what}

    def leave_rows(self, rows: list[str], why: str) -> None:
        if rows:
            self.left_out.setdefault(why, []).append(f"row{'s' * (len(rows) > 1)} {listed(rows)}")

    def as_data(self) -> dict[str, Any]:
        left_out = "; ".join(f"{listed(what)} ({why})" for why, what in self.left_out.items())
        return {
            "file": self.file,
            "summary": self.summary,
            "left_out": left_out,
            "notices": self.notices,
            "output": self.keys.get("output"),
            "unit": self.unit,
            "roles": dict(list(self.roles.items())[:200]),
            "is_sorted": self.is_sorted,
            "is_paired": self.is_paired,
            "has_own_seeds": self.has_own_seeds,
            "dependence": self.dependence,
        }


def listed(names: Iterable[str]) -> str:
    """The first few names, and how many more there are."""
    names = list(names)
    more = f" and {len(names) - _MOST_LISTED:,} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(names[:_MOST_LISTED]) + more


def quoted(names: Iterable[str]) -> str:
    """`listed`, with each name in quotes."""
    return listed(f"'{name}'" for name in names)


def as_yaml(value: Any) -> str:
    """A value as it would be written in a study file."""
    if isinstance(value, list):
        return f"[{', '.join(map(as_yaml, value))}]"
    is_plain = re.fullmatch(r"(?!(true|false|null)$)[A-Za-z][\w./]*", str(value), re.IGNORECASE)
    return str(value) if is_plain else json.dumps(value, ensure_ascii=False)


class TossUp(RselError):
    """A table that can be read in several ways, with the keys that ask for each."""

    def __init__(self, question: str, readings: dict[str, dict[str, Any]]) -> None:
        super().__init__(question, readings)
        self.question, self.readings = question, readings

    def __str__(self) -> str:
        lines = [f"{self.question} Paste one of these under `problem:`, over any such keys there"]
        for meaning, keys in self.readings.items():
            lines.append(f"  # {' '.join(meaning.split())}")
            lines += [f"  {key}: {as_yaml(value)}" for key, value in keys.items()]
        return "\n".join(lines)


def toss_up(where: object, question: str, readings: dict[str, dict[str, Any]]) -> TossUp:
    """The error that asks the user which of the `readings` is meant."""
    return TossUp(f"{where}: {question}", readings)
