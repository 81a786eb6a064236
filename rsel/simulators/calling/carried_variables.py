"""Reading a model's source for the variables whose earlier values a run may use.

This is the last resort, for a model whose hidden randomness keeps every trial from telling.
"""

import ast
import inspect
import re
import textwrap
import types
from collections.abc import Iterable
from contextlib import suppress
from typing import Literal

from rsel.store.identity.code import parsed

_Use = Literal["read", "reset"]
_WRITING_METHODS = {"append", "extend", "add", "update", "write", "put"}
_LOGGING_FUNCTIONS = {"print", "debug", "info", "warning"}
_IDENTIFIER = re.compile(r"[^\W\d]\w*")


def carried_variables(
    variables: Iterable[str], functions: Iterable[types.FunctionType]
) -> list[str]:
    """Return those of `variables` that `functions` read, and neither clear nor set anew.

    A log is not among them, as it is only written. A variable such as `Model.waits` is looked for
    by its last word.
    """
    trees = []
    for function in functions:
        with suppress(OSError, SyntaxError):
            trees.append(parsed(textwrap.dedent(inspect.getsource(function.__code__))))

    carried = []
    for variable in dict.fromkeys(variables):
        words = _IDENTIFIER.findall(variable)
        if words and _uses_in_all(trees, words[-1]) == {"read"}:
            carried.append(variable)
    return carried


def _uses_in_all(nodes: Iterable[ast.AST], word: str) -> set[_Use]:
    uses: set[_Use] = set()
    for node in nodes:
        uses |= _uses_in(node, word)
    return uses


def _uses_in(node: ast.AST, word: str) -> set[_Use]:
    """Return the ways in which the code under `node` uses the variable called `word`."""
    if isinstance(node, ast.Call):
        return _uses_in_call(node, word)
    if isinstance(node, ast.AugAssign):  # `total += x` only writes to `total`.
        return _uses_in(node.value, word)
    if isinstance(node, ast.Assign):
        uses = _uses_in(node.value, word)
        if not uses and any(_refers_to(target, word) for target in node.targets):
            return {"reset"}
        return uses

    uses = _uses_in_all(ast.iter_child_nodes(node), word)
    if _refers_to(node, word):
        uses.add("read")
    return uses


def _uses_in_call(call: ast.Call, word: str) -> set[_Use]:
    called_name = None
    is_its_method = False
    if isinstance(call.func, ast.Name):
        called_name = call.func.id
    elif isinstance(call.func, ast.Attribute):
        called_name = call.func.attr
        is_its_method = _refers_to(call.func.value, word)

    if called_name in _LOGGING_FUNCTIONS:
        return set()
    if is_its_method and called_name in _WRITING_METHODS:
        return _uses_in_all(call.args, word)

    uses = _uses_in_all(ast.iter_child_nodes(call), word)
    if is_its_method and called_name == "clear":
        uses.add("reset")
    return uses


def _refers_to(node: ast.AST, word: str) -> bool:
    """Return whether `node` is `word`, `something.word` or `something["word"]`."""
    if isinstance(node, ast.Subscript):
        return isinstance(node.slice, ast.Constant) and node.slice.value == word
    return word in (getattr(node, "id", None), getattr(node, "attr", None))
