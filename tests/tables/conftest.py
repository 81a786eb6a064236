"""Fixtures that save a table and read it."""

import pytest

from rsel.tables.design_table import read_designs
from rsel.tables.options import RunOptions, TableOptions
from rsel.tables.runs import read_runs


@pytest.fixture
def saved(tmp_path):
    """Saves text or bytes as a file, and returns its path."""

    def save(content, name="table.csv"):
        if isinstance(content, str):
            content = content.encode()
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content)
        return path

    return save


@pytest.fixture
def designs(saved):
    """Reads a table's content as a list of designs."""

    def read(content, **options):
        rows, _ = read_designs(saved(content), TableOptions(**options))
        return rows

    return read


@pytest.fixture
def runs(saved):
    """Reads a table as {design's values: outputs}, and keeps the reading in `runs.reading`."""

    def read(content_or_path, **options):
        path = content_or_path
        if isinstance(content_or_path, str | bytes):
            path = saved(content_or_path)
        found, reading = read_runs(path, RunOptions(**options))
        read.reading = reading.as_data()
        outputs_by_design = {}
        for row, outputs in zip(found.designs, found.outputs, strict=True):
            values = tuple(row.values())
            design = values if len(values) > 1 else values[0]
            outputs_by_design[design] = outputs.tolist()
        return outputs_by_design

    return read
