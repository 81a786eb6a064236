"""Digests of source code and loaded functions. Comments and formatting do not count."""

import ast
import dis
import linecache
import os
import sysconfig
import threading
import types
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from rsel.base.hashing import content_digest, digest


class _Language(NamedTuple):
    """How to read a script that is not in Python."""

    lexer: str
    """Its name in Pygments."""
    spaces_matter: bool
    """Whether a space between two tokens can change their meaning."""


class UsedNames(NamedTuple):
    """The names in a function's code and in the code nested in it, each list sorted."""

    globals: list[str]
    attributes: list[str]
    """Of any object: `helper.rate` gives "rate"."""
    imports: list[str]
    """The modules that it imports when it runs."""


class _Definition(NamedTuple):
    """A `def` in a source file."""

    code: types.CodeType
    node: ast.FunctionDef


_LANGUAGES = {
    ".awk": _Language("awk", spaces_matter=True),
    ".bash": _Language("bash", spaces_matter=True),
    ".cjs": _Language("javascript", spaces_matter=False),
    ".jl": _Language("julia", spaces_matter=True),
    ".js": _Language("javascript", spaces_matter=False),
    ".lua": _Language("lua", spaces_matter=False),
    ".m": _Language("matlab", spaces_matter=True),
    ".mjs": _Language("javascript", spaces_matter=False),
    ".pl": _Language("perl", spaces_matter=True),
    ".ps1": _Language("powershell", spaces_matter=True),
    ".r": _Language("r", spaces_matter=False),
    ".rb": _Language("ruby", spaces_matter=True),
    ".sh": _Language("bash", spaces_matter=True),
    ".zsh": _Language("bash", spaces_matter=True),
}
SCRIPT_SUFFIXES = {".py", *_LANGUAGES}

_RSEL_FOLDER = Path(__file__).parents[2]
_LIBRARY_PREFIXES = (
    sysconfig.get_path("stdlib"),
    sysconfig.get_path("purelib"),
    f"{_RSEL_FOLDER}{os.sep}",
    "<frozen",
)
# These instructions only follow from how the code is spread over lines.
_LAYOUT_OPERATIONS = ("NOP", "EXTENDED_ARG")
# Python 3.11 fails if two threads parse at once.
_parser_lock = threading.RLock()


def is_library(file: str) -> bool:
    """Return whether a source file is Python's, rsel's or an installed package's."""
    if file.startswith(_LIBRARY_PREFIXES):
        return True
    return any(folder in file for folder in ("site-packages", "dist-packages"))


def parsed(source: str | bytes) -> ast.Module:
    """Return the syntax tree of a user's source. Any warnings are left for when it is run."""
    with _parser_lock, warnings.catch_warnings(action="ignore"):
        return ast.parse(source)


def nested_code(code: types.CodeType) -> Iterator[types.CodeType]:
    """Yield `code`, and that of every function, class and comprehension defined inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from nested_code(constant)


def all_instructions(code: types.CodeType) -> list[dis.Instruction]:
    """Return the bytecode instructions of `code`, and of all the code nested in it."""
    instructions: list[dis.Instruction] = []
    for part in nested_code(code):
        instructions.extend(dis.get_instructions(part))
    return instructions


# Files


def script_digest(name: str, content: bytes) -> str:
    """Return a digest of the file `name`: of its code, or in no known language of its content."""
    suffix = Path(name).suffix.lower()
    if _is_python(name, content):
        with suppress(SyntaxError, ValueError, RecursionError):
            return _tree_digest(parsed(content))
    elif suffix in _LANGUAGES:
        text = content.decode("utf-8", "surrogateescape")
        return digest(_without_comments(text, _LANGUAGES[suffix]))
    return content_digest(content)


def _is_python(name: str, content: bytes) -> bool:
    """Return whether a file is in Python, by its suffix or by its #! line."""
    if name.endswith(".py"):
        return True
    first_line = content[:200].partition(b"\n")[0]
    return first_line.startswith(b"#!") and b"python" in first_line


def _tree_digest(tree: ast.AST) -> str:
    """Remove the docstrings and each `pass` from `tree`, and return a digest of what is left."""
    for node in ast.walk(tree):
        body = getattr(node, "body", None)
        if isinstance(body, list):
            kept = [statement for statement in body if not _does_nothing(statement)]
            node.body = kept  # type: ignore[attr-defined]
    return digest(ast.unparse(tree))


def _does_nothing(statement: ast.AST) -> bool:
    if isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant):
        return isinstance(statement.value.value, str)
    return isinstance(statement, ast.Pass)


