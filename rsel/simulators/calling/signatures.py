"""Reading a function's signature: which arguments take the design, its columns and the seed.

A signature may allow several forms of call. `fitting` tries them in the order given here.
"""

import dis
import inspect
import random
import re
from collections.abc import Callable, Mapping
from inspect import Parameter
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import numpy as np

from rsel.base.errors import suggest
from rsel.base.names import plain_key
from rsel.simulators.addresses import Address, program_seed
from rsel.simulators.calling.return_values import RunFailed

SEED_NAMES = ("seed", "random_seed", "random_state", "rng")
_LABELS = ("name", "label", "design", "scenario", "id", "description", "note", "notes", "comment")
_GENERATOR_NAMES = ("r", "g", "gen", "generator", "prng", "rand", "random", "rs", "stream")
_POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
SeedKind = Literal["a NumPy generator", "a whole number", "a random.Random", "a RandomState"]
GENERATOR: SeedKind = "a NumPy generator"
WHOLE_NUMBER: SeedKind = "a whole number"
_ANNOTATIONS: dict[str, SeedKind] = {
    "int": WHOLE_NUMBER,
    "Generator": GENERATOR,
    "RandomState": "a RandomState",
    "Random": "a random.Random",
}
_SEED_MAKERS: dict[SeedKind, Callable[[int], Any]] = {
    WHOLE_NUMBER: int,
    "a random.Random": random.Random,
    "a RandomState": np.random.RandomState,
}


class Calling(NamedTuple):
    """What a study says of how its function is called."""

    seed_argument: str | None = None
    ignore: tuple[str, ...] = ()
    """Columns that the function need not take."""
    unpassed: tuple[str, ...] = ()
    """Likewise those that the question uses."""


class Form(NamedTuple):
    """One way to call a function. The default is `function(design, rng)`."""

    takes_design: bool = True
    keywords: tuple[tuple[Any, str], ...] = ()
    """Each column that is passed on its own, and its argument."""
    seed: str | int | None = 1
    """The name or the place of the argument that takes the seed."""
    kind: SeedKind = GENERATOR
    left_out: tuple[str, ...] = ()
    needs_proof: bool = False
    """Whether an argument named as a column gets the whole design, and must be seen to want it."""

    def arguments(
        self, design: Any, rng: np.random.Generator, address: Address
    ) -> tuple[tuple[Any, ...], dict[str, Any]]:
        seed = rng if self.kind == GENERATOR else _SEED_MAKERS[self.kind](program_seed(address))
        if self.seed == 1:
            return (design, seed), {}
        named = {name: design[column] for column, name in self.keywords}
        return (design,) * self.takes_design, named | ({str(self.seed): seed} if self.seed else {})

    def shown(self, function: str) -> str:
        parts = ["design"] * self.takes_design + [f"{name}=…" for _, name in self.keywords]
        if self.seed == 1:
            parts.append("rng" if self.kind == GENERATOR else "seed")
        elif self.seed:
            parts.append(f"{self.seed}=…")
        seeded = f"with {self.kind} for each run's seed"
        if not self.seed:
            seeded = "with random and numpy.random seeded for each run"
        left_out = f"; not passed: {', '.join(self.left_out)}" if self.left_out else ""
        return f"{function}({', '.join(parts)}), {seeded}{left_out}"


Reading = list[Form] | RunFailed
"""Forms that differ only in the kind of their seed; or why the function cannot be read so."""


def readings_of(function: Callable[..., Any], design: Any, calling: Calling) -> list[Reading]:
    """The ways in which the function might be meant to be called.

    An argument named as a column gets that column, unless it is seen to want the whole row.
    """
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return [[Form()]]
    columns = list(design) if isinstance(design, Mapping) else []
    arguments = _Arguments(signature, columns, calling)
    if arguments.is_opaque:
        return [[Form()]]
    as_a_pair = [arguments.design_and_rng()] if arguments.fits_design_and_rng else []
    if not arguments.wants_columns:
        if as_a_pair and not arguments.further_columns:
            return [*as_a_pair]
        return [_tried(arguments.design_first), *(as_a_pair if arguments.second_may_draw else [])]
    by_columns = _tried(arguments.by_keywords)
    if as_a_pair and _looks_up_a_column(function, columns):
        return [*as_a_pair, by_columns]
    return [by_columns, *as_a_pair]


