"""Digests of source code and loaded functions. Comments and formatting do not count."""

import ast
import dis
import linecache
import sysconfig
import threading
import types
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from rsel.base.hashing import content_digest, digest

_LIBRARIES = (
    sysconfig.get_path("stdlib"),
    sysconfig.get_path("purelib"),
    str(Path(__file__).parents[2] / "_")[:-1],
    "<frozen",
)
# For each suffix, the lexer, and whether the spaces between tokens mean anything.
_LANGUAGES = {
    **dict.fromkeys((".sh", ".bash", ".zsh"), ("bash", True)),
    **dict.fromkeys((".js", ".mjs", ".cjs"), ("javascript", False)),
    ".r": ("r", False),
    ".lua": ("lua", False),
    ".jl": ("julia", True),
    ".rb": ("ruby", True),
    ".pl": ("perl", True),
    ".awk": ("awk", True),
    ".m": ("matlab", True),
    ".ps1": ("powershell", True),
}
SCRIPT_SUFFIXES = {".py", *_LANGUAGES}
_parsing = threading.RLock()


def is_library(file: str) -> bool:
    """Whether a source file is Python's own or an installed package's."""
    return file.startswith(_LIBRARIES) or "site-packages" in file or "dist-packages" in file


def is_python(name: str, content: bytes) -> bool:
    """By the file's ending or its first line."""
    first_line = content[:200].partition(b"\n")[0]
    return name.endswith(".py") or (first_line.startswith(b"#!") and b"python" in first_line)


def script_digest(name: str, content: bytes) -> str:
    """Identify the file `name` by its code; if it is in no known language, by its content."""
    if is_python(name, content):
        with suppress(SyntaxError, ValueError, RecursionError):
            return _tree_digest(parsed(content))
    elif language := _LANGUAGES.get(Path(name).suffix.lower()):
        return digest(_tokens(content.decode("utf-8", "surrogateescape"), *language))
    return content_digest(content)


@lru_cache(maxsize=4096)
def function_digest(code: types.CodeType) -> str:
    """Identify a loaded function. Its file is believed only if that compiles to the same steps."""
    steps = _steps_digest(code)
    linecache.checkcache(code.co_filename)
    codes, nodes = _definitions("".join(linecache.getlines(code.co_filename)))
    for twin in codes:
        node = nodes.get((twin.co_name, twin.co_firstlineno))
        if node and twin.co_qualname == code.co_qualname and _steps_digest(twin) == steps:
            return digest(ast.unparse(node.args), _tree_digest(ast.Module(node.body, [])))
    return steps


@lru_cache(maxsize=4096)
def names_used(code: types.CodeType) -> tuple[list[str], list[str], list[str]]:
    """The globals that `code` reads, the attributes that it names, and what it imports."""
    steps = [step for part in _nested(code) for step in dis.get_instructions(part)]

    def named_by(*operations: str) -> list[str]:
        return sorted({step.argval for step in steps if step.opname in operations})

    return (
        named_by("LOAD_GLOBAL", "LOAD_NAME"),
        named_by("LOAD_ATTR", "LOAD_METHOD", "IMPORT_FROM"),
        named_by("IMPORT_NAME"),
    )


@lru_cache(maxsize=4096)
def names_assigned(code: types.CodeType) -> set[str]:
    """The outer names and the attributes that `code` sets, unless it is a constructor."""
    if code.co_name in ("__init__", "__post_init__"):
        return set()
    steps = (step for part in _nested(code) for step in dis.get_instructions(part))
    return {s.argval for s in steps if s.opname in ("STORE_GLOBAL", "STORE_DEREF", "STORE_ATTR")}


def parsed(source: str | bytes) -> ast.Module:
    """The syntax tree of a user's source, without the warnings that parsing may give."""
    # Python 3.11 fails if two threads parse at once. Any warnings come when the code is run.
    with _parsing, warnings.catch_warnings(action="ignore"):
        return ast.parse(source)


@lru_cache(maxsize=16)
def _definitions(text: str) -> tuple[list[types.CodeType], dict[tuple[str, int], ast.FunctionDef]]:
    try:
        tree = parsed(text)
        with warnings.catch_warnings(action="ignore"):
            module = compile(tree, "", "exec", dont_inherit=True)
    except (SyntaxError, ValueError, RecursionError):
        return [], {}
    return list(_nested(module)), {
        (node.name, min([node.lineno, *(each.lineno for each in node.decorator_list)])): node
        for node in ast.walk(tree)
        if isinstance(node, ast.FunctionDef)
    }


def _tree_digest(tree: ast.AST) -> str:
    def is_idle(node: ast.AST) -> bool:
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            return isinstance(node.value.value, str)
        return isinstance(node, ast.Pass)

    for node in ast.walk(tree):
        if isinstance(body := getattr(node, "body", None), list):
            node.body = [each for each in body if not is_idle(each)]  # type: ignore[attr-defined]
    return digest(ast.unparse(tree))


def _steps_digest(code: types.CodeType) -> str:
    idle = ("NOP", "EXTENDED_ARG")  # They follow from the lines that the code is spread over.
    steps: list[dis.Instruction] = []
    places = {}
    for step in dis.get_instructions(code):
        places[step.offset] = len(steps)
        if step.opname not in idle:
            steps.append(step)

    def argument(step: dis.Instruction) -> str | int:
        if step.opcode in dis.hasjrel:
            return places[step.argval]
        value = code.co_consts[step.arg or 0] if step.opcode in dis.hasconst else step.argval
        if isinstance(value, types.CodeType):
            return _steps_digest(value)
        return repr(sorted(map(repr, value)) if isinstance(value, frozenset) else value)

    arguments = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    return digest(arguments, [(step.opname, argument(step)) for step in steps])


def _nested(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _nested(constant)


def _tokens(text: str, language: str, spaces_matter: bool) -> str:
    from pygments.lexers import get_lexer_by_name
    from pygments.token import Comment, String

    space = " " if spaces_matter else ""
    words = [""]
    for kind, token in get_lexer_by_name(language).get_tokens(text):
        is_remark = kind in Comment and kind not in Comment.Hashbang
        if is_remark or (token.isspace() and kind not in String):
            gap = "\n" if "\n" in token else space
            if words[-1] in ("", " ", "\n"):
                words[-1] = "\n" if "\n" in (gap, words[-1]) else gap
            else:
                words.append(gap)
        else:
            words.append(token)
    return "\0".join(filter(None, words)).strip("\0 \n")
