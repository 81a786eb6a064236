"""A problem as jobs see it: plain data, from which its source of runs is built."""

import os
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from rsel.base.arrays import Ints
from rsel.base.files import STORED_RUNS
from rsel.base.hashing import digest
from rsel.base.registry import resolve
from rsel.models.base import Model
from rsel.spaces.space import Space
from rsel.store.stores import Store
from rsel.tables.designs import as_columns


class Wanted(NamedTuple):
    """What a question needs of a problem, besides its `output`."""

    further: tuple[str, ...] = ()
    takes_columns: bool = False
    """Whether a name may be a column of the designs."""
    is_plain: bool = True
    """Whether it asks for the one best mean, where an output wins over a column of its name."""
    with_slack: tuple[str | None, ...] = ()
    """The names that were given a δ or a tolerance, and so are random; None is the `output`."""
    pairs: bool = False
    """Whether recorded runs that share a seed are to be paired."""

    def names(self, output: str | None) -> list[str | None]:
        return list(dict.fromkeys([output, *self.further]))


@dataclass
class Problem:
    """A built-in model, a user's simulator or recorded runs."""

    key: str
    goal: str
    size: int
    seconds: float
    """Roughly what a run costs."""
    settings: dict[str, Any]
    model_class: str | None = None
    rows: list[dict[str, Any]] = field(default_factory=list)
    names: list[str] | None = None
    """Those of the designs, if they are scenarios."""
    simulator: dict[str, Any] | None = None
    recorded: list[list[list[float]]] | None = None
    """For each output, each design's runs."""
    others: dict[str, list[list[float | None]]] = field(default_factory=dict)
    """The same of every named output, to be shown."""
    seeds: dict[str, Any] | None = None
    """If its table has seeds: those that the designs have `shared`, and the `next` free one."""
    reading: dict[str, Any] | None = None
    """How its table was read."""
    outputs: list[str | None] = field(default_factory=lambda: [None])
    """What is asked of the runs."""
    columns: dict[str, list[float]] = field(default_factory=dict)
    """What is taken from the designs."""
    space_keys: dict[str, Any] = field(default_factory=dict)
    """If the designs are a space, its arguments. Unless it is small, `rows` are only examples."""

    @cached_property
    def space(self) -> Space | None:
        return Space(**self.space_keys) if self.space_keys else None

    @property
    def unlisted(self) -> Space | None:
        """The space, if it is too large to list."""
        return self.space if self.space_keys and len(self.rows) < self.size else None

    @property
    def runs(self) -> list[list[float]] | None:
        """The recorded runs of the first output."""
        return self.recorded[0] if self.recorded else None

    @property
    def output(self) -> str | None:
        """The name of what is selected on, if it has one."""
        if name := self.settings.get("output"):
            return str(name)
        return self.model.output_names[0] if self.model else (self.reading or {}).get("output")

    @property
    def sign(self) -> float:
        return 1.0 if self.goal == "min" else -1.0

    @cached_property
    def model(self) -> Model | None:
        return self.new_model() if self.model_class else None

    @property
    def store(self) -> Path:
        assert self.simulator
        return Path(self.simulator.get("store") or STORED_RUNS / self.simulator["fingerprint"])

    def use_store(self, store: Store) -> None:
        """From here on, the stages' keys also say whose runs they rest on."""
        assert self.simulator
        self.simulator["store"], self.key = os.path.relpath(store.path), digest(self.key, store.id)
        self.simulator["repeats"] = store.about.get("repeats", True)

    def new_model(self, output: int = 0) -> Model:
        """A model of one output, for one thread: a long run remembers where it stands."""
        assert self.model_class
        settings = {key: value for key, value in self.settings.items() if key != "model"}
        return resolve(self.model_class).parse(settings | {"output": self.outputs[output]})

    def describe(self, designs: Ints) -> dict[str, Any]:
        """Columns that say what `designs` are."""
        if self.model:
            return self.model.describe(designs)
        return as_columns(self.rows, self.names, designs)
