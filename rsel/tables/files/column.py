"""A column's cells, as text, as numbers and as groups.

A column may have millions of cells. So plain numbers are converted by pyarrow, and Python looks
at each distinct cell only once. Every array here has shape (rows,).
"""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rsel.base.arrays import Flags, Floats, Ints
from rsel.tables.files import spelling, tuning
from rsel.tables.files.groups import factorize, recode

_INTEGER = re.compile(r"0|-?[1-9]\d*")


class Spellings(NamedTuple):
    """A column's distinct cells. Row i holds `texts[codes[i]]`."""

    codes: Ints
    texts: list[str | None]
    """Tidied, and None for an empty cell."""


class _ParsedSpellings(NamedTuple):
    """The number or NaN for each of a column's distinct cells, and the units among them."""

    numbers: list[float]
    units: list[str]


@dataclass(eq=False)
class Column:
    """A named column of a table. It is equal only to itself, whatever its cells."""

    name: str
    cells: pa.Array
    """Strings, with null for an empty cell."""
    decimal_mark: str = "."
    is_text: bool = False
    """Whether the file's format says that the cells are text, even if they look like numbers."""
    stated_unit: str | None = None
    """The unit in a row of units below the header."""

    def __len__(self) -> int:
        return len(self.cells)

    def take(self, rows: Ints) -> "Column":
        """Return a column of these rows, in this order."""
        return replace(self, cells=self.cells.take(rows))

    # As text

    def text(self, row: int) -> str | None:
        """Return one cell, tidied; None if it is empty."""
        return spelling.tidy(self.cells[int(row)].as_py())

    def texts(self) -> list[str | None]:
        """Return all cells, tidied."""
        codes, texts = self.spellings
        return np.array(texts, object)[codes].tolist()

    @cached_property
    def spellings(self) -> Spellings:
        """The distinct cells, and which of them each row holds."""
        encoded = pc.dictionary_encode(self.cells, "encode")
        texts = [spelling.tidy(cell) for cell in encoded.dictionary.to_pylist()]
        return Spellings(encoded.indices.to_numpy(), texts)

    @property
    def distinct_texts(self) -> list[str]:
        """The distinct cells that are not empty, in the order of their first rows."""
        return [text for text in self.spellings.texts if text]

    def rows_where(self, test: Callable[[str | None], bool]) -> Flags:
        """Return for each row whether its text passes `test`, which gets None for an empty cell."""
        codes, texts = self.spellings
        passes = np.array([test(text) for text in texts], bool)
        if not passes.any():
            return np.zeros(len(self), bool)
        return passes.take(codes)

    @cached_property
    def empty_rows(self) -> Flags:
        """For each row, whether its cell is empty."""
        if self.plain_numbers is None:
            return self.rows_where(lambda text: text is None)
        if self.cells.null_count == 0:
            return np.zeros(len(self), bool)
        return self.cells.is_null().to_numpy(zero_copy_only=False)

    @cached_property
    def has_empty_cells(self) -> bool:
        """Whether any cell is empty."""
        return bool(self.empty_rows.any())

    def design_values(self, *, must_differ: bool) -> list[Any]:
        """Return the cells as a simulator gets them: as numbers, booleans and text.

        With `must_differ`, cells that are spelt differently stay distinct: 1.1 and 1.10 stay text,
        so that they still name two designs.
        """
        texts = self.texts()
        if self.is_text:
            return texts
        if spelling.are_names(self.name, filter(None, texts), must_differ=must_differ):
            return texts
        return spelling.typed_values(texts, self.decimal_mark)

    # As numbers

    @cached_property
    def _integers(self) -> Ints | None:
        """The cells as integers; None unless all are, and none is a code such as 007."""
        if self.cells.null_count:
            return None
        sample = tuning.SAMPLE_ROWS
        if not all(_INTEGER.fullmatch(cell) for cell in self.cells[:sample].to_pylist()):
            return None
        try:
            integers = _cast(self.cells, np.int64)
        except pa.ArrowInvalid:
            return None
        # pyarrow casts 007 to 7. So after the first `sample` rows, only a zero may start with "0".
        starting_with_zero = pc.sum(pc.starts_with(self.cells[sample:], "0"), min_count=0).as_py()
        if starting_with_zero != np.count_nonzero(integers[sample:] == 0):
            return None
        return integers

    @cached_property
    def plain_numbers(self) -> Floats | None:
        """The numbers, if every cell is empty or a number as a program writes it; else None."""
        if self._integers is not None:
            return self._integers.astype(float)
        cells = self.cells
        if self.decimal_mark == ",":
            if pc.any(pc.match_substring(cells, ".")).as_py():
                return None
            cells = pc.replace_substring(cells, ",", ".")
        try:
            # A cast of a few rows fails early on a column of text.
            cells[: tuning.TRIAL_CAST_ROWS].cast(pa.float64())
            return _cast(cells, np.float64)
        except pa.ArrowInvalid:
            return None

    @cached_property
    def _parsed(self) -> _ParsedSpellings:
        """The distinct cells as Python reads them, for a column that has no plain numbers."""
        numbers = []
        units = []
        for text in self.spellings.texts:
            if text is None:
                numbers.append(math.nan)
                continue
            number, unit = spelling.quantity(text, self.decimal_mark)
            numbers.append(number)
            if unit:
                units.append(unit)
        return _ParsedSpellings(numbers, list(dict.fromkeys(units)))

    @cached_property
    def numbers(self) -> Floats:
        """Each cell's number, without its unit; NaN where a cell holds none."""
        if self.plain_numbers is not None:
            return self.plain_numbers
        return np.array(self._parsed.numbers)[self.spellings.codes]

    @cached_property
    def units(self) -> list[str]:
        """The distinct units in the cells, or else the one stated below the header."""
        if self.plain_numbers is None and self._parsed.units:
            return self._parsed.units
        if self.stated_unit:
            return [self.stated_unit]
        return []

    @cached_property
    def is_numeric(self) -> bool:
        """Whether most cells are numbers, of those that are neither empty nor marked as missing."""
        if self.plain_numbers is not None:
            return self.cells.null_count < len(self)
        if all(map(math.isnan, self._parsed.numbers)):
            return False
        if len(self.units) > tuning.MOST_UNITS:
            return False
        word_count = (np.isnan(self.numbers) & self.rows_where(_has_value)).sum()
        number_count = np.isfinite(self.numbers).sum()
        return bool(number_count >= max(word_count, 1))

    @cached_property
    def is_whole(self) -> bool:
        """Whether it is numeric, and its numbers are whole and have no unit."""
        if self._integers is not None:
            return True
        if not self.is_numeric or self.units:
            return False
        sample_fractions, _ = np.modf(self.numbers[: tuning.SAMPLE_ROWS])
        if (sample_fractions > 0).any():  # Saves a pass over a long column.
            return False
        finite = self.numbers[np.isfinite(self.numbers)]
        return bool((finite == np.rint(finite)).all())

    def first_ambiguous_row(self, mark: str) -> int | None:
        """Return the first row with a number, such as 1,234, whose `mark` may be decimal or not."""
        if self.plain_numbers is not None:
            return None

        def is_ambiguous(text: str | None) -> bool:
            if text is None or mark not in text:
                return False
            return len(spelling.possible_marks(text)) == 2

        ambiguous = self.rows_where(is_ambiguous)
        if not ambiguous.any():
            return None
        return int(ambiguous.argmax())

    # As groups

    @cached_property
    def groups(self) -> Ints:
        """Equal cells get equal numbers, from 0 in the order of their first rows.

        Letter case and spacing do not count. Whole numbers are compared as ints, so 3 is 3.0.
        Other numbers are compared as text, so 1.1 is not 1.10.
        """
        if self._integers is not None and not self.is_text:
            return factorize(self._integers)
        codes, texts = self.spellings
        values = texts
        if not self.is_text:
            values = spelling.typed_values(texts, self.decimal_mark)
        group_of_key: dict[int | str, int] = {}
        group_of_code = []
        for text, value in zip(texts, values, strict=True):
            key = value if type(value) is int else _normalized(text or "")
            group_of_code.append(group_of_key.setdefault(key, len(group_of_key)))
        return recode(codes, np.array(group_of_code, np.int64))

    @cached_property
    def group_count(self) -> int:
        """How many different values it has."""
        return int(self.groups.max()) + 1

    @cached_property
    def is_repetitive(self) -> bool:
        """Whether no cell is empty, and its values come up twice or more on average."""
        if self.is_numeric and not self.is_whole and len(self) > tuning.ROWS_FOR_SAMPLING:
            sample = self.numbers[:: len(self) // tuning.SAMPLE_ROWS]
            if len(np.unique(sample)) > tuning.DISTINCT_SHARE * len(sample):
                return False
        if self.has_empty_cells:
            return False
        return 2 * self.group_count <= len(self)

    @cached_property
    def is_constant(self) -> bool:
        """Whether all cells are equal."""
        if self.plain_numbers is not None and not (self.numbers == self.numbers[0]).all():
            return False  # Saves grouping a long column.
        return self.group_count == 1


def names_of(columns: Iterable[Column]) -> list[str]:
    """Return the columns' names."""
    return [column.name for column in columns]


def without(columns: Iterable[Column], unwanted: list[Column]) -> list[Column]:
    """Return the `columns` that are not among the `unwanted`, in their order."""
    return [column for column in columns if column not in unwanted]


def _cast(cells: pa.Array, dtype: type) -> Any:
    """Return the cells as an array of `dtype`. Threads share the work, as pyarrow uses one core."""
    values: Any = np.empty(len(cells), dtype)

    def cast_chunk(start: int) -> None:
        end = start + tuning.CAST_CHUNK_ROWS
        chunk = cells[start:end].cast(pa.from_numpy_dtype(dtype))
        values[start:end] = chunk.to_numpy(zero_copy_only=False)

    if len(cells) <= tuning.CAST_CHUNK_ROWS:
        cast_chunk(0)
        return values
    with ThreadPoolExecutor(pa.cpu_count()) as pool:
        # Taking the results raises what any thread has raised.
        list(pool.map(cast_chunk, range(0, len(cells), tuning.CAST_CHUNK_ROWS)))
    return values


def _has_value(text: str | None) -> bool:
    """Return whether a cell is neither empty nor marked as missing."""
    if text is None:
        return False
    return not spelling.is_missing_mark(text)


def _normalized(text: str) -> str:
    """Return `text` without differences in letter case and spacing."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())
