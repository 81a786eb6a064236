"""Finding, by a function's first run, which of its possible forms is the one that it has."""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from rsel.simulators.calling.return_values import RunFailed
from rsel.simulators.calling.signatures import GENERATOR, WHOLE_NUMBER, Form, Reading
from rsel.store.identity.code import is_library

Attempt = Callable[[Form, Callable[[Any, Any], Any]], Any]
"""Makes a run in that form, passing its design and its generator through the function given."""
_SEED_TYPES = ("int", "Generator", "_NotingGenerator", "RandomState", "Random")


def fitted(
    readings: Sequence[Reading], attempt: Attempt, used_rng: Callable[[], bool]
) -> tuple[Form, Any]:
    """The form that fits, and what the function returned in it."""
    failures: list[RunFailed] = []
    for reading in readings:
        if isinstance(reading, RunFailed):
            failures.append(reading)
            continue
        uses = _Uses()
        try:
            form, returned = _with_a_fitting_seed(reading, attempt, uses, used_rng)
        except RunFailed as failure:
            # A timeout says nothing of the form, and a design read by key shows this one is right.
            if uses.read_by_key or not failure.__cause__:
                raise
            failures.append(failure)
            continue
        if not form.needs_proof or uses.as_a_mapping:
            return form, returned
    refusals = [each for each in readings if isinstance(each, RunFailed)]
    raise (refusals or failures)[0]


def _with_a_fitting_seed(
    forms: Sequence[Form], attempt: Attempt, uses: "_Uses", used_rng: Callable[[], bool]
) -> tuple[Form, Any]:
    """`forms` differ only in the kind of their seed."""
    failures: list[RunFailed] = []
    for form, following in zip(forms, [*forms[1:], None], strict=True):
        may_want_a_number = form.kind == GENERATOR and bool(
            following and following.kind == WHOLE_NUMBER
        )
        try:
            returned = attempt(form, uses.noting(form.needs_proof, may_want_a_number))
        except RunFailed as failure:
            if form != Form():
                failure.args = (f"{failure}\n  It was called as {form.shown('f')}.",)
            failures.append(failure)
            cause = failure.__cause__
            is_refused = isinstance(cause, TypeError | ValueError | AssertionError)
            if not _lacks_a_method(cause) and not (
                may_want_a_number and cause and (is_refused or uses.seed_as_text)
            ):
                raise
            continue
        # A generator's text, which is the same in every run, was handed on as the seed.
        if not (may_want_a_number and uses.seed_as_text and not used_rng()):
            return form, returned
    raise failures[0]


def _lacks_a_method(error: BaseException | None) -> bool:
    return isinstance(error, AttributeError) and type(error.obj).__name__ in _SEED_TYPES


class _Uses:
    """How a function used its design and its generator."""

    read_by_key = read_whole = tested = seed_as_text = False

    @property
    def as_a_mapping(self) -> bool:
        """Copying or printing a value and then testing it for truth is done to a column too."""
        return self.read_by_key or (self.read_whole and not self.tested)

    def noting(self, design: bool, seed: bool) -> Callable[[Any, Any], Any]:
        return lambda row, rng: (
            _noting_design(row, self) if design else row,
            _NotingGenerator(rng.bit_generator, self) if seed else rng,
        )


class _NotingGenerator(np.random.Generator):
    def __init__(self, bits: Any, uses: _Uses) -> None:
        super().__init__(bits)
        self._uses = uses

    def spawn(self, n_children: int) -> Any:
        return np.random.Generator(self.bit_generator).spawn(n_children)

    def __str__(self) -> str:
        self._uses.seed_as_text = True
        return str(np.random.Generator(self.bit_generator))


def _noting_design(design: Mapping[Any, Any], uses: _Uses) -> Any:
    is_plain_dict = isinstance(design, dict) and type(design).__init__ is dict.__init__
    base: Any = type(design) if is_plain_dict else dict

    class Design(base):
        def __getitem__(self, key: Any) -> Any:
            value = super().__getitem__(key)
            uses.read_by_key = True
            return value

        def __iter__(self) -> Iterator[Any]:  # Else `**design` would pass by unseen.
            return super().__iter__()

        def __bool__(self) -> bool:
            uses.tested |= not is_library(sys._getframe(1).f_code.co_filename)
            return True

        def __getattribute__(self, name: str) -> Any:
            uses.read_by_key |= name in ("get", "pop")
            uses.read_whole |= name in ("items", "values", "copy", "__reduce_ex__")
            return super().__getattribute__(name)

    return Design(design)
