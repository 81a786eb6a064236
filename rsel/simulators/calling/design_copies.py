"""A copy of the design for each run, so that no run alters the next."""

import copy
from typing import Any, NamedTuple

from rsel.simulators.calling.return_values import RunFailed
from rsel.store.identity.object_graph import ATOMS, GLOBAL_GENERATORS, ObjectGraph
from rsel.tables.designs import Row

_FLAT = (Row, dict, list, tuple)


class _Plan(NamedTuple):
    kept: dict[int, Any]
    """The parts that all copies share."""
    generators: list[tuple[str, Any]]
    guarded: list[Any]
    """The shared parts that no run may alter, as `digest` describes them."""
    digest: str


class DesignCopies:
    """Copies designs for runs, and notices when a run alters one that cannot be copied.

    `known` holds, by id, the objects that the simulator reaches without being given them.

    It may test a design against those with `is`, or look it up among them, which a copy would fail.
    """

    def __init__(self, known: dict[int, Any]) -> None:
        self._known = known
        self._plans: dict[int, _Plan] = {}

    def of(self, design: Any) -> Any:
        kind = type(design)
        if kind in ATOMS:
            return design
        if kind in _FLAT and id(design) not in self._known:
            values = design.values() if isinstance(design, dict) else design
            if ATOMS.issuperset(map(type, values)):
                return kind(design)
        if id(design) not in self._plans:
            self._plans[id(design)] = self._plan(design)
        return copy.deepcopy(design, dict(self._plans[id(design)].kept))

    def generators_in(self, design: Any) -> list[tuple[str, Any]]:
        return plan.generators if (plan := self._plans.get(id(design))) else []

    def require_unaltered(self, design: Any, call: int) -> None:
        """Look after calls 1, 2, 4, 8 and so on, as a large design takes long to read."""
        plan = self._plans.get(id(design))
        if plan and plan.guarded and not call & (call + 1) and _digest(plan.guarded) != plan.digest:
            raise RunFailed(
                "it altered its design, which rsel could not give it a copy of; "
                "work on a copy of your own, or keep to plain values as designs"
            )

    def _plan(self, design: Any) -> _Plan:
        graph = ObjectGraph(design, "design", "data")
        guarded = [
            part
            for part in graph.objects.values()
            if id(part) in self._known
            and (part is design or type(part).__eq__ is object.__eq__)
            and not callable(part)
        ]
        # A copy of a generator would give each run the same numbers.
        fixtures = [part for _, part in graph.generators + graph.unreadable]
        kept = {id(p): p for p in (*guarded, *fixtures, *graph.tools, *GLOBAL_GENERATORS)}
        try:
            copy.deepcopy(design, dict(kept))
        except Exception:  # Each class refuses in its own way.
            kept, guarded = {id(design): design}, [design]
        return _Plan(kept, graph.generators, guarded, _digest(guarded))


def _digest(parts: list[Any]) -> str:
    return ObjectGraph(parts, "design", "data").digest
