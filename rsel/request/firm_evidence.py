"""What settles whether `{lean: {min: 1, max: 5}, safe: {min: 2, max: 9}}` is ranges or scenarios.

Ranges give designs with the columns lean and safe, and scenarios give the columns min and max.
So it is settled if a formula or the simulator itself takes the one kind, and not the other.
"""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from rsel.base.names import plain_key
from rsel.request.own_names import OwnNames

ENDS = frozenset({"min", "max"})
_QUOTED_TEXT = re.compile(r"'[^']*'|\"[^\"]*\"")
# A name that is not called: the second of the two in max(a, 1) <= max.
_VARIABLE = re.compile(r"\b[^\W\d]\w*\b(?!\s*\()")


def settled_as_ranges(
    keys: Iterable[str], own: OwnNames, formulas: Mapping[str, Any]
) -> bool | None:
    """Return True for ranges, False for scenarios, and None if nothing firm settles it.

    `keys` are those of the mapping, and `formulas` has any `derived` and `where`.
    """
    columns = set(map(plain_key, keys))
    variables = variables_in(formulas)
    if variables & (columns - ENDS):
        return True
    if variables & (ENDS - columns):
        return False
    taken_columns = own.taken_of(columns)
    taken_ends = own.taken_of(ENDS)
    if taken_ends and not taken_columns:
        return False
    if taken_columns == columns and not taken_ends:
        return True
    return None


def variables_in(formulas: Any) -> set[str]:
    """Return the names of the columns that some formulas use, of those that are given as text."""
    if isinstance(formulas, str):
        return set(map(plain_key, _VARIABLE.findall(_QUOTED_TEXT.sub("", formulas))))
    if isinstance(formulas, Mapping):
        formulas = list(formulas.values())
    variables: set[str] = set()
    if isinstance(formulas, list | tuple):
        for formula in formulas:
            variables |= variables_in(formula)
    return variables
