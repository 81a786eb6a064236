"""`scipy.special`, imported on first use: it takes as long as pandas, and many runs need none."""

from importlib import import_module
from typing import Any


def __getattr__(name: str) -> Any:
    if name.startswith("_"):
        raise AttributeError(name)
    globals()[name] = getattr(import_module("scipy.special"), name)
    return globals()[name]
