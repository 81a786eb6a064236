import pytest


@pytest.fixture
def folder(folder, request):
    """Most tests here are about what a command does with its runs, and not how workers start."""
    folder.forks_workers = request.node.get_closest_marker("new_workers") is None
    return folder
