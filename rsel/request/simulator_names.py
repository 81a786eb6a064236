"""What a simulator's source shows of how it reads a design.

`{min: 1, max: 5}` may be a range, or a value such as a stock policy. A name that stands
anywhere in the model's files may have nothing to do with the designs, so all but `own` are hints.
"""

import ast
from collections.abc import Iterable
from dataclasses import dataclass, field

from rsel.base.names import plain_key
from rsel.request.own_names import OwnNames

_MAPPING_METHODS = ("values", "items", "keys")


@dataclass
class SimulatorNames:
    """The names that a simulator uses, by how it uses them, all as `plain_key` spells them."""

    asked_for: set[str] = field(default_factory=set)
    """Its arguments, fields, subscripts and placeholders: `min`, in design["min"]."""
    attributes: set[str] = field(default_factory=set)
    """The attributes that it reads, but neither calls nor sets: `min`, in policy.min."""
    mentioned: set[str] = field(default_factory=set)
    """Those of both kinds, its texts, and the names that it gives to unpacked values."""
    mappings: set[str] = field(default_factory=set)
    """The arguments and subscripts that it treats as mappings: `delay`, in f(**delay)."""
    unpacked_lengths: set[int] = field(default_factory=set)
    """How many values it takes by position: 2, in low, high = design.values()."""
    own: OwnNames = field(default_factory=OwnNames)
    """Those that it is certain to take from a design."""


def names_in_python(sources: Iterable[str | bytes]) -> SimulatorNames:
    """Return the names in some Python sources. A source that cannot be parsed has none."""
    nodes: list[ast.AST] = []
    for source in sources:
        try:
            module = ast.parse(source)
        except (SyntaxError, ValueError):
            continue
        nodes += _without_lookups_in_constants(module)
    asked_for = _asked_for(nodes)
    attributes = _attributes_only_read(nodes)
    unpackings = _unpackings_of_values(nodes)
    mentioned = asked_for | attributes
    for node in nodes:
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            mentioned.add(plain_key(node.value))
    for targets in unpackings:
        mentioned.update(plain_key(ast.unparse(target)) for target in targets)
    lengths = {len(targets) for targets in unpackings}
    return SimulatorNames(asked_for, attributes, mentioned, _used_as_mappings(nodes), lengths)


def _without_lookups_in_constants(module: ast.Module) -> list[ast.AST]:
    """Return a module's nodes, but for SERVICE["min"] where the module spells SERVICE out."""
    nodes = list(ast.walk(module))
    constants = set()
    for statement in module.body:
        match statement:
            case ast.Assign([ast.Name(name)], ast.Dict()):
                constants.add(name)
    for node in nodes:
        match node:
            case ast.arg(name) | ast.Call(ast.Attribute(ast.Name(name), "update")):
                constants.discard(name)  # It may hold a design after all.

    kept = []
    for node in nodes:
        match node:
            case ast.Subscript(ast.Name(name)) if name in constants:
                continue
        kept.append(node)
    return kept


def _asked_for(nodes: list[ast.AST]) -> set[str]:
    names = set()
    for node in nodes:
        match node:
            case (
                ast.arg(name)
                | ast.AnnAssign(ast.Name(name))
                | ast.Subscript(_, ast.Constant(str(name)))
                | ast.Call(ast.Attribute(_, "get"), [ast.Constant(str(name)), *_])
            ):
                names.add(plain_key(name))
    return names


def _attributes_only_read(nodes: list[ast.AST]) -> set[str]:
    """Leave out `waits.max()`, and a tally's `self.max`: neither comes from a design."""
    called = {node.func for node in nodes if isinstance(node, ast.Call)}
    attributes = [node for node in nodes if isinstance(node, ast.Attribute) and node not in called]
    stored = {plain_key(node.attr) for node in attributes if isinstance(node.ctx, ast.Store)}
    return {plain_key(node.attr) for node in attributes} - stored


def _unpackings_of_values(nodes: list[ast.AST]) -> list[list[ast.expr]]:
    """Return the targets of each statement such as `low, high = design.values()`."""
    unpackings = []
    for node in nodes:
        match node:
            case ast.Assign([ast.Tuple(targets)], ast.Call(ast.Attribute(_, "values"))):
                unpackings.append(targets)
    return unpackings


def _used_as_mappings(nodes: list[ast.AST]) -> set[str]:
    operands = []
    assigned = set()
    for node in nodes:
        match node:
            case ast.keyword(None, operand):  # f(**operand)
                operands.append(operand)
            case ast.Call(ast.Attribute(operand, method)) if method in _MAPPING_METHODS:
                operands.append(operand)
            case ast.Name(name, ast.Store()):
                assigned.add(name)
    names = set()
    for operand in operands:
        match operand:
            case ast.Subscript(_, ast.Constant(str(name))):
                names.add(plain_key(name))
            case ast.Name(name) if name not in assigned:  # So it is an argument.
                names.add(plain_key(name))
    return names
