import pytest

from rsel.tables.design_table import read_designs
from rsel.tables.options import RunOptions, TableOptions
from rsel.tables.runs import read_runs


@pytest.fixture
def saved(tmp_path):
    def save(content, name="table.csv"):
        (path := tmp_path / name).parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def designs(saved):
    return lambda content, **options: read_designs(saved(content), TableOptions(**options))[0]


@pytest.fixture
def runs(saved):
    """Reads a table as {design's values: outputs}, and keeps the reading in `runs.reading`."""

    def read(content, **options):
        path = saved(content) if isinstance(content, str | bytes) else content
        found, reading = read_runs(path, RunOptions(**options))
        read.reading = reading.as_data()
        names = [
            tuple(row.values()) if len(row) > 1 else next(iter(row.values()))
            for row in found.designs
        ]
        return dict(zip(names, (outputs.tolist() for outputs in found.outputs), strict=True))

    return read
