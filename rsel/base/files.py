"""Reading text as people save it, and writing files whole or not at all."""

import codecs
import json
import os
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rsel.base.errors import RselError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

RESULTS = Path("results")
STORED_RUNS = Path("rsel-observations")
_PACKAGE = Path(__file__).parents[1]
HOME = _PACKAGE / "_bundle" if (_PACKAGE / "_bundle").is_dir() else _PACKAGE.parent
"""Where the workflow is. A wheel carries it inside the package; a checkout has it beside."""


def read_bytes(path: Path, limit: int) -> bytes:
    """Read a user's file, and refuse one of more than `limit` bytes."""
    try:
        with path.open("rb") as file:
            # Asking for more than there is costs a copy. A pipe does not know its size.
            size = os.fstat(file.fileno()).st_size
            content = file.read(min(size, limit))
            content += file.read(limit + 1 - len(content))
    except OSError as error:
        raise RselError(f"{path}: cannot be read ({error.strerror}); check the path") from None
    if len(content) > limit:
        raise RselError(f"{path}: is larger than the limit of {limit >> 20} MB; split it")
    return content


def decode(content: bytes, path: Path, encoding: str | None = None) -> str:
    """Decode by the file's byte-order mark, else by `encoding`, else as UTF-8 or Windows-1252."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if marked is None and 4 * content[:200].count(0) > len(content[:200]):
        little = content[1:200:2].count(0) >= content[:200:2].count(0)
        marked = "utf-16-le" if little else "utf-16-be"
    stated = marked or encoding
    try:
        try:
            text = content.decode(stated or "utf-8")
        except UnicodeDecodeError:
            if stated:
                raise
            text = _decode_western(content, path)
    except (UnicodeDecodeError, LookupError):
        raise RselError(f"{path}: is not {stated or 'readable'} text; save it as UTF-8") from None
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a\0")


def _decode_western(content: bytes, path: Path) -> str:
    """Western text has few accents in a row; Cyrillic, Greek or CJK read this way has many."""
    if not content.decode("utf-8", "ignore").isascii() and b"\xc3" in content:
        line = content.decode("utf-8", "replace").split("\ufffd")[0].count("\n") + 1
        raise RselError(f"{path}, line {line}: mixes UTF-8 with another encoding; retype that line")
    text = content.decode("cp1252")
    streak = 0
    for position, byte in enumerate(content):
        streak = streak + 1 if byte > 127 else 0
        if streak > 3:
            line = content.count(b"\n", 0, position) + 1
            raise RselError(
                f"{path}, line {line}: is in a code page that cannot be told from the file; "
                "save it as UTF-8, or for a table set problem.encoding (such as cp1251)"
            )
    return text


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` once it is written."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        yield scratch
        _replace(scratch, path)
    finally:
        scratch.unlink(missing_ok=True)


def _replace(scratch: Path, path: Path) -> None:
    """Windows refuses while a program has the file open; a virus scanner soon lets go."""
    for pause in (0.01, 0.1, 0.5, 1.5):
        try:
            scratch.replace(path)
            return
        except PermissionError:
            time.sleep(pause)
    raise RselError(f"{path}: cannot be replaced; close it in other programs, and run again")


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text, whole or not at all."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def write_json(path: Path, value: Any, indent: int | None = None) -> None:
    """Write JSON, whole or not at all."""
    write_text(path, json.dumps(value, indent=indent, ensure_ascii=False) + "\n")


def read_json(path: Path) -> Any:
    return json.loads(path.read_text(encoding="utf-8"))


def snakefile() -> str:
    """The path of rsel's workflow, for `snakefile:` in a Snakemake `module`."""
    return str(HOME / "Snakefile")
