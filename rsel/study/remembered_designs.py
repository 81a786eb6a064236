"""A designs table as it was last read. Reading one imports pyarrow and pandas, which is slow."""

import hashlib
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from rsel.base.files import RESULTS, read_json, write_json
from rsel.base.hashing import digest, source_digest
from rsel.tables.options import TableOptions


class DesignTable(NamedTuple):
    """The designs in a table."""

    rows: list[dict[str, Any]]
    reading: dict[str, Any]
    """How the table was read."""


# The tables that this process has read, by the file in which each is to be saved.
_unsaved: dict[Path, DesignTable] = {}


def designs_in(path: Path, options: TableOptions) -> DesignTable:
    """Return a table's designs, from the saved copy if the file is unchanged."""
    saved_path = None
    with suppress(OSError, ValueError, KeyError):  # The reader below words any fault better.
        saved_path = _saved_path(path, options)
        saved = read_json(saved_path)
        return DesignTable(saved["rows"], saved["reading"])
    from rsel.tables.design_table import read_designs

    rows, reading = read_designs(path, options)
    if saved_path:
        _unsaved[saved_path] = DesignTable(rows, reading.as_data())
    return DesignTable(rows, reading.as_data())


def remember_designs() -> None:
    """Save the tables that were read. `rsel check` does not, as it leaves results/ alone."""
    while _unsaved:
        saved_path, table = _unsaved.popitem()
        write_json(saved_path, {"format": 1, "rows": table.rows, "reading": table.reading})


def _saved_path(path: Path, options: TableOptions) -> Path:
    """Return the file for a table's copy, named by its content, the options and the reader."""
    with path.open("rb") as file:
        content = hashlib.file_digest(file, "sha256").hexdigest()
    keys = options.model_dump(mode="json", include=set(TableOptions.model_fields))
    key = digest(str(path), content, keys, source_digest("rsel.tables.design_table"))
    return RESULTS / "_stages" / "designs" / key / "rows.json"
