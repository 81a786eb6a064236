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
_REMARK = re.compile(r"(#|//|%).*")


def line_of(file: str | Path, number: int) -> str:
    """A line of source as a message names it."""
    text = linecache.getline(str(file), number).strip()
    return f"{Path(file).name}, line {number}" + (f" (`{text[:80]}`)" if text else "")


def literal_seed_in(functions: Iterable[types.FunctionType]) -> str | None:
    """The first line of these functions that seeds with a fixed number, if any."""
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


def literal_seed_in_scripts(files: Iterable[Path]) -> tuple[str | None, bool]:
    """Such a line, and whether it always runs and no other seeds the same generator."""
    found = None
    for file in filter(_is_script, sorted(files)):
        lines = [_REMARK.sub("", line) for line in file.read_text("utf-8", "replace").splitlines()]
        seeders = [match[1] for line in lines for match in _SEEDING.finditer(line)]
        for number, line in enumerate(lines, start=1):
            if match := _LITERAL.search(line):
                is_unconditional = not re.match(r"\s|.*\b(if|else|or)\b", line)
                if is_unconditional and seeders.count(match[1]) == 1:
                    return line_of(file, number), True
                found = found or line_of(file, number)
    return found, False


def _is_script(file: Path) -> bool:
    with file.open("rb") as opened:
        return file.suffix.lower() in SCRIPT_SUFFIXES or opened.read(2) == b"#!"
