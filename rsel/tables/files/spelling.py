"""One cell as people write it: numbers, their units, and names that look like numbers."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Any, NamedTuple


def _number_pattern(decimal_mark: str, thousands_mark: str) -> re.Pattern[str]:
    """Return the pattern of a number such as -1,234.5e3. Spaces and apostrophes may group too."""
    return re.compile(
        rf"[-+]?(?=[{decimal_mark}]?\d)"
        rf"(\d*|[1-9]\d{{0,2}}([{thousands_mark} '’]\d{{3}})+)"
        rf"([{decimal_mark}]\d*)?"
        r"([eE][-+]?\d{1,3})?",
        re.ASCII,
    )


_NUMBER_BY_MARK = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_GROUPING_BY_MARK = {".": re.compile(r"[^\deE+\-.]"), ",": re.compile(r"[^\deE+\-,]")}
_MISSING = re.compile(r"n/?a|nan|null|-|#(n/a|[a-z/0]+[!?])|<na>", re.IGNORECASE)
_CURRENCY = r"[A-Z]{0,2}[$€£¥₹₩]|USD|EUR|GBP|CHF|JPY|CNY|INR|[SND]K[KE]|SEK|NOK|kr\.?|zł"
_NUMBER_WITH_UNIT = re.compile(
    r"(?P<opening>[-+(]?)\s?"
    rf"(?P<unit_before>{_CURRENCY})?\s?"
    r"(?P<number>[-+]?[\d.,][\d.,'’ ]*?([eE][-+]?\d+)?)\s?"
    # After a space, any short word is a unit.
    rf"(?P<unit_after>%|{_CURRENCY}|(?<= )[^\W\d][\w/]{{0,9}}|ms|s|min|h|kg|km)?"
    r"(?P<closing>[-)]?)"
)
_DURATION = re.compile(
    r"(?P<minus>-?)(?:(?P<days>\d+) days?,? )?"
    r"(?P<clock>\d+:[0-5]\d(?::[0-5]\d)?)(?P<fraction>[.,]\d+)?"
)
_HEADER_OF_NAMES = re.compile(
    r"(.*[ _])?(name|version|release|design|scenario|label|id|code)", re.IGNORECASE
)
_BOOLEANS = {"true": True, "false": False}
_SECONDS_PER_DAY = 86400
# A longer cell is not searched for a unit, as the pattern is slow on long text.
_LONGEST_WITH_UNIT = 59
# A longer number is read as a float, as `int` is slow on many digits and refuses thousands.
_LONGEST_INTEGER = 99


class Quantity(NamedTuple):
    """What a cell says: a number, which is NaN if it holds none, and the unit written with it."""

    number: float
    unit: str | None = None


NO_QUANTITY = Quantity(math.nan)


def tidy(cell: str | None) -> str | None:
    """Return a cell without invisible characters and a spreadsheet's guards; None if empty."""
    if cell is None:
        return None
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell)
        cell = re.sub("[\u00a0\u202f\u2009]", " ", cell)  # Narrow and unbreakable spaces.
        cell = re.sub("[\u200b\ufeff]", "", cell)  # Spaces of no width.
        cell = re.sub(r"^\s*\u2212(?=[\d.,])", "-", cell)  # A typographer's minus.
    cell = cell.strip()
    if cell.startswith(("'=", "'+", "'-", "'@")):  # Guarded against being read as a formula.
        cell = cell[1:]
    if cell.startswith('="') and cell.endswith('"'):  # Guarded against being read as a number.
        cell = cell[2:-1]
    if not cell:
        return None
    return cell


def is_missing_mark(text: str | None) -> bool:
    """Return whether a cell says that its value is missing, as NA and #DIV/0! do."""
    if text is None:
        return False
    return _MISSING.fullmatch(text) is not None


def possible_marks(text: str) -> list[str]:
    """Return the decimal marks under which `text` is a bare number.

    >>> possible_marks("1,5"), possible_marks("1,234"), possible_marks("1 kg")
    ([','], ['.', ','], [])
    """
    return [mark for mark, pattern in _NUMBER_BY_MARK.items() if pattern.fullmatch(text)]


def count_decimals(text: str | None) -> int:
    """Return how many digits follow the first point or comma."""
    decimals = re.search(r"[.,](\d+)", text or "")
    if decimals is None:
        return 0
    return len(decimals[1])


def split_unit(text: str) -> tuple[str, str | None]:
    """Return the number in `text`, and its unit. An accountant's (2.5) or 2.5- is negative.

    >>> split_unit("-$1,200.50"), split_unit("(9,5 %)"), split_unit("north")
    (('-1,200.50', '$'), ('-9,5', '%'), ('north', None))
    """
    if len(text) > _LONGEST_WITH_UNIT:
        return text, None
    parts = _NUMBER_WITH_UNIT.fullmatch(unicodedata.normalize("NFKC", text))
    if parts is None:
        return text, None
    opens_bracket = parts["opening"] == "("
    closes_bracket = parts["closing"] == ")"
    if opens_bracket != closes_bracket:
        return text, None
    number = parts["number"]
    if parts["opening"] == "-" or parts["closing"]:
        number = "-" + number
    return number, parts["unit_before"] or parts["unit_after"]


