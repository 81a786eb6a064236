"""Finding the header among a file's first rows, and the row of units below it."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rsel.tables.files import tuning
from rsel.tables.files.spelling import count_decimals, is_missing_mark, is_number, number_in
from rsel.tables.reading import ambiguity_error

_UNIT = re.compile(
    r"[(\[].*[)\]]"  # Anything in brackets.
    r"|.*[^\W\d]/.*|.*/[^\W\d].*"  # A rate, with a letter beside its slash.
    r"|[%$€£¥#]|counts?|units?|[mk]?[sgm]|h|hrs?|d|t|kwh?|pcs"
    r"|sec(ond)?s?|min(ute)?s?|hours?|days?|weeks?|years?|eur(os?)?|usd|gbp|percent|people",
    re.IGNORECASE,
)
# At least two words after a "#". A header may also start with one, as in "#runs".
_COMMENT = re.compile(r"#\s*\S+\s")
# A character that cannot belong to a number.
_WORD_CHARACTER = re.compile(r"[^\d\s.,eE+-]")


class Line(NamedTuple):
    """A row of a file that is not empty."""

    number: int
    """As an editor shows it, so a jump in the numbers shows an empty row."""
    cells: list[str | None]
    """One for each column of the file, and None where it is empty."""

    @property
    def filled_count(self) -> int:
        """How many of its cells are not empty."""
        return len(self.cells) - self.cells.count(None)

    @property
    def has_words(self) -> bool:
        """Whether it holds anything but bare numbers."""
        return any(_WORD_CHARACTER.search(cell) for cell in self.cells if cell)


class _HeadedCells(NamedTuple):
    """A cell of the supposed header, and the filled cells below it."""

    heading: str
    below: list[str]


def find_header(lines: list[Line]) -> int:
    """Return the header's index in `lines`. Above it are titles and comments."""
    for index, line in enumerate(lines):
        if line.cells[0] == "[run number]":  # NetLogo's BehaviorSpace.
            return index
    last = len(lines) - 1
    start = 0
    while start < last and _starts_with_comment(lines[start:]):
        start += 1
    full_width = max(line.filled_count for line in lines[start:])
    for index in range(start, last):
        if not _starts_with_title(lines[index:], full_width):
            return index
    return last


def _starts_with_comment(lines: list[Line]) -> bool:
    if not _COMMENT.match(lines[0].cells[0] or ""):
        return False
    return _first_is_preamble(lines)


def _starts_with_title(lines: list[Line], full_width: int) -> bool:
    """Return whether the first line is above the header of a table of `full_width` columns.

    A line with one filled cell above wider ones is a title, and a full line never is. A partly
    filled line, such as "Model,shop," above three columns, is one if an empty row or a clear
    header follows.
    """
    if full_width == 1:
        if len(lines) <= 2:  # A header and a row must be left.
            return False
        return _first_is_preamble(lines)
    first = lines[0]
    if _is_header_beside_an_index(first, lines[1]):
        return False
    just_below = lines[1 : 1 + tuning.ROWS_BELOW_TITLE]
    if first.filled_count == 1 and any(line.filled_count > 1 for line in just_below):
        return True
    if first.filled_count == full_width:
        return False
    if lines[1].number > first.number + 1:  # An empty row follows.
        return True
    return _has_header_below(lines, full_width)


def _is_header_beside_an_index(first: Line, second: Line) -> bool:
    """Return whether `first` is like pandas' ",cost": one heading, straight above numbers."""
    if len(first.cells) != 2 or first.cells[0] is not None:
        return False
    return second.number == first.number + 1 and any(map(is_number, second.cells))


def _first_is_preamble(lines: list[Line]) -> bool:
    """Return whether the first of two or more lines is a remark above the header.

    Any of three signs is enough:

    - It starts with "# ", and it or the next line has an empty cell: "# Run on Monday".
    - An empty row parts it from a line of words, which the rest follow closely: "Rates", "",
      "rate", "0.5".
    - The next line has words, and the few after that have none: "Rates", "rate", "0.5", "0.7".
    """
    first, second, *rest = lines
    if (first.cells[0] or "").startswith("# ") and None in first.cells + second.cells:
        return True
    if not second.has_words:
        return False
    gap_after_first = second.number > first.number + 1
    if gap_after_first and rest and rest[0].number == second.number + 1:
        return True
    return not any(line.has_words for line in rest[: tuning.ROWS_BELOW_HEADER])


