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
    """Write a store's runs as CSV, Parquet or a workbook, and give their number."""
    if path.suffix.lower() not in (".csv", ".parquet", ".xlsx"):
        raise RselError(f"{path}: should end in .csv, .parquet or .xlsx")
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
    elif path.suffix.lower() == ".xlsx":
        write_workbook(path, {"runs": table})
    else:
        with replacing(path) as scratch:
            table.astype({n: "string" for n in table if table[n].dtype.kind == "O"}).to_parquet(
                scratch
            )
    return len(table)


def stored_runs(store: Path) -> Iterator[dict[str, Any]]:
    """A row for each stored run: its design, its address and all its outputs."""
    for folder in sorted(store.glob("seed-*")):
        _, seed, *common = folder.name.split("-")
        designs: dict[str, Any] = {}
        runs: dict[tuple[str, int, int], Any] = {}
        for record in Reader(folder).new_records():
            if isinstance(record, dict) and "row" in record:
                designs.setdefault(record["design"], record["row"])
            elif isinstance(record, list):
                design, macroreplication, first, outputs = record
                for run, output in enumerate(outputs, start=first):
                    runs.setdefault((design, macroreplication, run), output)
        for (design, macroreplication, run), output in sorted(runs.items()):
            row = designs.get(design, design)
            address = {"seed": int(seed), "macroreplication": macroreplication + 1, "run": run + 1}
            if common:
                address["common_random_numbers"] = True
            yield merged(
                row if isinstance(row, dict) else {"design": row},
                address,
                output if isinstance(output, dict) else {"value": output},
            )
