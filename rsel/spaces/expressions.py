"""Arithmetic on columns, as in `400 * tills`. The text is read into a tree, and is never run."""

import ast
import operator
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import reduce
from typing import Any

import numpy as np

from rsel.base import limits
from rsel.base.errors import RselError, brief, suggest
from rsel.base.names import plain_key

Table = Mapping[str, np.ndarray]
"""Designs by column: floats for numbers, and objects for anything else."""
_ROUND_OFF = 1e-11


def _power(base: Any, exponent: Any) -> Any:
    if (np.abs(exponent) > limits.EXPONENT).any():
        raise RselError(f"has a power past the limit of ±{limits.EXPONENT:,}; use exp or log")
    return np.power(base, exponent)


def _is_equal(left: Any, right: Any) -> Any:
    """But for round-off, so that 0.1 + 0.2 == 0.3."""
    if object in (left.dtype, right.dtype):
        return np.asarray(left.astype(object) == right.astype(object), bool)
    room = _ROUND_OFF * np.maximum(np.abs(left), np.abs(right))
    is_whole = (left == np.rint(left)) & (right == np.rint(right))
    room = np.where((left == 0) | (right == 0), _ROUND_OFF**1.25, room)
    return (left == right) | ((np.abs(left - right) < room) & ~is_whole)


_ARITHMETIC: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: _power,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_COMPARISONS: dict[type, Callable[..., Any]] = {
    ast.Eq: _is_equal,
    ast.NotEq: lambda a, b: ~_is_equal(a, b),
    ast.LtE: lambda a, b: (_numbers(a) <= _numbers(b)) | _is_equal(a, b),
    ast.GtE: lambda a, b: (_numbers(a) >= _numbers(b)) | _is_equal(a, b),
    ast.Lt: lambda a, b: (_numbers(a) < _numbers(b)) & ~_is_equal(a, b),
    ast.Gt: lambda a, b: (_numbers(a) > _numbers(b)) & ~_is_equal(a, b),
}
_OF_ONE: dict[str, Callable[..., Any]] = {
    "abs": np.abs,
    "round": np.rint,
    "floor": np.floor,
    "ceil": np.ceil,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
}
_OF_SEVERAL: dict[str, Callable[..., Any]] = {"min": np.minimum, "max": np.maximum}
_ALLOWED = "use columns, numbers, + - * / // % **, comparisons, and, or, not, if, and " + ", ".join(
    [*_OF_SEVERAL, *_OF_ONE]
)


