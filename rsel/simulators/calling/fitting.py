"""Finding, by a function's first run, which of its possible forms is the one that it has."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from rsel.simulators.calling.return_values import RunFailed
from rsel.simulators.calling.signatures import GENERATOR, Form

Attempt = Callable[[Form, Any], Any]
"""A run in that form, with that for its design."""


def fitted(
    forms: Sequence[Form | RunFailed], design: Callable[[], Any], attempt: Attempt
) -> tuple[Form, Any]:
    """The form that fits, and what the function returned in it. `design` gives a fresh copy."""
    failures: list[RunFailed] = []
    is_whole_design = None
    for place, form in enumerate(forms):
        if is_whole_design is False and isinstance(form, Form) and form.is_on_trial:
            continue
        if isinstance(form, RunFailed):
            raise form
        given = _spied(design()) if form.is_on_trial else design()
        try:
            returned = attempt(form, given)
            if not form.is_on_trial or given.was_read:
                return form, returned
            is_whole_design = False
        except RunFailed as failure:
            if form._replace(is_on_trial=False) != Form():
                failure.args = (f"{failure}\n  It was called as {form.shown('f')}.",)
            following = forms[place + 1] if place + 1 < len(forms) else None
            is_same_shape = isinstance(following, Form) and following.seed == form.seed
            if is_same_shape and _blames_the_seed(form, following, failure.__cause__):
                failures.append(failure)
            elif form.is_on_trial and not given.was_read and failure.__cause__:
                is_whole_design, failures = False, []
            else:
                raise (failures[0] if failures and _lacks(failure.__cause__) else failure) from (
                    failure.__cause__
                )
    raise failures[0]


def _lacks(error: BaseException | None) -> bool:
    kind = type(getattr(error, "obj", None)).__name__
    return isinstance(error, AttributeError) and kind in (
        "int",
        "Generator",
        "RandomState",
        "Random",
    )


def _blames_the_seed(form: Form, following: Any, error: BaseException | None) -> bool:
    wants_a_number = form.kind == GENERATOR and following.kind == "a whole number"
    return _lacks(error) or (
        wants_a_number and isinstance(error, TypeError | ValueError | AssertionError)
    )


def _spied(design: Mapping[Any, Any]) -> Any:
    """A copy that notes whether it is read as a mapping."""
    base: Any = (
        type(design)
        if isinstance(design, dict) and type(design).__init__ is dict.__init__
        else dict
    )

    class Design(base):
        was_read = False

        def __getitem__(self, key: Any) -> Any:
            value = super().__getitem__(key)
            self.was_read = True
            return value

        def __iter__(self) -> Iterator[Any]:  # Else `**design` would pass by unseen.
            return super().__iter__()

        def __getattribute__(self, name: str) -> Any:
            if name in ("get", "items", "values", "copy", "pop", "__reduce_ex__"):
                self.was_read = True
            return super().__getattribute__(name)

    return Design(design)
