"""Tables written for people and spreadsheets."""

import re
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from rsel.base.errors import RselError
from rsel.base.files import replacing
from rsel.sampling.archive import stored_runs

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


def export_observations(store: Path, path: Path) -> int:
    """Write a store's runs as CSV or Parquet, and give their number."""
    if path.suffix.lower() not in (".csv", ".parquet"):
        raise RselError(f"{path}: should end in .csv or .parquet")
    # A folder of stores that holds just one can stand for it.
    inner = [about.parent for about in store.glob("*/simulator.json")]
    if len(inner) > 1:
        raise RselError(f"{store}: holds several simulators' runs; name one, such as {inner[0]}")
    table = pd.DataFrame(stored_runs(inner[0] if inner else store))
    if table.empty:
        raise RselError(
            f"{store}: holds no runs of the simulator as it is now; run the study first"
        )
    if path.suffix.lower() == ".csv":
        write_csv(path, table)
    else:
        with replacing(path) as scratch:
            table.astype({n: "string" for n in table if table[n].dtype.kind == "O"}).to_parquet(
                scratch
            )
    return len(table)


def _as_text(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell
