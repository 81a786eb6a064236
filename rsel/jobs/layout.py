"""Where the workflow keeps its files, and how it tells whole ones from damaged ones."""

import os
import re
from pathlib import Path
from typing import Any

from rsel.base.files import RESULTS, read_json, write_json

FORMAT = 1
CACHE = RESULTS / "_stages"
MANIFEST = "manifest.json"
FINDINGS = "findings.json"
RESULT_FILES = (
    r"(decision\.json|report\.html|runs\.parquet|verdicts\.md|figures/\w+\.(png|svg)"
    r"|(summary|designs|comparisons|more_runs|wins|published)\.csv)"
)
"""A pattern for all that a study may leave in results/<name>/."""
Span = tuple[int, int]


def folder(stage: str, key: str) -> Path:
    """Where a stage's files are kept under that key."""
    return CACHE / stage / key


def chunk_name(span: Span) -> str:
    """A range of macroreplications as it stands in a file's name."""
    return f"{span[0]}-{span[1]}"


def chunk_path(stage: str, key: str, span: Span) -> Path:
    """The file of one chunk."""
    return folder(stage, key) / f"{chunk_name(span)}.parquet"


def span_of(chunk: str) -> Span:
    """The reverse of `chunk_name`."""
    start, stop = chunk.split("-")
    return int(start), int(stop)


def stamp_path(name: str, key: str) -> Path:
    """The file that shows a study's results to have been published under that key."""
    return RESULTS / name / f".stamp-{key}"


def whole_chunks(stage: str, key: str) -> list[Span]:
    """The chunks on disk. Any that was cut short is removed, so that it is made again."""
    spans = []
    for path in folder(stage, key).glob("*.parquet"):
        if re.fullmatch(r"\d+-\d+", path.stem):
            if _ends_as_parquet(path):
                spans.append(span_of(path.stem))
            else:
                path.unlink(missing_ok=True)
    return sorted(spans)


def write_manifest(path: Path, files: list[Path], **details: Any) -> None:
    """List `files`, which lie beside or below `path`, once they are all written."""
    sizes = {file.relative_to(path.parent).as_posix(): file.stat().st_size for file in files}
    write_json(path, {"format": FORMAT, "files": sizes, **details})


def listed_files(manifest: Path) -> list[str]:
    """The files that a manifest lists."""
    return list(read_json(manifest)["files"])


def is_whole(manifest: Path) -> bool:
    """Whether all the files that a manifest lists are there, at their full size."""
    try:
        sizes = read_json(manifest)["files"]
        return all((manifest.parent / name).stat().st_size == size for name, size in sizes.items())
    except (FileNotFoundError, NotADirectoryError, ValueError, KeyError):
        return False


def _ends_as_parquet(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(max(file.seek(0, os.SEEK_END) - 4, 0))
        return file.read() == b"PAR1"
