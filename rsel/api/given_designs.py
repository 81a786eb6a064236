"""What a program may pass as designs: a list, a DataFrame, scenarios by name, or a space."""

import inspect
import itertools
import textwrap
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, is_dataclass
from typing import Any

import pandas as pd

from rsel.base import limits
from rsel.base.errors import RselError, brief
from rsel.base.names import plain_key
from rsel.spaces.columns import Range
from rsel.spaces.formulas import Formulas
from rsel.spaces.range_syntax import looks_like_a_range, names_asked_for
from rsel.spaces.space import Space
from rsel.tables.designs import Row


@dataclass
class GivenDesigns:
    """The designs that a program passed, in one form whichever way they were given."""

    elements: list[Any]
    """All of them; but of a space that is too large to list, only a few examples."""
    keys: list[Any] | None = None
    """Those of scenarios."""
    space: Space | None = None
    derived: list[str] = field(default_factory=list)

    @property
    def names(self) -> list[str] | None:
        return self.keys and list(map(str, self.keys))

    @property
    def count(self) -> int:
        return self.space.designs if self.space else len(self.elements)

    @property
    def unlisted(self) -> Space | None:
        return self.space if self.space and not self.space.is_small else None


def designs_of(
    given: Iterable[Any], formulas: dict[str, Any], simulate: Callable[..., Any] | None
) -> GivenDesigns:
    """Read the `designs` argument of `select`.

    `formulas` has any `derived` and `where`.
    """
    if isinstance(given, Space) and formulas:
        raise RselError(f"{next(iter(formulas))}: belongs to the space; pass it to rsel.Space")
    if isinstance(given, Mapping) and _is_a_space(given, bool(formulas), simulate):
        given = Space(given, **formulas)
    if isinstance(given, Space):
        rows = list(given) if given.is_small else list(map(Row, given.examples()))
        return GivenDesigns(rows, None, given, list(given.region.formulas.derived))
    designs = _listed(given)
    if not formulas:
        return designs
    if not all(isinstance(each, Mapping) for each in designs.elements):
        raise RselError(f"{next(iter(formulas))}: needs designs with columns; make each a dict")
    names = list(dict.fromkeys(str(name) for row in designs.elements for name in row))
    kept = (own := Formulas(names, **formulas)).applied_to(designs.elements)
    keys = designs.keys and [designs.keys[place] for place in kept]
    return GivenDesigns(list(map(Row, kept.values())), keys, None, list(own.derived))


def fields_of(design: Any) -> Mapping[Any, Any]:
    """A design's columns, if it is a mapping, a dataclass or a named tuple."""
    if isinstance(design, Mapping):
        return design
    if is_dataclass(design):
        return {name: getattr(design, name) for name in design.__dataclass_fields__}
    return design._asdict() if hasattr(design, "_asdict") else {}


def _is_a_space(given: Mapping[Any, Any], has_formulas: bool, simulate: Any) -> bool:
    """Else it is scenarios by name, which may have columns called `min` and `max` too."""
    values = list(given.values())
    if any(isinstance(each, Range) for each in values):
        return True
    if any(isinstance(each, Mapping) and not looks_like_a_range(each) for each in values):
        return False
    if has_formulas or not any(map(looks_like_a_range, values)):
        return has_formulas
    asked_for: set[str] = set()
    with suppress(OSError, TypeError, ValueError):
        asked_for |= set(map(plain_key, inspect.signature(simulate).parameters))
        asked_for |= names_asked_for(textwrap.dedent(inspect.getsource(simulate)))
    is_mixed = not all(map(looks_like_a_range, values))
    return is_mixed or set(map(plain_key, given)) <= asked_for - {"min", "max"}


def _listed(given: Iterable[Any]) -> GivenDesigns:
    if isinstance(given, pd.DataFrame):
        return _listed(Row(row) for row in given.rename(columns=str).to_dict("records"))
    if isinstance(given, Mapping):
        if given and all(isinstance(each, list | range) for each in given.values()):
            raise RselError(
                "designs: a mapping of lists may be a grid, or scenarios by name; for a grid, pass "
                "it to rsel.Space, and for scenarios, make each a mapping or a tuple"
            )
        return GivenDesigns(_listed(given.values()).elements, list(given))
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise RselError(
            "designs: should be a list, a DataFrame, scenarios by name or an rsel.Space "
            f"(got {brief(given)})"
        )
    elements = list(itertools.islice(given, limits.TABLE_DESIGNS + 1))
    if not 1 <= len(elements) <= limits.TABLE_DESIGNS:
        raise RselError(f"designs: should hold 1 to {limits.TABLE_DESIGNS:,} designs")
    return GivenDesigns(elements)