def _tried(read: Callable[[], list[Form]]) -> Reading:
    try:
        return read()
    except RunFailed as refusal:
        return refusal


def _looks_up_a_column(function: Any, columns: list[Any]) -> bool:
    """Whether the code has `first_argument["column"]`."""
    code = getattr(function, "__code__", None)
    steps = dis.get_instructions(code) if code and code.co_argcount else ()
    return any(
        load.opname.startswith(("LOAD_FAST", "LOAD_DEREF"))
        and load.argval == code.co_varnames[0]  # type: ignore[union-attr]
        and key.opname == "LOAD_CONST"
        and isinstance(key.argval, str)
        and key.argval in columns
        for load, key in pairwise(steps)
    )


class _Arguments:
    """A function's arguments, matched with the designs' columns."""

    def __init__(self, signature: inspect.Signature, columns: list[Any], calling: Calling) -> None:
        every = list(signature.parameters.values())
        self._signature, self._columns, self._calling = signature, columns, calling
        self._named = {p.name: p for p in every if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)}
        self._positional = [p for p in every if p.kind in _POSITIONAL]
        self._takes_any = any(p.kind == p.VAR_KEYWORD for p in every)
        takes_more = any(p.kind == p.VAR_POSITIONAL for p in every)
        self.is_opaque = takes_more and len(self._positional) < 2
        spelt = {plain_key(name): name for name in self._named}
        self._taken = {c: c if c in self._named else spelt.get(plain_key(c)) for c in columns}
        first = self._positional[0] if self._positional else None
        self._first_is_a_column = bool(first and first.name in self._taken.values())
        self.wants_columns = bool(columns) and not self._is_for_the_design(first)
        seeds = (*SEED_NAMES, calling.seed_argument)
        self.further_columns = tuple((c, n) for c, n in self._taken.items() if n and n not in seeds)

    def _is_for_the_design(self, first: Parameter | None) -> bool:
        if not first or self._first_is_a_column:
            return False
        if first.name in (*SEED_NAMES, self._calling.seed_argument):
            return False
        if first.default is first.empty:
            return True
        return not (isinstance(first.default, int | float | str) or any(self._taken.values()))

    @property
    def fits_design_and_rng(self) -> bool:
        try:
            self._signature.bind(None, None)
        except TypeError:
            return False
        second = self._positional[1]
        if self._calling.seed_argument or (self.wants_columns and not self._first_is_a_column):
            return False
        if second.default is second.empty or second.name in (*SEED_NAMES, *_GENERATOR_NAMES):
            return True
        has_a_seed = any(name in SEED_NAMES for name in self._named)
        return not (has_a_seed or isinstance(second.default, int | float | str))

    @property
    def second_may_draw(self) -> bool:
        """As in `f(design, r)`, where the designs happen to have a column `r`."""
        return len(self._positional) > 1 and self._positional[1].name in _GENERATOR_NAMES

    def design_and_rng(self) -> list[Form]:
        """A generator comes first, as in the first release, unless the annotation asks for int."""
        second = self._positional[1]
        kinds = [GENERATOR]
        if second.name in SEED_NAMES or "seed" in second.name.lower():
            annotated = _annotated(second)
            wants_a_number = WHOLE_NUMBER in annotated and GENERATOR not in annotated
            kinds = list(dict.fromkeys([*([] if wants_a_number else kinds), *_kinds(second)]))
        return [Form(kind=kind, needs_proof=self._first_is_a_column) for kind in kinds]

    def design_first(self) -> list[Form]:
        if not self._positional:
            raise RunFailed(
                "it takes no design; give it an argument for each column of the designs"
            )
        filled = {self._positional[0].name, *(name for _, name in self.further_columns)}
        seed = self._seed_argument(set()) or self._generator_argument(filled)
        self._require_all({*filled, seed})
        return [Form(True, self.further_columns, seed, kind) for kind in self._seed_kinds(seed)]

    def by_keywords(self) -> list[Form]:
        ignored = {plain_key(name) for name in self._calling.ignore}
        keywords = {
            column: name or str(column)
            for column, name in self._taken.items()
            if name or (self._takes_any and plain_key(column) not in ignored)
        }
        filled = set(keywords.values())
        seed = self._seed_argument(filled) or self._generator_argument(filled)
        left_out = tuple(str(column) for column in self._columns if column not in keywords)
        needless = {*ignored, *map(plain_key, self._calling.unpassed), *_LABELS}
        if missing := [column for column in left_out if plain_key(column) not in needless]:
            others = set(self._named) - {*filled, seed}
            hint = f" ({suggest(missing[0], others)})" if others else ""
            raise RunFailed(
                f"it has no argument for the column '{missing[0]}'{hint}; rename the column, or "
                "list it in `ignore`"
            )
        self._require_all({*filled, seed})
        pairs = tuple(keywords.items())
        return [Form(False, pairs, seed, kind, left_out) for kind in self._seed_kinds(seed)]

    def _seed_argument(self, filled: set[str]) -> str | None:
        if keyed := self._calling.seed_argument:
            if keyed not in self._named and not self._takes_any:
                raise RunFailed(
                    f"it has no '{keyed}' for `seed_argument`; {suggest(keyed, self._named)}"
                )
            found = [keyed]
        else:
            found = [name for name in self._named if name in SEED_NAMES]
        if len(found) > 1:
            raise RunFailed(
                f"both '{found[0]}' and '{found[1]}' could take the run's seed; name one in "
                "`seed_argument`"
            )
        if found and found[0] in filled:
            raise RunFailed(
                f"'{found[0]}' could take the run's seed, or the column of that name; remove the "
                "column, or name another argument in `seed_argument`"
            )
        return found[0] if found else None

    def _generator_argument(self, filled: set[str]) -> str | None:
        """One that nothing else fills, and whose annotation or name says that it is a generator."""
        for name, each in self._named.items():
            is_generator = name in _GENERATOR_NAMES or set(_annotated(each)) - {WHOLE_NUMBER}
            if is_generator and name not in filled and each.default is each.empty:
                return name
        return None

    def _seed_kinds(self, name: str | None) -> list[SeedKind]:
        if name is None:
            return [GENERATOR]
        return _kinds(self._named.get(name) or Parameter(name, Parameter.KEYWORD_ONLY))

    def _require_all(self, filled: set[str | None]) -> None:
        for name, each in self._named.items():
            if each.default is each.empty and name not in filled:
                raise RunFailed(
                    f"nothing fills its argument '{name}'; give the designs such a column, or if "
                    "it takes the run's seed, name it in `seed_argument`"
                )


def _annotated(argument: Parameter) -> list[SeedKind]:
    text = "" if argument.annotation is argument.empty else str(argument.annotation)
    words = set(re.findall(r"[A-Za-z]+", text))
    return [kind for word, kind in _ANNOTATIONS.items() if word in words]


def _kinds(argument: Parameter) -> list[SeedKind]:
    """By its annotation or its name. The rest are tried if it asks for a method that one lacks."""
    by_name = GENERATOR if argument.name in ("rng", *_GENERATOR_NAMES) else WHOLE_NUMBER
    first = [*_annotated(argument), by_name][0]
    return [first, *(kind for kind in _ANNOTATIONS.values() if kind not in (first, WHOLE_NUMBER))]