def _without_comments(text: str, language: _Language) -> str:
    """Return a script's tokens, joined by NUL characters.

    Each stretch of comments and white space becomes one *gap*: a line break if it has one, and
    else a space, or nothing if spaces do not matter.
    """
    from pygments.lexers import get_lexer_by_name
    from pygments.token import Comment, String

    space = " " if language.spaces_matter else ""
    pieces = [""]
    for kind, token in get_lexer_by_name(language.lexer).get_tokens(text):
        is_comment = kind in Comment and kind not in Comment.Hashbang  # The #! line counts.
        is_white_space = token.isspace() and kind not in String
        if not is_comment and not is_white_space:
            pieces.append(token)
            continue
        gap = "\n" if "\n" in token else space
        if pieces[-1] in ("", " "):
            pieces[-1] = gap
        elif pieces[-1] != "\n":
            pieces.append(gap)
    joined = "\0".join(piece for piece in pieces if piece)
    return joined.strip("\0 \n")


# Loaded functions


@lru_cache(maxsize=4096)
def function_digest(code: types.CodeType) -> str:
    """Return a digest of a loaded function: of its source if that is at hand, else of its bytecode.

    The file may have been edited since it was loaded, so its source is believed only if that
    compiles to the same bytecode.
    """
    bytecode_digest = _bytecode_digest(code)
    linecache.checkcache(code.co_filename)
    source = "".join(linecache.getlines(code.co_filename))
    for candidate, node in _definitions(source):
        if candidate.co_qualname != code.co_qualname:
            continue
        if _bytecode_digest(candidate) == bytecode_digest:
            return digest(ast.unparse(node.args), _tree_digest(ast.Module(node.body, [])))
    return bytecode_digest


@lru_cache(maxsize=16)
def _definitions(source: str) -> list[_Definition]:
    """Return every `def` in a module's source, or none if that does not compile."""
    try:
        tree = parsed(source)
        with warnings.catch_warnings(action="ignore"):
            module = compile(tree, "", "exec", dont_inherit=True)
    except (SyntaxError, ValueError, RecursionError):
        return []
    # Code and node are matched by name and first line. Code starts at its first decorator.
    nodes = {}
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef):
            decorator_lines = [decorator.lineno for decorator in node.decorator_list]
            nodes[node.name, min([node.lineno, *decorator_lines])] = node
    definitions = []
    for code in nested_code(module):
        key = (code.co_name, code.co_firstlineno)
        if key in nodes:
            definitions.append(_Definition(code, nodes[key]))
    return definitions


def _bytecode_digest(code: types.CodeType) -> str:
    """Return a digest of a function's arguments and instructions, whatever its layout in lines."""
    instructions: list[dis.Instruction] = []
    index_at_offset = {}
    for instruction in dis.get_instructions(code):
        index_at_offset[instruction.offset] = len(instructions)
        if instruction.opname not in _LAYOUT_OPERATIONS:
            instructions.append(instruction)
    steps: list[tuple[str, str | int]] = []
    for instruction in instructions:
        if instruction.opcode in dis.hasjrel:
            # A jump names its target by index, since offsets move with the layout.
            steps.append((instruction.opname, index_at_offset[instruction.argval]))
        else:
            steps.append((instruction.opname, _operand_text(instruction, code)))
    arguments = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    return digest(arguments, steps)


def _operand_text(instruction: dis.Instruction, code: types.CodeType) -> str:
    """Return an instruction's operand as text that is the same in every process."""
    value = instruction.argval
    if instruction.opcode in dis.hasconst:
        value = code.co_consts[instruction.arg or 0]
    if isinstance(value, types.CodeType):
        return _bytecode_digest(value)
    if isinstance(value, frozenset):
        return repr(sorted(map(repr, value)))
    return repr(value)


@lru_cache(maxsize=4096)
def names_used(code: types.CodeType) -> UsedNames:
    """Return the globals that `code` reads, the attributes that it names, and what it imports."""
    instructions = all_instructions(code)
    return UsedNames(
        globals=sorted(_operands(instructions, "LOAD_GLOBAL", "LOAD_NAME")),
        attributes=sorted(_operands(instructions, "LOAD_ATTR", "LOAD_METHOD", "IMPORT_FROM")),
        imports=sorted(_operands(instructions, "IMPORT_NAME")),
    )


@lru_cache(maxsize=4096)
def names_assigned(code: types.CodeType) -> set[str]:
    """Return the outer variables and attributes that `code` sets; none if it is a constructor."""
    if code.co_name in ("__init__", "__post_init__"):
        return set()
    return _operands(all_instructions(code), "STORE_GLOBAL", "STORE_DEREF", "STORE_ATTR")


def _operands(instructions: list[dis.Instruction], *operations: str) -> set[str]:
    """Return the names that the instructions with one of these `operations` act on."""
    return {instruction.argval for instruction in instructions if instruction.opname in operations}
