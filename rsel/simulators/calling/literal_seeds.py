"""Finding seeds written into source code, for the generators that a watched run cannot show."""

import inspect
import linecache
import re
import types
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from rsel.store.identity.code import SCRIPT_SUFFIXES

# A call such as `set.seed(` or `torch.manual_seed(`. Its group is the function's name.
_SEEDER = r"([\w.]*(?:[sS]eed[\w!]*|srand\w*|Random(?:State)?|rng|PRNGKey|MersenneTwister))\s*\(\s*"
_ANY_SEEDING = re.compile(_SEEDER)
# Such a call with a number, or the shell's `RANDOM=42`.
_LITERAL_SEEDING = re.compile(_SEEDER + r"\d+L?\s*[,)]|\bRANDOM=\d+")
_COMMENT = re.compile(r"(#|//|%).*")
# A line that is indented, or has a branch in it.
_CONDITIONAL_LINE = re.compile(r"\s|.*\b(if|else|or)\b")


class ScriptSeed(NamedTuple):
    """What a program's scripts show of a fixed seed."""

    line: str | None
    """The line that seeds with a number, as a message names it; None if there is none."""
    is_certain: bool
    """Whether that line always runs, and no other line seeds the same generator."""


def describe_line(file: str | Path, number: int) -> str:
    """Return a line of source as a message names it: "model.py, line 3 (`seed(42)`)"."""
    location = f"{Path(file).name}, line {number}"
    text = linecache.getline(str(file), number).strip()
    if not text:
        return location
    return f"{location} (`{text[:80]}`)"


def literal_seed_in_functions(functions: Iterable[types.FunctionType]) -> str | None:
    """Return the first line of these functions that seeds with a fixed number, if any."""
    for function in functions:
        line = _literal_seed_in_code(function.__code__)
        if line:
            return line
    return None


def _literal_seed_in_code(code: types.CodeType) -> str | None:
    try:
        lines, first_number = inspect.getsourcelines(code)
    except (OSError, SyntaxError):
        return None
    # A lambda may share its line with other code, so the seeder must be a name that it uses.
    names_used = repr([code.co_names, code.co_freevars, code.co_consts])
    for number, line in enumerate(lines, first_number):
        match = _LITERAL_SEEDING.search(_COMMENT.sub("", line))
        if not match:
            continue
        seeder = match[1] or "RANDOM"
        if seeder.split(".")[-1] in names_used:
            return describe_line(code.co_filename, number)
    return None


def literal_seed_in_scripts(files: Iterable[Path]) -> ScriptSeed:
    """Return the first fixed seed in the scripts that is certain, or else the first of any."""
    first_uncertain = None
    for file in sorted(files):
        if not _is_script(file):
            continue
        text = file.read_text("utf-8", "replace")
        lines = [_COMMENT.sub("", line) for line in text.splitlines()]
        seeders = []
        for line in lines:
            seeders += _ANY_SEEDING.findall(line)

        for number, line in enumerate(lines, start=1):
            match = _LITERAL_SEEDING.search(line)
            if not match:
                continue
            if seeders.count(match[1]) == 1 and not _CONDITIONAL_LINE.match(line):
                return ScriptSeed(describe_line(file, number), is_certain=True)
            if first_uncertain is None:
                first_uncertain = describe_line(file, number)
    return ScriptSeed(first_uncertain, is_certain=False)


def _is_script(file: Path) -> bool:
    with file.open("rb") as opened:
        return file.suffix.lower() in SCRIPT_SUFFIXES or opened.read(2) == b"#!"
