"""A file's cells as text, before anything is known of their meaning."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path

import numpy as np
import pyarrow as pa

from rsel.base import limits
from rsel.base.arrays import Ints
from rsel.base.errors import RselError


@dataclass
class Grid:
    """The columns of one file, with any titles and header still among the cells."""

    columns: list[pa.Array]
    """Strings, with null for an empty cell."""
    lines: Ints
    """The number of each row, as an editor or a spreadsheet shows it."""
    delimiter: str | None = None
    """None for a file whose cells have types."""
    text_columns: set[int] = field(default_factory=set)
    """Those that such a file holds as text."""
    has_header: bool = False
    """Whether the file's format says that the first row is the header."""

    @classmethod
    def of_rows(cls, lines: Sequence[int], rows: Sequence[Sequence[str | None]]) -> "Grid":
        columns = [
            pa.array([c or None for c in cells], pa.string()) for cells in zip_longest(*rows)
        ]
        return cls(columns, np.array(lines, np.int64))


@dataclass
class Room:
    """What a table may still take up; several files share it."""

    designs_only: bool
    cells: int = limits.TABLE_CELLS
    size: int = limits.TABLE_BYTES
    rows: int = 0

    def take(self, path: Path, rows: int, cells: int) -> None:
        self.cells, self.rows = self.cells - cells, self.rows + rows
        if self.cells < 0:
            raise RselError(f"{path}: is past the limit of {limits.TABLE_CELLS:,} cells; split it")
        if self.designs_only and self.rows > limits.TABLE_DESIGNS + 1:
            raise RselError(
                f"{path}: gives {self.rows - 1:,} designs; give 1 to {limits.TABLE_DESIGNS:,}"
            )
