"""The files that make up a simulator, and what they hold."""

import ast
import glob
import hashlib
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import takewhile
from pathlib import Path

from rsel.base.errors import RselError
from rsel.base.hashing import digest
from rsel.store.identity.code import SCRIPT_SUFFIXES, parsed, script_digest

_CLUTTER = re.compile(
    r"\.DS_Store|\._.*|Thumbs\.db|desktop\.ini|~\$.*|\.~lock\..*|.*~|\..*\.sw[op]|__pycache__"
    r"|\.(ipynb_checkpoints|git|svn|hg|idea|vscode|venv|snakemake|\w+_cache)"
)
_INTERPRETER = re.compile(
    r"(python|pypy|ba|z|da)?(sh)?[\d.]*|node|deno|Rscript|julia|ruby|perl|lua"
)
_LARGEST_READ_WHOLE = 2**26


def is_clutter(name: str) -> bool:
    """Whether a file or folder is one that editors and file browsers leave behind."""
    return bool(_CLUTTER.fullmatch(name))


def file_digest(path: Path) -> str:
    """Identify a file by its content."""
    content = path.read_bytes() if path.stat().st_size <= _LARGEST_READ_WHOLE else None
    return _large_digest(path, stamp(path)) if content is None else _digest(path.name, content)


def stamp(path: Path | str) -> tuple[int, int] | None:
    """A file's size and time, which are quick to look at; None if it is not there."""
    try:
        status = os.stat(path)  # noqa: PTH116  # Twice as fast, and called for each run.
    except (OSError, ValueError):
        return None
    return status.st_size, status.st_mtime_ns


def digests(paths: Iterable[Path], folder: Path) -> dict[str, str]:
    """The content of each file or whole folder, by its path from `folder`."""
    try:
        return {relative(path, folder): _tree_digest(path) for path in sorted(paths)}
    except OSError as error:
        raise RselError(f"{error.filename}: cannot be read ({error.strerror})") from None


def relative(path: Path | str, folder: Path) -> str:
    """A name for `path` that stays the same when `folder` is moved with all that it holds."""
    path, folder = Path(os.path.abspath(path)), Path(os.path.abspath(folder))  # noqa: PTH100
    return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()


def local_modules(script: Path, study: Path | None = None) -> set[Path]:
    """`script`, and the user's modules and packages that it imports, directly or not."""
    found, waiting, roots = set(), [script], import_roots(script, study)
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            for name in _imports(path, package_of(script) if study else ""):
                waiting += next(filter(None, (_module(name, root) for root in roots)), [])
    return found


def import_roots(script: Path, study: Path | None) -> list[Path]:
    """Where a model's imports are looked for: beside it, above its package, and by its study."""
    if study is None:
        return [script.parent]
    depth = len(package_of(script).split(".")) if package_of(script) else 0
    return list(dict.fromkeys([script.parent, script.resolve().parents[depth], study]))


def package_of(script: Path) -> str:
    """The dotted name of the package that holds `script`; empty if none does."""
    folders = takewhile(
        lambda folder: folder.name.isidentifier() and (folder / "__init__.py").is_file(),
        script.resolve().parents,
    )
    return ".".join(reversed([folder.name for folder in folders]))


def program_files(command: list[str], folder: Path, placeholder: re.Pattern[str]) -> set[Path]:
    """The program, if it is given by a path, and the scripts among its arguments."""
    files = set()
    awaits_script = False
    for place, word in enumerate(command):
        if awaits_script and command[place - 1] == "-m":
            named = [m for file in _module(word, folder) for m in local_modules(file)]
        elif awaits_script or (_is_script(word) if place else "/" in word):
            pattern = "*".join(glob.escape(text) for text in placeholder.split(word)[::2])
            named = _matches(pattern, folder) if pattern.strip("*") else []
        else:
            named = []
        files.update(named)
        if _INTERPRETER.fullmatch(Path(word).name or "-"):
            awaits_script = True
        elif not word.startswith("-") or word in ("-c", "-e"):
            awaits_script = False
    scripts = [file for file in files if file.suffix in ("", ".py") and _is_text(file)]
    return files.union(*map(local_modules, scripts))


def _is_script(word: str) -> bool:
    return Path(word).suffix.lower() in {*SCRIPT_SUFFIXES, ".jar", ".exe", ".bat", ".cmd"}


def _matches(pattern: str, folder: Path) -> list[Path]:
    names = glob.glob(os.path.expanduser(pattern), root_dir=folder)  # noqa: PTH111, PTH207
    return [folder / name for name in names if (folder / name).is_file()]


def _is_text(file: Path) -> bool:
    with suppress(OSError), file.open("rb") as opened:
        return b"\0" not in opened.read(200)
    return False


def _imports(path: Path, package: str) -> Iterator[str]:
    """A relative import stands for the whole `package`."""
    with suppress(SyntaxError, ValueError, OSError):  # Running it will report these.
        for node in ast.walk(parsed(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from filter(None, [node.module, package if node.level else None])


def _module(name: str, folder: Path) -> list[Path]:
    top = folder / name.split(".")[0]
    files = [top.with_suffix(".py"), *_files_below(top)]
    return [file for file in files if file.suffix == ".py" and file.is_file()]


def _files_below(folder: Path) -> Iterator[Path]:
    visited = set()
    for parent, folders, files in os.walk(folder, followlinks=True):
        is_new = (real := os.path.realpath(parent)) not in visited  # Links may form a loop.
        visited.add(real)
        folders[:] = sorted(name for name in folders if is_new and not is_clutter(name))
        paths = (Path(parent, name) for name in files if is_new and not is_clutter(name))
        yield from (path for path in paths if path.is_file())


def _tree_digest(path: Path) -> str:
    if not path.is_dir():
        return file_digest(path)
    return digest({relative(file, path): file_digest(file) for file in _files_below(path)})


def _digest(name: str, content: bytes) -> str:
    is_code = Path(name).suffix.lower() in SCRIPT_SUFFIXES or content.startswith(b"#!")
    return (_remembered_script_digest if is_code else script_digest)(name, content)


_remembered_script_digest = lru_cache(maxsize=64)(script_digest)


@lru_cache(maxsize=64)
def _large_digest(path: Path, stamp: tuple[int, int] | None) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]
