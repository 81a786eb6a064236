"""A column's cells, as text, as numbers and as groups. Long ones never pass through Python."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rsel.base.arrays import Flags, Floats, Ints
from rsel.tables.spelling import MISSING, NUMBERS, are_names, as_values, quantity, tidy

SAMPLE = 1000


@dataclass(eq=False)
class Column:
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
    def plain_numbers(self) -> Floats | None:
        """None unless every cell is empty or a number as a program writes it."""
        cells = self.cells
        try:
            if self.point == ",":
                if pc.any(pc.match_substring(cells, ".")).as_py():
                    return None
                cells = pc.replace_substring(cells, ",", ".")
            cells[:20].cast(pa.float64())  # A cast that fails goes through all cells first.
            return cells.cast(pa.float64()).to_numpy(zero_copy_only=False)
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
            return self.cells.is_null().to_numpy(zero_copy_only=False)
        return self.where(lambda text: text is None)

    def where(self, test: Any) -> Flags:
        """The rows whose text, or None, passes `test`."""
        codes, spellings = self.spellings
        return np.array([bool(test(text)) for text in spellings], bool)[codes]

    @cached_property
    def is_numeric(self) -> bool:
        """Whether most cells are numbers, of those that are neither empty nor marked as missing."""
        if self.plain_numbers is not None:
            return self.cells.null_count < len(self)
        words = np.isnan(self.numbers) & self.where(
            lambda text: text and not MISSING.fullmatch(text)
        )
        is_labels = len(self.units) > 2  # Such as "2 nurses" and "3 doctors".
        return bool(np.isfinite(self.numbers).sum() >= max(words.sum(), 1)) and not is_labels

    @cached_property
    def is_whole(self) -> bool:
        finite = self.numbers[np.isfinite(self.numbers)]
        return self.is_numeric and not self.units and bool((finite == np.rint(finite)).all())

    @cached_property
    def groups(self) -> Ints:
        """Equal cells get equal numbers, from 0 in the order of their first rows.

        Letter case and spacing do not count, and 3 is 3.0; but 1.1 is not 1.10.
        """
        are_counts = self.plain_numbers is not None and self.is_whole and not self.is_text
        if are_counts and np.nanmax(np.abs(self.numbers)) < 2**53 and not self._has_codes:
            return numbered(self.numbers)
        codes, spellings = self.spellings
        typed = spellings if self.is_text else as_values(spellings, self.point)
        known: dict[Any, int] = {}
        keys = (
            value if type(value) is int else " ".join((text or "").casefold().split())
            for text, value in zip(spellings, typed, strict=True)
        )
        return np.array([known.setdefault(key, len(known)) for key in keys], np.int64)[codes]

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

    @property
    def _has_codes(self) -> bool:
        return any(
            len(text or "") > 1 and text[0] == "0" and text[1] != "."
            for text in self.cells[:SAMPLE].to_pylist()
        )


def numbered(values: Any) -> Ints:
    """Equal values get equal numbers, from 0 in the order of their first places."""
    return pc.dictionary_encode(pa.array(values)).indices.to_numpy().astype(np.int64)


def joint_groups(columns: list[Column], within: Ints | None = None) -> Ints:
    parts = [*([] if within is None else [within]), *(column.groups for column in columns)]
    groups = parts[0]
    for part in parts[1:]:
        groups = numbered(groups * (int(part.max()) + 1) + part)
    return groups


def first_rows(groups: Ints) -> Ints:
    """Of groups that are numbered in the order of their first rows."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(groups), prepend=-1))