def quantity(text: str, decimal_mark: str) -> Quantity:
    """Return a cell's number and unit. Durations are in seconds; true and false are 1 and 0."""
    duration = _DURATION.fullmatch(text)
    if duration:
        return _in_seconds(duration)
    if text.lower() in _BOOLEANS:
        return Quantity(float(_BOOLEANS[text.lower()]))
    number, unit = split_unit(text)
    if not _NUMBER_BY_MARK[decimal_mark].fullmatch(number):
        return NO_QUANTITY
    return Quantity(float(_as_literal(number, decimal_mark)), unit)


def _in_seconds(duration: re.Match[str]) -> Quantity:
    """Return the length of a duration such as 1 day, 01:10:31.5."""
    fields = duration["clock"].split(":")
    clock_seconds = 0
    for field in fields:
        clock_seconds = 60 * clock_seconds + int(field)
    days = int(duration["days"] or 0)
    fraction = float((duration["fraction"] or "0").replace(",", "."))
    seconds = clock_seconds + (_SECONDS_PER_DAY * days + fraction)
    if duration["minus"]:
        seconds = -seconds
    if len(fields) == 2:  # Nothing says whether 1:30 is 90 seconds or 90 minutes.
        return Quantity(seconds, "s if m:ss, min if h:mm")
    return Quantity(seconds, "s")


def number_in(text: str | None) -> float:
    """Return a cell's number with a decimal point, else with a decimal comma, else NaN."""
    if text is None:
        return math.nan
    number = quantity(text, ".").number
    if math.isnan(number):
        return quantity(text, ",").number
    return number


def is_number(text: str | None) -> bool:
    """Return whether a cell holds a number, with either decimal mark and any unit."""
    return not math.isnan(number_in(text))


def typed_values(cells: list[str | None], decimal_mark: str) -> list[Any]:
    """Return a column's cells as a simulator gets them: as numbers, booleans and text."""
    distinct = {cell for cell in cells if cell is not None}
    if any(re.fullmatch(r"0\d+", cell) for cell in distinct):  # Codes, such as 007.
        return list(cells)
    values: dict[str | None, Any] = {None: None}
    for cell in distinct:
        values[cell] = _typed_value(cell, decimal_mark)
    # Among numbers, (2.5) and 3- are numbers too. Elsewhere they are more likely labels.
    if any(type(value) in (int, float) for value in values.values()):
        for cell in distinct:
            if not isinstance(values[cell], str):
                continue
            number, unit = split_unit(cell)
            if not unit and _NUMBER_BY_MARK[decimal_mark].fullmatch(number):
                values[cell] = _typed_value(number, decimal_mark)
    return [values[cell] for cell in cells]


def are_names(column: str, spellings: Iterable[str], *, must_differ: bool) -> bool:
    """Return whether cells such as 1.10 or 1e6 are names, which reading as numbers would spoil.

    `column` is their header. With `must_differ`, cells that are spelt differently must stay
    different, so 1.1 beside 1.10 is enough to make them names.

    >>> are_names("python", ["3.9", "3.10"], must_differ=False)
    True
    >>> are_names("rate", ["0.5", "0.75", "1.00"], must_differ=False)
    False
    """
    texts = list(dict.fromkeys(spellings))
    spoilt = [text for text in texts if re.fullmatch(r"\d+\.\d*[1-9]0+|\d+[eE]\d+", text)]
    if not spoilt:
        return False
    numbers = [float(text) for text in texts if re.fullmatch(r"\d+(\.\d+|[eE]\d+)?", text)]
    would_merge = len(set(numbers)) < len(numbers)
    if len(numbers) < len(texts):
        if not would_merge:
            return False
        return not all(map(is_number, texts))  # Beside words, they are names.
    if _HEADER_OF_NAMES.fullmatch(column):
        return True
    if must_differ and would_merge:
        return True
    # Versions such as 3.9 and 3.10 are in order as versions, but not as numbers.
    if not any(text.endswith(".10") and not text.startswith("0") for text in spoilt):
        return False
    versions = [tuple(map(int, re.findall(r"\d+", text))) for text in texts]
    return versions == sorted(versions) and numbers != sorted(numbers)


def whole_if_possible(number: float) -> float:
    """Return 3.0 as 3: spreadsheets do not keep the two apart, and a count must be an integer."""
    if number.is_integer() and abs(number) < 2**53:  # Beyond, every float is whole.
        return int(number)
    return number


def _as_literal(number: str, decimal_mark: str) -> str:
    """Return a number as Python writes it: "1.234,5" as "1234.5"."""
    return _GROUPING_BY_MARK[decimal_mark].sub("", number).replace(",", ".")


def _typed_value(text: str, decimal_mark: str) -> Any:
    """Return the bare number or the boolean that `text` spells, or else the text itself."""
    if not _NUMBER_BY_MARK[decimal_mark].fullmatch(text):
        return _BOOLEANS.get(text.lower(), text)
    literal = _as_literal(text, decimal_mark)
    if len(literal) <= _LONGEST_INTEGER and literal.lstrip("+-").isdigit():
        return int(literal)
    return whole_if_possible(float(literal))
