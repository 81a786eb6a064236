"""Telling from the start of a text file what stands between its cells."""

import csv
import io
import re
from collections import Counter
from itertools import islice

from rsel.tables.files import tuning

# Among those that fit equally well, the first wins.
_DELIMITERS = "\t;|,"
_NUMBER = re.compile(r"[-+]?[\d.,]+([eE][-+]?\d+)?")
# A character that belongs neither to a number nor to a delimiter.
_WORD_CHARACTER = re.compile(r"[^\d\s.,;|eE+-]")
_DECIMAL_MARK = re.compile(r"\d[.,]\d")


def guess_delimiter(head: str) -> str:
    """Return the delimiter that splits most rows of `head`, the start of a file, alike."""
    scores = {}
    for delimiter in _DELIMITERS:
        scores[delimiter] = _count_even_rows(split_head(head, delimiter))
    best = max(scores, key=lambda delimiter: scores[delimiter])

    rows_by_spaces = [row for row in split_head(head, " ") if row]
    if scores[best] <= len(rows_by_spaces) / 2 and _spaces_part_columns(rows_by_spaces):
        return " "
    if scores[best] == 0:
        return "\t"  # There is one column, so any commas in it must be decimal.
    return best


def split_head(head: str, delimiter: str) -> list[list[str]]:
    """Return the cells of the first rows of `head`, or no rows if it cannot be split so."""
    if delimiter == " ":
        head = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", head).replace("\t", " ")
    try:
        reader = csv.reader(io.StringIO(head), delimiter=delimiter, skipinitialspace=True)
        return list(islice(reader, tuning.HEAD_ROWS))
    except csv.Error:
        return []


def _count_even_rows(rows: list[list[str]]) -> int:
    """Return how many rows have the commonest width, of those above one that a header may have.

    A header has words. If no row has any, every width counts.
    """
    header_widths = {len(row) for row in rows if _WORD_CHARACTER.search("".join(row))}
    split_rows = [row for row in rows if len(row) > 1]
    if any(map(_has_decimals, split_rows)):
        # The delimiter parts no number from its decimals, so words in one cell are a title.
        header_widths.discard(1)
    rows_of_width = Counter(len(row) for row in split_rows)
    if not header_widths:
        return max(rows_of_width.values(), default=0)
    return max(rows_of_width[width] for width in header_widths)


def _has_decimals(row: list[str]) -> bool:
    return any(_DECIMAL_MARK.search(cell) for cell in row)


def _spaces_part_columns(rows: list[list[str]]) -> bool:
    """Return whether the spaces part columns, and not the words of names such as "Plan 1"."""
    rows = [row for row in rows if not row[0].startswith("#")]
    if not rows:
        return False
    width = len(rows[-1])
    even_rows = [row for row in rows if len(row) == width]
    uneven_count = len(rows) - len(even_rows)
    if width < 2 or len(even_rows) < 2 or uneven_count > tuning.MOST_UNEVEN_ROWS:
        return False
    if len(rows[0]) == 1 and uneven_count > 1:
        return False  # A header of one word, above names of varying length.

    header = even_rows[0]
    columns = list(zip(*even_rows[1:], strict=True))
    if width == 2:
        first_words = columns[0]
        if len(set(first_words)) == 1 and not _NUMBER.fullmatch(first_words[0]):
            return False  # Such as "Plan 1" and "Plan 2".
        if uneven_count > 0 and _NUMBER.fullmatch(header[-1]):
            return False  # This row is data, so the real header has another width.
    return any(map(_is_mostly_numbers, columns))


def _is_mostly_numbers(cells: tuple[str, ...]) -> bool:
    numbers = [cell for cell in cells if _NUMBER.fullmatch(cell)]
    return 2 * len(numbers) > len(cells)
