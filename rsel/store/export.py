"""A store's runs as one table."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from rsel.base.errors import RselError
from rsel.base.files import replacing
from rsel.base.names import merged
from rsel.store.run_files import Reader
from rsel.tables.writing import write_csv, write_workbook


def export_runs(store: Path, path: Path) -> int:
    """Write a store's runs to `path` as CSV, Parquet or a workbook, and return their number."""
    suffix = path.suffix.lower()
    if suffix not in (".csv", ".parquet", ".xlsx"):
        raise RselError(f"{path}: should end in .csv, .parquet or .xlsx")
    table = pd.DataFrame(_rows_of_store(_single_store(store)))
    if table.empty:
        raise RselError(
            f"{store}: holds no runs of the simulator as it is now; run the study first"
        )
    if suffix == ".csv":
        write_csv(path, table)
    elif suffix == ".xlsx":
        write_workbook(path, {"runs": table})
    else:
        _write_parquet(path, table)
    return len(table)


def _single_store(folder: Path) -> Path:
    """Return the store that `folder` stands for: the only store inside it, or else itself."""
    stores = [about.parent for about in folder.glob("*/simulator.json")]
    if len(stores) > 1:
        raise RselError(f"{folder}: holds several simulators' runs; name one, such as {stores[0]}")
    if stores:
        return stores[0]
    return folder


def _write_parquet(path: Path, table: pd.DataFrame) -> None:
    # A Parquet column has one type, so columns of mixed objects are written as text.
    as_text = {name: "string" for name in table if table[name].dtype.kind == "O"}
    with replacing(path) as scratch:
        table.astype(as_text).to_parquet(scratch)


def _rows_of_store(store: Path) -> Iterator[dict[str, Any]]:
    """Yield a row for each stored run: its design, its address and all its outputs."""
    for folder in sorted(store.glob("seed-*")):
        yield from _rows_of_seed(folder)


def _rows_of_seed(folder: Path) -> Iterator[dict[str, Any]]:
    """Yield the rows of a folder such as seed-1 or seed-1-common. Numbers count from 1."""
    _, seed, *common_suffix = folder.name.split("-")
    designs: dict[str, Any] = {}
    outputs_by_run: dict[tuple[str, int, int], Any] = {}
    # Where a design or a run was stored twice, the first record counts.
    for record in Reader(folder).new_records():
        if isinstance(record, list):
            key, macroreplication, first_run, outputs = record
            for run, output in enumerate(outputs, start=first_run):
                outputs_by_run.setdefault((key, macroreplication, run), output)
        elif "row" in record:
            designs.setdefault(record["design"], record["row"])

    for (key, macroreplication, run), output in sorted(outputs_by_run.items()):
        design = designs.get(key, key)  # The key stands in if the design's line was damaged.
        address = {"seed": int(seed), "macroreplication": macroreplication + 1, "run": run + 1}
        if common_suffix:
            address["common_random_numbers"] = True
        yield merged(_as_columns(design, "design"), address, _as_columns(output, "value"))


def _as_columns(value: Any, name: str) -> dict[str, Any]:
    """Return a mapping as it is, and any other value as one column called `name`."""
    if isinstance(value, dict):
        return value
    return {name: value}