def _has_header_below(lines: list[Line], full_width: int) -> bool:
    """Return whether the first full line has words alone, and the next one has numbers.

    Then the lines above it are settings, such as "Model, shop".
    """
    for index, line in enumerate(lines[:-1]):
        if line.filled_count != full_width:
            continue
        if any(map(is_number, line.cells)):
            return False
        if not any(map(is_number, lines[index + 1].cells)):
            return False
        return not starts_with_units(lines[index:])
    return False


def starts_with_units(lines: list[Line]) -> bool:
    """Return whether the first line has words, and some unit, where the rest have numbers."""
    first, *rest = lines
    above_numbers = []
    for index, cell in enumerate(first.cells):
        if not cell:
            continue
        below = _filled_cells(rest, index)
        if _is_mostly_numbers(below):
            above_numbers.append(cell)
        elif cell in below:
            return False  # A label that comes up again makes it a row of data.

    # A dash says "no unit". But dashes above numbers in every column are a row of missing data.
    is_all_dashes = all(cell in (None, "-") for cell in first.cells)
    if is_all_dashes and 0 < len(above_numbers) < len(first.cells):
        return True
    # "1" is the unit of a pure number.
    if any(is_number(cell) and cell != "1" for cell in above_numbers):
        return False
    return any(_UNIT.fullmatch(cell) and not is_missing_mark(cell) for cell in above_numbers)


def ask_if_header_is_data(
    header: Line, body: list[Line], path: Path, *, is_design_table: bool
) -> None:
    """Ask the user if the supposed `header` looks like the rows below it.

    Numbers may well head the columns of a wide table of runs, but never a table of designs.
    """
    columns = []
    for index, heading in enumerate(header.cells):
        below = _filled_cells(body, index)
        if heading and below:
            columns.append(_HeadedCells(heading, below))
    numeric = [column for column in columns if _is_mostly_numbers(column.below)]
    if not numeric or not all(is_number(column.heading) for column in numeric):
        return
    label_recurs = any(heading in below for heading, below in columns if not is_number(heading))
    if is_design_table or label_recurs or _headings_may_be_data(numeric, body):
        example = [f"column{index + 1}" for index in range(len(columns))]
        raise ambiguity_error(
            f"{path}, row {header.number}",
            "holds numbers; add a header that names each column, or say how to read it.",
            {
                "it is data; put in the columns' names": {"columns": example},
                "it is the header": {"header_row": header.number},
            },
        )


def _headings_may_be_data(columns: list[_HeadedCells], body: list[Line]) -> bool:
    """Return whether the numbers above these columns of numbers may be a row like the others."""
    headings = [number_in(column.heading) for column in columns]
    if len(headings) == 1 or len(set(headings)) < len(headings):
        return True
    alike_count = sum(map(_heading_is_like_cells, columns))
    if 2 * alike_count < len(headings):
        return False
    # Headings such as 1, 2, 3 are names, unless the data has such rows too, as small counts do.
    if not _is_evenly_spaced(headings) or "." in columns[0].heading:
        return True
    return any(_is_evenly_spaced(_numbers_in(line.cells)) for line in body)


def _heading_is_like_cells(column: _HeadedCells) -> bool:
    """Return whether a heading is like the numbers below it, in size and in its decimals."""
    numbers = np.array(_numbers_in(column.below))
    median = np.median(numbers)
    spread = np.ptp(numbers)
    if len(numbers) < tuning.NUMBERS_FOR_RANGE:
        spread *= 2  # Few numbers understate their range.
    tolerance = max(spread, tuning.NEAR_MEDIAN_SHARE * abs(median))
    is_near = abs(number_in(column.heading) - median) <= tolerance
    if not is_near:
        return False
    if len(numbers) < tuning.NUMBERS_FOR_DECIMALS:
        return True
    # One decimal fewer may be a dropped zero.
    return min(map(count_decimals, column.below)) <= count_decimals(column.heading) + 1


def _is_evenly_spaced(numbers: list[float]) -> bool:
    """Return whether three or more numbers rise or fall in equal steps."""
    if len(numbers) < 3:
        return False
    steps = np.diff(numbers)
    return bool(steps[0] != 0 and np.allclose(steps, steps[0]))


def _filled_cells(lines: list[Line], column_index: int) -> list[str]:
    cells = [line.cells[column_index] for line in lines]
    return [cell for cell in cells if cell]


def _numbers_in(cells: list[str] | list[str | None]) -> list[float]:
    return [number_in(cell) for cell in cells if is_number(cell)]


def _is_mostly_numbers(cells: list[str]) -> bool:
    return 2 * sum(map(is_number, cells)) > len(cells)
