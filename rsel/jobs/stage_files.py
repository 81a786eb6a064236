"""States in Parquet, one row per macroreplication. docs/formats.md lists the columns."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from rsel.base.errors import RselError
from rsel.base.files import replacing
from rsel.jobs.layout import FORMAT, Span
from rsel.sampling.measures import Measures
from rsel.sampling.state import State
from rsel.stats.moments import COLUMNS

METADATA = {"rsel_format": str(FORMAT)}
_SCALARS = {
    "selected": pa.int64(),
    "n0": pa.int64(),
    "samples": pa.int64(),
    "spare_runs": pa.int64(),
    "switches": pa.int64(),
    "seconds": pa.float64(),
    "stopped": pa.string(),
}
_ARRAYS = {
    "designs": pa.int64(),
    "drawn": pa.int64(),
    "planning_variances": pa.float64(),
    "active": pa.int64(),
    "lacking": pa.int64(),
    "further": pa.float64(),
    "chosen": pa.int64(),
    "points": pa.float64(),
    "explored": pa.float64(),
    "progress": pa.float64(),
}
_SCHEMA = pa.schema(
    {
        "macroreplication": pa.int64(),
        **_SCALARS,
        "measures": pa.map_(pa.string(), pa.float64()),
        "choice": pa.list_(pa.int64()),
        **{name: pa.list_(kind) for name, kind in _ARRAYS.items()},
        **{name: pa.list_(pa.float64()) for name in COLUMNS},
    },
    metadata=METADATA,
)
_VALUES_A_ROW_GROUP = 50_000

Entry = tuple[int, State, list[int]]
"""A macroreplication, its state, and after `finish` the choice and the rest of its subset."""


def write_states(path: Path, entries: Iterable[Entry]) -> None:
    """Write `entries` as they come, so that memory does not grow with their number."""
    options = {"write_page_checksum": True, "use_dictionary": False, "write_statistics": False}
    with replacing(path) as scratch, pq.ParquetWriter(scratch, _SCHEMA, **options) as writer:
        group: list[Entry] = []
        values = 0
        for entry in entries:
            group.append(entry)
            values += len(entry[1].designs) + 20
            if values >= _VALUES_A_ROW_GROUP:
                writer.write_table(_table(group))
                group, values = [], 0
        if group:
            writer.write_table(_table(group))


def read_states(paths: Iterable[Path], span: Span) -> Iterator[tuple[int, State]]:
    """The states of the macroreplications in `span`, each with its number."""
    for table in read_groups(paths, span):
        columns = {name: table[name].to_pylist() for name in ("macroreplication", *_SCALARS)}
        (lists,) = table.combine_chunks().to_batches()
        arrays = {name: _split(_flat(lists[name]).copy(), lists[name]) for name in _ARRAYS}
        moments = np.column_stack([_flat(lists[name]) for name in COLUMNS])
        arrays["moments"] = _split(moments, lists[COLUMNS[0]])
        measures = table["measures"].to_pylist()
        for row, macroreplication in enumerate(columns.pop("macroreplication")):
            fields: dict[str, Any] = {
                name: values[row] for name, values in (columns | arrays).items()
            }
            yield macroreplication, State(**fields, measures=Measures.from_columns(measures[row]))


def read_groups(
    paths: Iterable[Path], span: Span, columns: list[str] | None = None
) -> Iterator[pa.Table]:
    """The rows of `span`, each once, from files in order whose own spans may overlap."""
    start, stop = span
    for path in paths:
        with readable(path) as file:
            for group in range(file.num_row_groups):
                numbers = file.read_row_group(group, ["macroreplication"], use_threads=False)[0]
                first, end = numbers[0].as_py(), min(numbers[-1].as_py() + 1, stop)
                if first <= start < end:
                    table = file.read_row_group(group, columns, use_threads=False)
                    yield table.slice(start - first, end - start)
                    start = end
    if start < stop:
        raise RselError("a stage file changed during the run; run the same command again")


@contextmanager
def readable(path: Path) -> Iterator[pq.ParquetFile]:
    """Open a stage file. A damaged one is removed, so that it is made again."""
    try:
        with pq.ParquetFile(path, page_checksum_verification=True) as file:
            yield file
    except (pa.ArrowException, OSError) as error:
        if _is_damaged(path):
            path.unlink(missing_ok=True)
            raise RselError(f"{path}: was damaged or missing; run again to make it anew") from None
        cause = "memory ran out" if isinstance(error, MemoryError) else "the fault may pass"
        if isinstance(error, OSError) and error.errno:
            cause = os.strerror(error.errno)
        raise RselError(f"{path}: could not be read just now ({cause}); run again") from None


def _is_damaged(path: Path) -> bool:
    """Only bytes that were read in full, and make no sense, condemn a file."""
    try:
        content = path.read_bytes()
    except (OSError, MemoryError) as error:
        return isinstance(error, FileNotFoundError)
    try:
        file = pq.ParquetFile(pa.BufferReader(content), page_checksum_verification=True)
        for group in range(file.num_row_groups):
            file.read_row_group(group, use_threads=False)
    except (pa.ArrowException, OSError) as error:
        return not isinstance(error, MemoryError)
    return False


def _table(entries: list[Entry]) -> pa.Table:
    numbers, states, choices = zip(*entries, strict=True)
    columns: dict[str, Any] = {"macroreplication": numbers, "choice": choices}
    columns |= {name: [getattr(state, name) for state in states] for name in _SCALARS}
    columns["measures"] = [state.measures.as_columns() for state in states]
    for name in _ARRAYS:
        parts = [getattr(state, name) for state in states]
        columns[name] = pa.ListArray.from_arrays(_offsets(parts), np.concatenate(parts))
    parts = [state.moments for state in states]
    for name, values in zip(COLUMNS, np.concatenate(parts).T, strict=True):
        columns[name] = pa.ListArray.from_arrays(_offsets(parts), values)
    return pa.Table.from_pydict(columns, _SCHEMA)


def _offsets(parts: list[np.ndarray]) -> np.ndarray:
    return np.cumsum([0, *map(len, parts)], dtype=np.int32)


def _flat(lists: pa.ListArray) -> np.ndarray:
    """The values of all `lists`, read-only."""
    return lists.flatten().to_numpy()


def _split(values: np.ndarray, lists: pa.ListArray) -> list[np.ndarray]:
    """`values`, cut where `lists` end."""
    offsets = lists.offsets.to_numpy()
    return [values[start:end] for start, end in pairwise((offsets - offsets[0]).tolist())]