class Expression:
    """A checked tree, and the columns that its names stand for. Call it with a `Table`."""

    def __init__(self, tree: ast.expr, names: Mapping[str, str]) -> None:
        self._tree, self._names = tree, names

    @classmethod
    def read(cls, text: str, columns: Iterable[str]) -> "Expression":
        if len(text) > limits.EXPRESSION_LENGTH:
            raise RselError(
                f"is past the limit of {limits.EXPRESSION_LENGTH:,} characters; split it, with "
                "`derived` columns for its parts"
            )
        text = " ".join(text.replace("≤", "<=").replace("≥", ">=").split())
        try:
            with warnings.catch_warnings(action="ignore"):
                tree = ast.parse(text, mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            hint = "write == for 'equals'" if "=" in text else "write it as in 400 * tills + 20"
            raise RselError(f"cannot be read; {hint}") from None
        names: dict[str, str] = {}
        _check(tree, list(columns), names, 0)
        return cls(tree, names)

    def __call__(self, table: Table) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.broadcast_to(self._value(self._tree, table), len(next(iter(table.values()))))

    @property
    def columns(self) -> set[str]:
        names = (node.id for node in ast.walk(self._tree) if isinstance(node, ast.Name))
        return {self._names[name] for name in names if name in self._names}

    def parts(self) -> list["Expression"]:
        """The conditions that must all hold for this one to: `a < b < c and d` has three."""
        tree = self._tree
        if isinstance(tree, ast.BoolOp) and isinstance(tree.op, ast.And):
            return [part for each in tree.values for part in Expression(each, self._names).parts()]
        if not isinstance(tree, ast.Compare):
            return [self]
        links = zip([tree.left, *tree.comparators], tree.ops, tree.comparators, strict=False)
        return [Expression(ast.Compare(a, [op], [b]), self._names) for a, op, b in links]

    def is_linear(self, columns: set[str]) -> bool:
        """Whether it is a sum of numbers, and of those columns times numbers."""

        def is_number(node: ast.expr) -> bool:
            return not Expression(node, self._names).columns

        def is_sum(node: ast.expr) -> bool:
            match node:
                case ast.Name(name) if self._names.get(name) in columns:
                    return True
                case ast.UnaryOp(ast.USub() | ast.UAdd(), operand):
                    return is_sum(operand)
                case ast.BinOp(left, ast.Add() | ast.Sub(), right):
                    return is_sum(left) and is_sum(right)
                case ast.BinOp(left, ast.Mult() | ast.Div(), right) if is_number(right):
                    return is_sum(left)
                case ast.BinOp(left, ast.Mult(), right) if is_number(left):
                    return is_sum(right)
            return is_number(node)

        return is_sum(self._tree)

    def as_difference(self) -> tuple["Expression", str] | None:
        """For one comparison: what must be `==`, `<=` or `<` zero, and which of those."""
        tree = self._tree
        kinds = {ast.Eq: "==", ast.LtE: "<=", ast.GtE: "<=", ast.Lt: "<", ast.Gt: "<"}
        if not (isinstance(tree, ast.Compare) and (kind := kinds.get(type(tree.ops[0])))):
            return None
        sides = [tree.left, tree.comparators[0]]
        left, right = sides[::-1] if isinstance(tree.ops[0], ast.GtE | ast.Gt) else sides
        return Expression(ast.BinOp(left, ast.Sub(), right), self._names), kind

    def _value(self, node: ast.expr, table: Table) -> np.ndarray:
        def of(inner: ast.expr) -> np.ndarray:
            return self._value(inner, table)

        match node:
            case ast.Constant(value):
                return np.array(value, object if isinstance(value, str) else float)
            case ast.Name(name) if name in self._names:
                return table[self._names[name]]
            case ast.Name(name):
                return np.array(name == "true")
            case ast.UnaryOp(ast.Not(), operand):
                return np.asarray(_numbers(of(operand)) == 0)
            case ast.UnaryOp(op, operand):
                return np.asarray(_ARITHMETIC[type(op)](_numbers(of(operand))))
            case ast.BinOp(left, op, right):
                return np.asarray(_ARITHMETIC[type(op)](_numbers(of(left)), _numbers(of(right))))
            case ast.BoolOp(op, values):
                join = np.logical_and if isinstance(op, ast.And) else np.logical_or
                return np.asarray(reduce(join, [_numbers(of(each)) != 0 for each in values]))
            case ast.IfExp(test, body, otherwise):
                return np.where(_numbers(of(test)) != 0, of(body), of(otherwise))
            case ast.Call(ast.Name(name), arguments):
                numbers = [_numbers(of(each)) for each in arguments]
                is_of_one = name in _OF_ONE
                found = _OF_ONE[name](*numbers) if is_of_one else reduce(_OF_SEVERAL[name], numbers)
                return np.asarray(found)
            case ast.Compare(
                left, [ast.In() | ast.NotIn() as op], [ast.List(options) | ast.Tuple(options)]
            ):
                own = _plain(of(left))
                is_in = reduce(np.logical_or, [_is_equal(own, _plain(of(x))) for x in options])
                return np.asarray(is_in != isinstance(op, ast.NotIn))
        assert isinstance(node, ast.Compare)
        sides = [_plain(of(each)) for each in (node.left, *node.comparators)]
        links = zip(node.ops, sides, sides[1:], strict=False)
        return np.asarray(
            reduce(np.logical_and, [_COMPARISONS[type(o)](a, b) for o, a, b in links])
        )


def _plain(values: np.ndarray) -> np.ndarray:
    return values if values.dtype == object else values.astype(float, copy=False)


def _numbers(values: np.ndarray) -> np.ndarray:
    if values.dtype == object:
        raise RselError("does arithmetic on text; compare text with ==, as in rule == 'fifo'")
    return values.astype(float, copy=False)


def _check(node: ast.expr, columns: list[str], names: dict[str, str], depth: int) -> None:
    """Refuse all but the known forms, and put each name's column into `names`."""
    if depth > limits.EXPRESSION_DEPTH:
        raise RselError(f"nests past the limit of {limits.EXPRESSION_DEPTH} levels; split it")
    inner: list[ast.expr] = []
    match node:
        case ast.Constant(str()):
            pass
        case ast.Constant(int() | float() as number) if abs(number) < 1e300:
            pass
        case ast.Name(name):
            same = [c for c in columns if c == name] or [c for c in columns if _is_spelt(c, name)]
            if same:
                names[name] = same[0]
            elif name not in ("true", "false"):
                raise RselError(f"'{name}' is no column; {suggest(name, columns)}")
        case ast.BinOp(_, ast.BitXor(), _):
            raise RselError("write ** for a power, not ^")
        case ast.UnaryOp(op, operand) if type(op) in (ast.Not, *_ARITHMETIC):
            inner = [operand]
        case ast.BinOp(left, op, right) if type(op) in _ARITHMETIC:
            inner = [left, right]
        case ast.BoolOp(_, values):
            inner = values
        case ast.IfExp(test, body, otherwise):
            inner = [test, body, otherwise]
        case ast.Call(ast.Name(name), [argument], []) if name in _OF_ONE:
            inner = [argument]
        case ast.Call(ast.Name(name), [_, _, *_] as arguments, []) if name in _OF_SEVERAL:
            inner = arguments
        case ast.Compare(left, [ast.In() | ast.NotIn()], [ast.List(of) | ast.Tuple(of)]) if of:
            inner = [left, *of]
        case ast.Compare(left, ops, others) if all(type(op) in _COMPARISONS for op in ops):
            inner = [left, *others]
        case _:
            raise RselError(f"{brief(_shown(node), 40)} is not arithmetic; {_ALLOWED}")
    for each in inner:
        _check(each, columns, names, depth + 1)


def _is_spelt(column: str, name: str) -> bool:
    return plain_key(column) == plain_key(name)


def _shown(node: ast.expr) -> str:
    try:
        return ast.unparse(node)
    except (RecursionError, ValueError):
        return "a part of it"
