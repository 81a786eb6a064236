"""What a simulator is certain to take from a design.

That is a command's placeholders, a function's arguments, and what the function itself looks up
in them. Unlike a name somewhere in the model's files, it is firm evidence of what the designs mean.
"""

import ast
import inspect
import textwrap
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from rsel.base.names import plain_key

_SEED_NAMES = ("seed", "random_seed", "random_state", "rng")
_ARITHMETIC = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.FloorDiv, ast.Pow)
_ORDERINGS = (ast.Lt, ast.LtE, ast.Gt, ast.GtE)
KeyPath = tuple[str, ...]


@dataclass
class OwnNames:
    """The names that a simulator takes from a design, all as `plain_key` spells them."""

    required: set[str] = field(default_factory=set)
    """Its placeholders, or its arguments that have no default."""
    optional: set[str] = field(default_factory=set)
    """Its arguments that have one."""
    first: str | None = None
    """Its first argument, if that is required and is not the seed. It may get the whole design."""
    lookups: set[KeyPath] = field(default_factory=set)
    """What it looks up: ("delay",) and ("delay", "min"), in design["delay"]["min"]."""
    numbers: set[KeyPath] = field(default_factory=set)
    """What it does arithmetic with: ("tills",), in 10 * tills."""

    def taken_of(self, columns: Iterable[str]) -> set[str]:
        """Return those of a design's `columns` that the simulator takes."""
        names = set(map(plain_key, columns))
        taken = {name for name in names if name in self.required or (name,) in self.lookups}
        # In f(design, rng, max=10), the default is more likely a setting of the model's own.
        if self.first is None or self.first in names:
            taken |= names & self.optional
        return taken

    def looks_into(self, column: str) -> bool:
        """Return whether it looks up a key in that column's value, which is then no number."""
        return any(len(path) > 1 and path[0] == plain_key(column) for path in self.lookups)


def own_names_in_file(source: bytes, function_name: str) -> OwnNames:
    """Return the names of a function that a file defines with `def`. The file is not run."""
    for node in reversed(ast.parse(source).body):
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef) and node.name == function_name:
            return _own_names(node)
    return OwnNames()


def own_names_of(function: Callable[..., Any] | None) -> OwnNames:
    """Return the names of a loaded function, as far as its signature and source can be had."""
    if function is None:
        return OwnNames()
    names = OwnNames()
    with suppress(OSError, TypeError, SyntaxError):
        tree = ast.parse(textwrap.dedent(inspect.getsource(function)))
        lambdas = [node for node in ast.walk(tree) if isinstance(node, ast.Lambda)]
        if getattr(function, "__name__", "") == "<lambda>":
            if len(lambdas) == 1:  # The source is the whole line, which may have others.
                return _own_names(lambdas[0])
        elif isinstance(tree.body[0], ast.FunctionDef) and not inspect.ismethod(function):
            return _own_names(tree.body[0])
    with suppress(TypeError, ValueError):
        for index, parameter in enumerate(inspect.signature(function).parameters.values()):
            if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
                continue
            name = plain_key(parameter.name)
            if parameter.default is not parameter.empty:
                names.optional.add(name)
                continue
            names.required.add(name)
            if index == 0 and name not in _SEED_NAMES:
                names.first = name
    return names


def _own_names(function: ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda) -> OwnNames:
    names = _names_in_signature(function.args)
    body = function.body if isinstance(function.body, list) else [function.body]
    nodes: list[ast.AST] = []
    for statement in body:
        nodes += ast.walk(statement)

    arguments = names.required | names.optional
    whole_designs = {names.first}
    if function.args.kwarg:
        whole_designs.add(plain_key(function.args.kwarg.arg))
    rebound = _rebound_names(nodes)

    def paths_in_design(node: ast.AST) -> set[KeyPath]:
        """An argument may be a column or the whole design, so a node may have two paths."""
        path = _path_of(node)
        paths: set[KeyPath] = set()
        if not path or path[0] in rebound:
            return paths
        if path[0] in arguments:
            paths.add(path)
        if path[0] in whole_designs and len(path) > 1:
            paths.add(path[1:])
        return paths

    called = {node.func for node in nodes if isinstance(node, ast.Call)}
    for node in nodes:
        if not isinstance(node, ast.Name) and node not in called:
            names.lookups |= paths_in_design(node)
        for operand in _numeric_operands(node):
            names.numbers |= paths_in_design(operand)
    return names


def _names_in_signature(signature: ast.arguments) -> OwnNames:
    positional = [plain_key(each.arg) for each in (*signature.posonlyargs, *signature.args)]
    without_default = len(positional) - len(signature.defaults)
    names = OwnNames(set(positional[:without_default]), set(positional[without_default:]))
    if without_default and positional[0] not in _SEED_NAMES:
        names.first = positional[0]
    for argument, default in zip(signature.kwonlyargs, signature.kw_defaults, strict=True):
        if default is None:
            names.required.add(plain_key(argument.arg))
        else:
            names.optional.add(plain_key(argument.arg))
    return names


def _rebound_names(nodes: list[ast.AST]) -> set[str]:
    """Return the names that a function's body gives another meaning, or an inner function does."""
    names = set()
    for node in nodes:
        match node:
            case ast.Name(name, ast.Store()) | ast.arg(name):
                names.add(plain_key(name))
    return names


def _path_of(node: ast.AST) -> KeyPath | None:
    """Return ("design", "delay", "min") for design["delay"].get("min") or design.delay.min."""
    match node:
        case ast.Name(name):
            return (plain_key(name),)
        case (
            ast.Subscript(outer, ast.Constant(str(key)), ast.Load())
            | ast.Call(ast.Attribute(outer, "get" | "pop"), [ast.Constant(str(key)), *_])
            | ast.Attribute(outer, key, ast.Load())
        ):
            outer_path = _path_of(outer)
            if outer_path:
                return (*outer_path, plain_key(key))
    return None


def _numeric_operands(node: ast.AST) -> list[ast.expr]:
    """Return the operands of a sum, a product or an ordering, none of which takes a mapping."""
    if isinstance(node, ast.BinOp) and isinstance(node.op, _ARITHMETIC):
        return [node.left, node.right]
    if isinstance(node, ast.Compare) and all(isinstance(each, _ORDERINGS) for each in node.ops):
        return [node.left, *node.comparators]
    return []
