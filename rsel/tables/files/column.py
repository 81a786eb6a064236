"""A column's cells, as text, as numbers and as groups. Long ones never pass through Python."""

import math
import re
import unicodedata
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rsel.base.arrays import Flags, Floats, Ints
from rsel.tables.files.groups import numbered, renumbered
from rsel.tables.files.spelling import MISSING, NUMBERS, are_names, as_values, quantity, tidy

SAMPLE = 1000
_CAST_AT_ONCE = 2**16


@dataclass(eq=False)
class Column:
    """A named column of a table."""

    name: str
    cells: pa.Array
    point: str = "."
    """The decimal mark."""
    is_text: bool = False
    """Whether the file's format says so."""
    stated_unit: str | None = None

    def __len__(self) -> int:
        return len(self.cells)

    def only(self, rows: Ints) -> "Column":
        return replace(self, cells=self.cells.take(rows))

    def text(self, row: int) -> str | None:
        return tidy(self.cells[int(row)].as_py())

    def texts(self) -> list[str | None]:
        codes, spellings = self.spellings
        return np.array(spellings, object)[codes].tolist()

    def values(self, rows: Ints) -> list[Any]:
        """The cells as parts of designs."""
        texts = self.only(rows).texts()
        if self.is_text or are_names(self.name, filter(None, texts), must_differ=True):
            return texts
        return as_values(texts, self.point)

    @cached_property
    def spellings(self) -> tuple[Ints, list[str | None]]:
        """For each row its place among the distinct cells; and those."""
        encoded = pc.dictionary_encode(self.cells, "encode")
        return encoded.indices.to_numpy(), list(map(tidy, encoded.dictionary.to_pylist()))

    @cached_property
    def _integers(self) -> Ints | None:
        """None unless every cell is one, and none is a code such as 007."""
        head = self.cells[:SAMPLE].to_pylist()
        if self.cells.null_count or not all(re.fullmatch(r"0|-?[1-9]\d*", cell) for cell in head):
            return None
        try:
            numbers = _cast(self.cells, np.int64)
        except pa.ArrowInvalid:
            return None
        noughts = pc.sum(pc.starts_with(self.cells[SAMPLE:], "0")).as_py() or 0
        return numbers if noughts == np.count_nonzero(numbers[SAMPLE:] == 0) else None

    @cached_property
    def plain_numbers(self) -> Floats | None:
        """None unless every cell is empty or a number as a program writes it."""
        if self._integers is not None:
            return self._integers.astype(float)
        cells = self.cells
        if self.point == ",":
            if pc.any(pc.match_substring(cells, ".")).as_py():
                return None
            cells = pc.replace_substring(cells, ",", ".")
        try:
            cells[:20].cast(pa.float64())  # A cast that fails goes through all cells first.
            return _cast(cells, np.float64)
        except pa.ArrowInvalid:
            return None

    @cached_property
    def _quantities(self) -> list[tuple[float, str | None]]:
        return [
            quantity(text, self.point) if text else (np.nan, None) for text in self.spellings[1]
        ]

    @cached_property
    def numbers(self) -> Floats:
        """NaN where a cell holds none."""
        if self.plain_numbers is not None:
            return self.plain_numbers
        return np.array([number for number, _ in self._quantities])[self.spellings[0]]

    @cached_property
    def units(self) -> list[str]:
        found = () if self.plain_numbers is not None else (unit for _, unit in self._quantities)
        return list(dict.fromkeys(filter(None, found))) or list(filter(None, [self.stated_unit]))

    @cached_property
    def is_empty(self) -> Flags:
        if self.plain_numbers is not None:
            if not self.cells.null_count:
                return np.zeros(len(self), bool)
            return self.cells.is_null().to_numpy(zero_copy_only=False)
        return self.where(lambda text: text is None)

    def where(self, test: Any) -> Flags:
        """The rows whose text, or None, passes `test`."""
        codes, spellings = self.spellings
        passes = np.array([bool(test(text)) for text in spellings], bool)
        return passes.take(codes) if passes.any() else np.zeros(len(self), bool)

    @cached_property
    def is_numeric(self) -> bool:
        """Whether most cells are numbers, of those that are neither empty nor marked as missing."""
        if self.plain_numbers is not None:
            return self.cells.null_count < len(self)
        if all(math.isnan(number) for number, _ in self._quantities):
            return False
        words = np.isnan(self.numbers) & self.where(
            lambda text: text and not MISSING.fullmatch(text)
        )
        is_labels = len(self.units) > 2  # Such as "2 nurses" and "3 doctors".
        return bool(np.isfinite(self.numbers).sum() >= max(words.sum(), 1)) and not is_labels

    @cached_property
    def is_whole(self) -> bool:
        if self._integers is not None or not self.is_numeric or _has_fractions(self.numbers):
            return self._integers is not None
        finite = self.numbers[np.isfinite(self.numbers)]
        return not self.units and bool((finite == np.rint(finite)).all())

    @cached_property
    def groups(self) -> Ints:
        """Equal cells get equal numbers, from 0 in the order of their first rows.

        Letter case and spacing do not count, and 3 is 3.0; but 1.1 is not 1.10.
        """
        if self._integers is not None and not self.is_text:
            return numbered(self._integers)
        codes, spellings = self.spellings
        typed = spellings if self.is_text else as_values(spellings, self.point)
        known: dict[Any, int] = {}
        keys = (
            value if type(value) is int else _plain(text or "")
            for text, value in zip(spellings, typed, strict=True)
        )
        numbers = np.array([known.setdefault(key, len(known)) for key in keys], np.int64)
        return renumbered(codes, numbers)

    @cached_property
    def levels(self) -> int:
        return int(self.groups.max()) + 1

    @cached_property
    def is_repetitive(self) -> bool:
        """Whether it is filled, and its values come up twice or more on average."""
        if self.is_numeric and not self.is_whole and len(self) > 10 * SAMPLE:
            sample = self.numbers[:: len(self) // SAMPLE]
            if len(np.unique(sample)) > 0.9 * len(sample):
                return False
        return not self.is_empty.any() and 2 * self.levels <= len(self)

    @cached_property
    def is_constant(self) -> bool:
        if self.plain_numbers is not None and not (self.numbers == self.numbers[0]).all():
            return False
        return self.levels == 1

    def open_number(self, mark: str) -> int | None:
        """The first row with a number, such as 1,234, in which `mark` may be decimal or not."""
        if self.plain_numbers is not None:
            return None
        rows = self.where(
            lambda t: t and mark in t and all(n.fullmatch(t) for n in NUMBERS.values())
        )
        return int(rows.argmax()) if rows.any() else None


def _cast(cells: pa.Array, kind: type) -> Any:
    """pyarrow casts on one core, so a long column is shared out."""
    values: Any = np.empty(len(cells), kind)

    def fill(start: int) -> None:
        part = cells[start : start + _CAST_AT_ONCE].cast(pa.from_numpy_dtype(kind))
        values[start : start + _CAST_AT_ONCE] = part.to_numpy(zero_copy_only=False)

    if len(cells) <= _CAST_AT_ONCE:
        fill(0)
        return values
    with ThreadPoolExecutor(pa.cpu_count()) as pool:
        list(pool.map(fill, range(0, len(cells), _CAST_AT_ONCE)))
    return values


def _plain(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def _has_fractions(numbers: Floats) -> bool:
    return bool((np.modf(numbers[:SAMPLE])[0] > 0).any())
