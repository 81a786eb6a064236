"""Tables written for people and spreadsheets."""

import re
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from rsel.base.files import replacing

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_FAST_ROWS = 50_000


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """Write `table` so that no text in it becomes a spreadsheet formula."""
    table = table.rename(columns=_as_text)
    words = [name for name in table if table[name].dtype.kind == "O"]
    table = table.assign(**{name: table[name].map(_as_text) for name in words})
    with replacing(path) as scratch:
        if len(table) < _FAST_ROWS:
            table.to_csv(scratch, index=False)
        else:
            table = table.astype(dict.fromkeys(words, "string"))
            pyarrow.csv.write_csv(pa.Table.from_pandas(table, preserve_index=False), scratch)


def _as_text(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell
