"""Functions and classes named by text.

A name can be stored in a job's file, and keeps what it names out of the
source hash of the module that lists it.
"""

from importlib import import_module
from typing import Any


def name_of(member: Any) -> str:
    return f"{member.__module__}:{member.__qualname__}"


def resolve(name: str) -> Any:
    module, member = name.split(":")
    return getattr(import_module(module), member)
