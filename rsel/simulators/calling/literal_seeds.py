"""Seeds written into source code, for the generators that a watched run cannot show."""

import inspect
import linecache
import re
import types
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from rsel.store.identity.code import SCRIPT_SUFFIXES

_SEEDER = r"([\w.]*(?:[sS]eed[\w!]*|srand\w*|Random(?:State)?|rng|PRNGKey|MersenneTwister))\s*\(\s*"
_SEEDING = re.compile(_SEEDER)
_LITERAL = re.compile(_SEEDER + r"\d+L?\s*[,)]|\bRANDOM=\d+")
_RANDOMNESS = re.compile(r"rand|rng|sample|shuf|\br(norm|unif|exp|pois|binom|gamma)|seed", re.I)
_REMARK = re.compile(r"(#|//|%).*")


def line_of(file: str | Path, number: int) -> str:
    text = linecache.getline(str(file), number).strip()
    return f"{Path(file).name}, line {number}" + (f" (`{text[:80]}`)" if text else "")


def literal_seed_in(functions: Iterable[types.FunctionType]) -> str | None:
    for code in (function.__code__ for function in functions):
        own = repr([code.co_names, code.co_freevars, code.co_consts])
        with suppress(OSError, SyntaxError):
            lines, start = inspect.getsourcelines(code)
            for number, line in enumerate(lines, start):
                # A lambda may share its line with other code.
                match = _LITERAL.search(_REMARK.sub("", line))
                if match and (match[1] or "RANDOM").split(".")[-1] in own:
                    return line_of(code.co_filename, number)
    return None


class ScriptReading:
    """What a program's scripts say of its randomness."""

    def __init__(self, files: Iterable[Path]) -> None:
        self.exist = self.may_draw = False
        self.literal_seed: str | None = None
        self.it_rules = False
        """Whether that line always runs, and no other seeds the same generator."""
        for file in sorted(files):
            with file.open("rb") as opened:
                if file.suffix.lower() in SCRIPT_SUFFIXES or opened.read(2) == b"#!":
                    self._read(file)

    def _read(self, file: Path) -> None:
        text = file.read_text("utf-8", "replace")
        lines = [_REMARK.sub("", line) for line in text.splitlines()]
        self.exist = True
        # It may hand its work to a library or another program, so a mere mention counts.
        self.may_draw |= any(map(_RANDOMNESS.search, lines))
        seeders = [match[1] for line in lines for match in _SEEDING.finditer(line)]
        for number, line in enumerate(lines, start=1):
            if (match := _LITERAL.search(line)) and not self.it_rules:
                is_unconditional = not re.match(r"\s|.*\b(if|else|or)\b", line)
                self.it_rules = is_unconditional and seeders.count(match[1]) == 1
                if self.it_rules or not self.literal_seed:
                    self.literal_seed = line_of(file, number)
