"""Settings and fixtures that all the tests share."""

import compileall
import sys

import pytest
from hypothesis import HealthCheck, settings

from tests.support import ROOT, Folder

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


def pytest_configure(config):
    config.addinivalue_line("markers", "figures: its `folder` renders the figures of reports")
    config.addinivalue_line("markers", "new_workers: its `folder` does not fork its workers")
    if not hasattr(config, "workerinput"):
        # Under PYTHONDONTWRITEBYTECODE, each of hundreds of workers would compile rsel anew.
        compileall.compile_dir(ROOT / "rsel", quiet=2)


@pytest.fixture
def folder(tmp_path, request):
    """An empty folder to run commands in."""
    markers = {marker.name for marker in request.node.iter_markers()}
    shows_figures = "figures" in markers or "outside" in markers
    return Folder(tmp_path / "work", shows_figures=shows_figures)


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working directory, from which modules can be imported for this test alone."""
    folder = Folder(tmp_path / "here")
    monkeypatch.chdir(folder.path)
    monkeypatch.syspath_prepend(folder.path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield folder
    for name, module in list(sys.modules.items()):
        if str(vars(module).get("__file__")).startswith(str(tmp_path)):
            del sys.modules[name]
