"""Settings and fixtures that all the tests share."""

import compileall
import gc
import sys

import loky
import pytest
from hypothesis import HealthCheck, settings

from tests.support import ROOT, Folder, preloaded_pool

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
    if hasattr(config, "workerinput"):
        from tests.compile_once import take_turns_at_compiling

        take_turns_at_compiling()
    else:
        # Under PYTHONDONTWRITEBYTECODE, each of hundreds of workers would compile rsel anew.
        compileall.compile_dir(ROOT / "rsel", quiet=2)


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """What is imported here lives to the end, so the garbage collector need never look at it."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.set_threshold(20_000)
        gc.enable()


@pytest.fixture(autouse=True)
def _no_sign_of_a_notebook():
    yield
    assert "ipykernel" not in sys.modules, "every later `rsel.select` would show its progress"


@pytest.fixture
def preloaded_workers(monkeypatch):
    """The workers of `rsel.select` start with the slow imports done, and nothing of the test's.

    They have neither its environment nor its standard streams, so it suits no test of those.
    """
    monkeypatch.setattr(loky, "ProcessPoolExecutor", preloaded_pool())


@pytest.fixture
def folder(tmp_path, request):
    """An empty folder to run commands in."""
    markers = {marker.name for marker in request.node.iter_markers()}
    shows_figures = "figures" in markers or "outside" in markers
    forks_workers = "new_workers" not in markers and "outside" not in markers
    return Folder(tmp_path / "work", shows_figures=shows_figures, forks_workers=forks_workers)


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
