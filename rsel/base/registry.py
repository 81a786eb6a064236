"""Functions and classes named as "module:name", so that they are imported only when used.

A name can be stored in a job's file, and keeps what it names out of the
source hash of the module that lists it.
"""

from importlib import import_module
from typing import Any


def name_of(member: Any) -> str:
    """Return the "module:name" from which `resolve` finds a function or class again."""
    return f"{member.__module__}:{member.__qualname__}"


def resolve(name: str) -> Any:
    """Import the function or class that "module:name" stands for."""
    module, member = name.split(":")
    return getattr(import_module(module), member)
