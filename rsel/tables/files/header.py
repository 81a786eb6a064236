"""Finding the header among a file's first rows, and the row of units below it."""

import re
from pathlib import Path

import numpy as np

from rsel.tables.files.spelling import MISSING, is_number, quantity
from rsel.tables.reading import toss_up

Cells = list[str | None]
Lines = list[tuple[int, Cells]]
_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[^\W\d]/.*|.*/[^\W\d].*|[%$€£¥#]|counts?|units?|[mk]?[sgm]|h|hrs?|d|t|kwh?|pcs"
    r"|sec(ond)?s?|min(ute)?s?|hours?|days?|weeks?|years?|eur(os?)?|usd|gbp|percent|people",
    re.IGNORECASE,
)


def header_place(lines: Lines, path: Path) -> int:
    """Its place in `lines`, which hold no empty row. Above it are titles and comments."""
    for place, (_, row) in enumerate(lines):
        if row[0] == "[run number]":  # NetLogo's BehaviorSpace.
            return place
    start = 0
    while start < len(lines) - 1 and re.match(r"#\s*\S+\s", lines[start][1][0] or ""):
        if not _is_note(lines[start:]):
            break
        start += 1
    filled = [len(row) - row.count(None) for _, row in lines]
    widest = max(filled[start:])
    for place in range(start, len(lines) - 1):
        if widest == 1:
            is_title = _is_note(lines[place:]) and len(lines) > place + 2
        else:
            gap_follows = lines[place + 1][0] > lines[place][0] + 1
            narrow = filled[place] == 1 and max(filled[place + 1 : place + 6]) > 1
            is_title = narrow or (
                filled[place] < widest and (gap_follows or _has_header_below(lines[place:], widest))
            )
        if not is_title:
            return place
    return len(lines) - 1


def require_header(lines: Lines, path: Path, *, of_designs: bool) -> None:
    """Refuse a first row that looks like the rows below it."""
    (line, header), *body = lines
    columns = [[row[i] for _, row in body if row[i]] for i in range(len(header))]
    pairs = [
        (cell, column) for cell, column in zip(header, columns, strict=True) if cell and column
    ]
    numeric = [(c, column) for c, column in pairs if 2 * sum(map(is_number, column)) > len(column)]
    if not numeric or not all(is_number(cell) for cell, _ in numeric):
        return
    names = [_number(cell) for cell, _ in numeric]
    steps = np.diff(names)
    is_a_scale = len(names) > 2 and steps[0] and np.allclose(steps, steps[0])
    alike = sum(_looks_like(cell, column) for cell, column in numeric)
    recurs = any(cell in column for cell, column in pairs if not is_number(cell))
    is_doubtful = 2 * alike >= len(names) and not (
        is_a_scale and "." not in numeric[0][0] and not _are_scales(body)
    )
    if of_designs or recurs or is_doubtful or len(set(names)) < len(names) or len(names) == 1:
        example = [f"column{place + 1}" for place in range(len(pairs))]
        raise toss_up(
            f"{path}, row {line}",
            "holds numbers; add a header that names each column, or say how to read it.",
            {
                "it is data; put in the columns' names": {"columns": example},
                "it is the header": {"header_row": line},
            },
        )


def is_row_of_units(body: list[Cells]) -> bool:
    """Whether the first row has words, and some unit, where the rest have numbers."""
    first, *rest = body
    words = []
    for place, cell in enumerate(first):
        column = [row[place] for row in rest if row[place]]
        if column and 2 * sum(map(is_number, column)) > len(column):
            words += [cell] if cell else []
        elif cell and cell in column:
            return False
    if words and all(cell in (None, "-") for cell in first) and len(words) < len(first):
        return True
    return not any(is_number(word) and word != "1" for word in words) and any(
        _UNIT.fullmatch(word) and not MISSING.fullmatch(word) for word in words
    )


def _number(cell: str | None) -> float:
    numbers = [quantity(cell or "", point)[0] for point in ".,"]
    return numbers[1] if np.isnan(numbers[0]) else numbers[0]


def _looks_like(cell: str, column: Cells) -> bool:
    numbers = np.array([_number(each) for each in column if is_number(each)])
    reach = max(np.ptp(numbers) * (2 if len(numbers) < 10 else 1), 0.6 * abs(np.median(numbers)))
    is_coarser = len(numbers) > 3 and all(_decimals(each) > _decimals(cell) + 1 for each in column)
    return bool(abs(_number(cell) - np.median(numbers)) <= reach) and not is_coarser


def _decimals(cell: str | None) -> int:
    return len(found[1]) if (found := re.search(r"[.,](\d+)", cell or "")) else 0


def _are_scales(body: Lines) -> bool:
    """Whether evenly spaced rows are usual here, as they are among a few small counts."""
    rows = [np.diff([_number(cell) for cell in row if is_number(cell)]) for _, row in body]
    return any(len(steps) > 1 and steps[0] and np.allclose(steps, steps[0]) for steps in rows)


def _has_header_below(lines: Lines, widest: int) -> bool:
    """Whether these are settings, such as "Model, shop", above a full row of words."""
    for place, (_, row) in enumerate(lines[:-1]):
        if len(row) - row.count(None) == widest:
            is_words = not any(map(is_number, row)) and any(map(is_number, lines[place + 1][1]))
            return is_words and not is_row_of_units([cells for _, cells in lines[place:]])
    return False


def _is_note(lines: Lines) -> bool:
    """Whether the first line stands apart from a header that follows it."""
    (number, first), (next_number, second), *rest = lines

    def is_word(row: Cells) -> bool:
        return bool(re.search(r"[^\d\s.,eE+-]", "".join(cell or "" for cell in row)))

    if (first[0] or "").startswith("# ") and None in first + second:
        return True
    spaced = next_number > number + 1 and len(rest) > 0 and rest[0][0] == next_number + 1
    return is_word(second) and (spaced or not any(is_word(row) for _, row in rest[:50]))
