"""Results as an .xlsx workbook: the decision in words, and then a sheet for each table."""

from pathlib import Path
from typing import Any

import pandas as pd

from rsel.base.errors import RselError
from rsel.base.files import read_json
from rsel.report import decision_text
from rsel.tables.writing import read_own_csv, write_workbook

_TABLES = ("designs", "comparisons", "more_runs", "wins", "summary", "published")


def decision_sheet(headline: str, lines: decision_text.Lines, warnings: list[str]) -> pd.DataFrame:
    """The first sheet: the decision in words."""
    rows = [*lines, *(("Warning", text) for text in warnings)]
    return pd.DataFrame(rows, columns=["Decision", headline])


def export_results(folder: Path, path: Path) -> list[str]:
    """Write results/<name>/, of any release, as a workbook; give the names of its sheets."""
    if path.suffix.lower() != ".xlsx":
        raise RselError(f"{path}: results go into a workbook; give a name that ends in .xlsx")
    sheets = {}
    if (folder / "decision.json").exists():
        sheets["decision"] = _in_words(read_json(folder / "decision.json"))
    files = {name: folder / f"{name}.csv" for name in _TABLES}
    sheets |= {name: read_own_csv(file) for name, file in files.items() if file.exists()}
    write_workbook(path, sheets)
    return list(sheets)


def _in_words(decision: dict[str, Any]) -> pd.DataFrame:
    """From the keys that every release's decision.json has."""
    designs = decision.get("chosen_designs", [decision["design"]])
    names = [", ".join(f"{key}={value}" for key, value in each.items()) for each in designs]
    lines = [("Promise", decision["guarantee"]), ("Runs", f"{decision['samples']:,}")]
    return decision_sheet("; ".join(names) or "no design", lines, decision["warnings"])
