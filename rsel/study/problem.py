"""A problem as jobs see it: plain data, from which its source of observations is built."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from rsel.base.arrays import Ints
from rsel.base.hashing import digest
from rsel.base.registry import resolve
from rsel.models.base import Model
from rsel.store.archive import Store

# Beside results/ and not in it, so that deleting results costs no run.
OBSERVATIONS = Path("rsel-observations")


@dataclass
class Problem:
    """A built-in model, a user's simulator or recorded runs."""

    key: str
    goal: str
    size: int
    seconds: float
    """Roughly what an observation costs."""
    settings: dict[str, Any]
    model_class: str | None = None
    rows: list[dict[str, Any]] = field(default_factory=list)
    simulator: dict[str, Any] | None = None
    runs: list[list[float]] | None = None
    reading: dict[str, Any] | None = None
    """How its table was read."""

    @property
    def sign(self) -> float:
        return 1.0 if self.goal == "min" else -1.0

    @cached_property
    def model(self) -> Model | None:
        return self.new_model() if self.model_class else None

    @property
    def store(self) -> Path:
        assert self.simulator
        return OBSERVATIONS / self.simulator.get("store", self.simulator["fingerprint"])

    def use_store(self, store: Store) -> None:
        """From here on, the stages' keys also say whose runs they rest on."""
        assert self.simulator
        self.simulator["store"], self.key = store.path.name, digest(self.key, store.id)
        self.simulator["repeats"] = store.about.get("repeats", True)

    def new_model(self) -> Model:
        """A model for one thread: a long run remembers where it stands."""
        assert self.model_class
        settings = {key: value for key, value in self.settings.items() if key != "model"}
        return resolve(self.model_class).parse(settings)

    def describe(self, designs: Ints) -> dict[str, Any]:
        """Columns that say what `designs` are."""
        if self.model:
            return self.model.describe(designs)
        return {
            name: np.fromiter((self.rows[design][name] for design in designs), object)
            for name in self.rows[0]
        }
