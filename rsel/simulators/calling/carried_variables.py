"""Reading a model's source for the variables whose earlier values a run may use.

This is the last resort, for a model whose hidden randomness keeps every trial from telling.
"""

import ast
import inspect
import re
import textwrap
import types
from collections.abc import Iterable, Iterator
from contextlib import suppress

from rsel.store.identity.code import parsed

_WRITERS = {"append", "extend", "add", "update", "write", "put"}
_REPORTERS = {"print", "debug", "info", "warning"}


def carried(variables: Iterable[str], functions: Iterable[types.FunctionType]) -> list[str]:
    """Those that the code reads, and neither clears nor sets anew. A log is only written."""
    trees = []
    for function in functions:
        with suppress(OSError, SyntaxError):
            trees.append(parsed(textwrap.dedent(inspect.getsource(function.__code__))))
    words = {name: re.findall(r"[^\W\d]\w*", name)[-1:] for name in variables}
    uses = {n: {u for t in trees for w in own for u in _uses(t, w)} for n, own in words.items()}
    return [name for name, found in uses.items() if found == {"read"}]


def _uses(node: ast.AST, word: str) -> Iterator[str]:
    children = list(ast.iter_child_nodes(node))
    if isinstance(node, ast.Call):
        method = getattr(node.func, "attr", None) or getattr(node.func, "id", None)
        is_own = isinstance(node.func, ast.Attribute) and _is(node.func.value, word)
        if is_own and method == "clear":
            yield "reset"
        children = [*node.args] if is_own and method in _WRITERS else children
        children = [] if method in _REPORTERS else children
    elif isinstance(node, ast.AugAssign):
        children = [node.value]
    elif isinstance(node, ast.Assign):
        if any(_is(each, word) for each in node.targets) and not any(_uses(node.value, word)):
            yield "reset"
        children = [node.value]
    elif _is(node, word):
        yield "read"
    for child in children:
        yield from _uses(child, word)


def _is(node: ast.AST, word: str) -> bool:
    if isinstance(node, ast.Subscript):
        return isinstance(node.slice, ast.Constant) and node.slice.value == word
    return word in (getattr(node, "id", None), getattr(node, "attr", None))
