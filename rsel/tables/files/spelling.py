"""One cell as people write it: numbers, their units, and names that look like numbers."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

MISSING = re.compile(r"n/?a|nan|null|-|#(n/a|[a-z/0]+[!?])|<na>", re.IGNORECASE)
NUMBERS = {
    point: re.compile(
        rf"[-+]?(?=[{point}]?\d)(\d*|[1-9]\d{{0,2}}([{group} '’]\d{{3}})+)([{point}]\d*)?"
        r"([eE][-+]?\d{1,3})?",
        re.ASCII,
    )
    for point, group in (".,", ",.")
}
_SIGN = r"[A-Z]{0,2}[$€£¥₹₩]|USD|EUR|GBP|CHF|JPY|CNY|INR|[SND]K[KE]|SEK|NOK|kr\.?|zł"
_WITH_UNIT = re.compile(
    rf"(?P<minus>[-+(]?)\s?(?P<before>{_SIGN})?\s?(?P<number>[-+]?[\d.,][\d.,'’ ]*?([eE][-+]?\d+)?)"
    rf"\s?(?P<after>%|{_SIGN}|(?<= )[^\W\d][\w/]{{0,9}}|ms|s|min|h|kg|km)?(?P<end>[-)]?)"
)
_DURATION = re.compile(r"(-?)(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d))?([.,]\d+)?")
_NAME_LIKE = re.compile(r"(.*[ _])?(name|version|release|design|scenario|label|id|code)", re.I)


def tidy(cell: str | None) -> str | None:
    """A cell without invisible characters and a spreadsheet's guards; None if it is empty."""
    if cell is None:
        return None
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell)
        cell = re.sub("[\u200b\ufeff]", "", re.sub("[\u00a0\u202f\u2009]", " ", cell))
        cell = re.sub(r"^\s*\u2212(?=[\d.,])", "-", cell)
    cell = cell.strip()
    if cell.startswith(("'=", "'+", "'-", "'@")):  # Guarded against being read as a formula.
        cell = cell[1:]
    return (cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell) or None


def split_unit(text: str) -> tuple[str, str | None]:
    """The number in `text`, and its unit. An accountant's (2.5) or 2.5- is negative.

    >>> split_unit("-$1,200.50"), split_unit("(9,5 %)")
    (('-1,200.50', '$'), ('-9,5', '%'))
    """
    found = len(text) < 60 and _WITH_UNIT.fullmatch(unicodedata.normalize("NFKC", text))
    if not found or (found["minus"] == "(") != (found["end"] == ")"):
        return text, None
    is_negative = found["minus"] == "-" or bool(found["end"])
    return "-" * is_negative + found["number"], found["before"] or found["after"]


def quantity(text: str, point: str) -> tuple[float, str | None]:
    """A cell's number, or NaN; and its unit. Durations are in seconds."""
    if found := _DURATION.fullmatch(text):
        minus, days, *fields, fraction = found.groups()
        seconds = sum(int(f) * 60**i for i, f in enumerate(filter(None, fields[::-1])))
        seconds += 86400 * int(days or 0) + float((fraction or "0").replace(",", "."))
        return -seconds if minus else seconds, "s" if fields[2] else "s if m:ss, min if h:mm"
    if text.lower() in ("true", "false"):
        return float(text.lower() == "true"), None
    digits, unit = split_unit(text)
    return (
        (float(_digits(digits, point)), unit)
        if NUMBERS[point].fullmatch(digits)
        else (math.nan, None)
    )


def is_number(text: str | None) -> bool:
    """With either decimal mark."""
    return text is not None and not all(math.isnan(quantity(text, point)[0]) for point in ".,")


def as_values(cells: list[str | None], point: str) -> list[Any]:
    """A column of designs as a simulator gets it: numbers, booleans and text."""
    distinct = {cell for cell in cells if cell is not None}
    if any(re.fullmatch(r"0\d+", cell) for cell in distinct):  # Codes, such as 007.
        return list(cells)
    values = {cell: _value(cell, point) for cell in distinct}
    if any(type(value) in (int, float) for value in values.values()):
        for cell, value in values.items():
            digits, unit = split_unit(cell) if isinstance(value, str) else ("", "done")
            values[cell] = (
                _value(digits, point) if not unit and NUMBERS[point].fullmatch(digits) else value
            )
    return [None if cell is None else values[cell] for cell in cells]


def are_names(column: str, spellings: Iterable[str], *, must_differ: bool) -> bool:
    """Whether numbers such as 1.10 or 1e6 are names, which reading them as numbers would spoil.

    >>> are_names("python", ["3.9", "3.10"], must_differ=False)
    True
    >>> are_names("rate", ["0.5", "0.75", "1.00"], must_differ=False)
    False
    """
    texts = list(dict.fromkeys(spellings))
    spoilt = [text for text in texts if re.fullmatch(r"\d+\.\d*[1-9]0+|\d+[eE]\d+", text)]
    numerals = [text for text in texts if re.fullmatch(r"\d+(\.\d+|[eE]\d+)?", text)]
    numbers = list(map(float, numerals)) if spoilt else []
    if not spoilt or len(numerals) < len(texts):
        return len(set(numbers)) < len(numbers) and not all(map(is_number, texts))
    if _NAME_LIKE.fullmatch(column) or (must_differ and len(set(numbers)) < len(texts)):
        return True
    versions = [tuple(map(int, re.findall(r"\d+", text))) for text in texts]
    has_ten = any(text.endswith(".10") and not text.startswith("0") for text in spoilt)
    return has_ten and versions == sorted(versions) and numbers != sorted(numbers)


def whole_if_possible(number: float) -> float:
    """3.0 as 3: spreadsheets do not keep the two apart, and a count must be an integer."""
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def _digits(text: str, point: str) -> str:
    return re.sub(rf"[^\deE+\-{point}]", "", text).replace(",", ".")


def _value(text: str, point: str) -> Any:
    if not NUMBERS[point].fullmatch(text):
        return {"true": True, "false": False}.get(text.lower(), text)
    digits = _digits(text, point)
    is_whole = len(digits) < 100 and digits.lstrip("+-").isdigit()
    return int(digits) if is_whole else whole_if_possible(float(digits))
