"""A designs table as it was last read. Reading one imports pyarrow and pandas, which is slow."""

import hashlib
from contextlib import suppress
from pathlib import Path
from typing import Any

from rsel.base.files import RESULTS, read_json, write_json
from rsel.base.hashing import digest, source_digest
from rsel.tables.options import TableOptions

Designs = tuple[list[dict[str, Any]], dict[str, Any]]
"""The rows, and how they were read."""
_unsaved: dict[Path, Designs] = {}


def designs_in(path: Path, options: TableOptions) -> Designs:
    """A table's designs and how it was read, from the saved copy if the file is unchanged."""
    copy = None
    with suppress(OSError, ValueError, KeyError), path.open("rb") as file:
        content = hashlib.file_digest(file, "sha256").hexdigest()
        keys = options.model_dump(mode="json", include=set(TableOptions.model_fields))
        key = digest(str(path), content, keys, source_digest("rsel.tables.design_table"))
        copy = RESULTS / "_stages" / "designs" / key / "rows.json"
        return (stored := read_json(copy))["rows"], stored["reading"]
    from rsel.tables.design_table import read_designs

    rows, reading = read_designs(path, options)
    if copy:
        _unsaved[copy] = rows, reading.as_data()
    return rows, reading.as_data()


def remember_designs() -> None:
    """Save the tables that were read. `rsel check` does not, as it leaves results/ alone."""
    while _unsaved:
        copy, (rows, reading) = _unsaved.popitem()
        write_json(copy, {"format": 1, "rows": rows, "reading": reading})
