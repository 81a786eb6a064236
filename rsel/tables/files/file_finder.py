"""Finding a table's files, and reading each by its kind."""

import glob
import gzip
import io
import re
import zlib
from pathlib import Path

from rsel.base import limits
from rsel.base.errors import RselError
from rsel.base.files import read_bytes
from rsel.tables.exports.netlogo_spreadsheet import as_table, is_spreadsheet
from rsel.tables.files.delimited import read_delimited
from rsel.tables.files.grid import Grid, Room
from rsel.tables.files.json_records import is_json, read_json_records
from rsel.tables.files.typed import read_parquet, read_workbook
from rsel.tables.options import TableOptions

_TABLE = re.compile(
    r"(?![.~]).*\.(csv|tsv|txt|dat|tab|xlsx|parquet|jsonl?|ndjson)(\.gz)?", re.IGNORECASE
)
_OTHER_PACKINGS = {b"BZh9": "bzip2", b"\xfd7zX": "xz", b"\x28\xb5\x2f\xfd": "zstd"}


def is_table(path: Path) -> bool:
    """By the file's name."""
    return bool(_TABLE.fullmatch(path.name))


def is_pattern(path: Path) -> bool:
    """Whether the path is no file, and has wildcards."""
    return not path.exists() and bool(re.search(r"[*?[]", str(path)))


def files_of(path: Path) -> list[Path]:
    """The file itself, the tables in a folder, or the files that match a pattern."""
    if is_pattern(path):
        found = [Path(name) for name in glob.glob(str(path), recursive=True)]  # noqa: PTH207
    elif path.is_dir():
        found = [file for file in path.iterdir() if is_table(file)]
        # Beside other tables, a JSON file is more likely their settings.
        found = [file for file in found if "json" not in "".join(file.suffixes).lower()] or found
    else:
        return [path]
    if not (found := [file for file in found if file.is_file()]):
        raise RselError(f"{path}: holds or matches no table; paths start at the study file")
    # So that run10 comes after run9.
    return sorted(found, key=lambda file: re.sub(r"\d+", lambda m: m[0].zfill(20), str(file)))


def read_grid(path: Path, options: TableOptions, room: Room) -> Grid:
    """The cells of one file, of whichever kind its content shows it to be."""
    content = read_bytes(path, limits.TABLE_BYTES)
    if content.startswith(b"\x1f\x8b"):
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(room.size + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise RselError(f"{path}: cannot be unpacked ({error}); save it again") from None
    if len(content) > room.size:
        raise RselError(
            f"{path}: takes the table past the limit of {limits.TABLE_BYTES >> 20} MB; split it"
        )
    room.size -= len(content)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise RselError(f"{path}: is an old or encrypted Excel file; save it as xlsx or CSV")
    if packing := _OTHER_PACKINGS.get(content[:4]):
        raise RselError(f"{path}: is compressed with {packing}; unpack it, or use gzip")
    if is_json(content):
        return read_json_records(content, path, options.encoding, room)
    if not content.startswith((b"PAR1", b"PK\x03\x04")):
        grid = read_delimited(content, path, options, room)
        return as_table(grid, path) if is_spreadsheet(grid) else grid
    try:
        if content.startswith(b"PAR1"):
            return read_parquet(content, path, room)
        return read_workbook(content, path, options.sheet, room)
    except RselError:
        raise
    except Exception as error:  # Each library has its own errors for a damaged file.
        raise RselError(f"{path}: is damaged or not a table ({error}); save it again") from None
