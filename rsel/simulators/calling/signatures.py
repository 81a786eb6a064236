"""The ways in which a Python function may want a design and a seed; see docs/simulators.md."""

import inspect
import random
from collections.abc import Callable, Mapping
from inspect import Parameter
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


class Calling(NamedTuple):
    """What a study says of how its function is called."""

    seed_argument: str | None = None
    ignore: tuple[str, ...] = ()
    """Columns that the function need not take."""
    spare: tuple[str, ...] = ()
    """Likewise those that the question uses."""


class Form(NamedTuple):
    keywords: dict[Any, str] | None = None
    """The argument that takes each column; None if the whole design goes first."""
    seed: str | int | None = 1
    """The name or the place of the argument that takes the seed."""
    kind: SeedKind = GENERATOR
    left_out: tuple[str, ...] = ()
    is_on_trial: bool = False
    """Whether its first argument has a column's name, and so may want just that column."""

    def arguments(
        self, design: Any, rng: np.random.Generator, address: Address
    ) -> tuple[tuple[Any, ...], dict[str, Any]]:
        seed = rng if self.kind == GENERATOR else self._seed(address)
        if self.seed == 1:
            return (design, seed), {}
        named = {str(self.seed): seed} if self.seed else {}
        if self.keywords is None:
            return (design,), named
        return (), {name: design[column] for column, name in self.keywords.items()} | named

    def shown(self, function: str) -> str:
        parts = ["design"] if self.keywords is None else [f"{n}=…" for n in self.keywords.values()]
        parts += ["seed" if self.seed == 1 else f"{self.seed}=…"] * bool(self.seed)
        if self._replace(is_on_trial=False) == Form():
            return f"{function}(design, rng)"
        seeded = f"with {self.kind} for each run's seed"
        if not self.seed:
            seeded = "with random and numpy.random seeded for each run"
        left_out = f"; not passed: {', '.join(self.left_out)}" if self.left_out else ""
        return f"{function}({', '.join(parts)}), {seeded}{left_out}"

    def _seed(self, address: Address) -> Any:
        makers: dict[str, Any] = {
            "a random.Random": random.Random,
            "a RandomState": np.random.RandomState,
        }
        return makers.get(self.kind, int)(program_seed(address))


def forms_of(function: Callable[..., Any], design: Any, calling: Calling) -> list[Form | RunFailed]:
    """The readings to try in turn. `function(design, rng)` comes first wherever it may be meant."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return [Form()]
    reading = _Signature(signature, list(design) if isinstance(design, Mapping) else [], calling)
    if reading.is_opaque:
        return [Form()]
    forms: list[Form | RunFailed] = [*reading.design_and_rng()]
    if not forms or reading.first_is_a_column:
        try:
            forms += reading.by_keywords() if reading.wants_columns else reading.design_first()
        except RunFailed as refusal:
            forms.append(refusal)
    return forms


class _Signature:
    def __init__(self, signature: inspect.Signature, columns: list[Any], calling: Calling) -> None:
        every = list(signature.parameters.values())
        self._signature, self._columns, self._calling = signature, columns, calling
        self._named = {p.name: p for p in every if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)}
        self._positional = [p for p in every if p.kind in _POSITIONAL]
        self._takes_any = any(p.kind == p.VAR_KEYWORD for p in every)
        self.is_opaque = len(self._positional) < 2 and any(
            p.kind == p.VAR_POSITIONAL for p in every
        )
        spelt = {plain_key(name): name for name in self._named}
        self._taken = {c: c if c in self._named else spelt.get(plain_key(c)) for c in columns}
        first = self._positional[0] if self._positional else None
        self.first_is_a_column = bool(first and first.name in self._taken.values())
        takes_a_design = (
            first
            and not self.first_is_a_column
            and (first.default is first.empty or not isinstance(first.default, int | float | str))
        )
        takes_others = first and first.default is not first.empty and any(self._taken.values())
        is_seed = first and first.name in (*SEED_NAMES, calling.seed_argument)
        self.wants_columns = bool(columns and (not takes_a_design or takes_others or is_seed))

    def design_and_rng(self) -> list[Form]:
        try:
            self._signature.bind(None, None)
        except TypeError:
            return []
        second, keyed = self._positional[1], self._calling.seed_argument
        has_another = any(name in SEED_NAMES for name in self._named if name != second.name)
        is_plausible = second.default is second.empty or second.name in SEED_NAMES
        is_plausible |= second.name in _GENERATOR_NAMES or not (
            has_another or isinstance(second.default, int | float | str)
        )
        is_meant = self.first_is_a_column or not self.wants_columns
        if keyed or not (is_plausible and is_meant):
            return []
        kinds = dict.fromkeys(
            [GENERATOR, *_kinds(second)] if second.name in SEED_NAMES else [GENERATOR]
        )
        return [Form(kind=kind, is_on_trial=self.first_is_a_column) for kind in kinds]

    def design_first(self) -> list[Form]:
        if not self._positional:
            raise RunFailed(
                "it takes no design; give it an argument for each column of the designs"
            )
        seed = self._seed_argument(set())
        self._require_all({self._positional[0].name, seed})
        return [Form(None, seed, kind) for kind in self._seed_kinds(seed)]

    def by_keywords(self) -> list[Form]:
        ignored = {plain_key(name) for name in self._calling.ignore}
        keywords = {
            column: name or str(column)
            for column, name in self._taken.items()
            if name or (self._takes_any and plain_key(column) not in ignored)
        }
        seed = self._seed_argument(set(keywords.values()))
        left_out = [str(column) for column in self._columns if column not in keywords]
        for column in (
            c
            for c in left_out
            if plain_key(c) not in {*ignored, *map(plain_key, self._calling.spare), *_LABELS}
        ):
            others = set(self._named) - {*keywords.values(), seed}
            hint = f" ({suggest(column, others)})" if others else ""
            raise RunFailed(
                f"it has no argument for the column '{column}'{hint}; rename the column, or list "
                "it in `ignore`"
            )
        self._require_all({*keywords.values(), seed})
        return [Form(keywords, seed, kind, tuple(left_out)) for kind in self._seed_kinds(seed)]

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


def _kinds(argument: Parameter) -> list[SeedKind]:
    """By its annotation or its name. The rest are tried if it asks for a method that one lacks."""
    annotation = "" if argument.annotation is argument.empty else str(argument.annotation)
    kinds: list[SeedKind] = ["a whole number", GENERATOR, "a RandomState", "a random.Random"]
    words = ("int", "Generator", "RandomState", "Random")
    by_name = kinds[argument.name in ("rng", *_GENERATOR_NAMES)]
    first = next(
        (kind for kind, word in zip(kinds, words, strict=True) if word in annotation), by_name
    )
    return [first, *(kind for kind in kinds[1:] if kind != first)]
