"""A program's input file, filled in for each run."""

import json
import re
from collections.abc import Mapping
from html import escape
from pathlib import Path
from typing import Any

from rsel.base.errors import RselError, brief

_MARKS = (".in", ".tmpl", ".tpl", ".template")
_SLOT = re.compile(r"\{\{ *(\w[\w .-]*?) *\}\}|\{(\w[\w .-]*)\}")
_WITH_BACKSLASHES = (".json", ".yaml", ".yml", ".toml", ".r", ".py", ".js")


class Template:
    """The text of an input file, with placeholders.

    Only braces around a known name are filled, so that those of JSON or R stay as they are.
    """

    def __init__(self, path: Path) -> None:
        content = path.read_bytes()
        self._path = path
        self._encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8"
        self.text = content.decode(self._encoding, "surrogateescape")
        is_marked = path.suffix.lower() in _MARKS and (path.suffix != ".in" or "." in path.stem)
        self.name = path.stem if is_marked else path.name
        """That of the filled file."""
        self.slots = {one or two for one, two in _SLOT.findall(self.text)}

    def filled(self, values: Mapping[str, Any]) -> bytes:
        def fill(slot: re.Match[str]) -> str:
            name = slot[1] or slot[2]
            return self._written(name, values[name], slot.start()) if name in values else slot[0]

        return _SLOT.sub(fill, self.text).encode(self._encoding, "surrogateescape")

    def _written(self, name: str, value: Any, place: int) -> str:
        """A text must not end the quotes or the line in which it stands."""
        kind = Path(self.name).suffix.lower()
        if not isinstance(value, str):
            return (
                json.dumps(value).upper()
                if kind == ".r" and type(value) is bool
                else json.dumps(value)
            )
        if kind in (".xml", ".html"):
            return escape(value).replace("&#x27;", "&apos;")
        before = self.text[self.text.rfind("\n", 0, place) + 1 : place].replace('\\"', "")
        quote = next((mark for mark in "\"'" if before.count(mark) % 2), None)
        if kind in _WITH_BACKSLASHES and quote != "'":
            quoted = json.dumps(value, ensure_ascii=False)
            is_code = not quote and kind in (".r", ".py", ".js") and re.fullmatch(r"[\w.]+", value)
            return quoted[1:-1] if quote or is_code else quoted
        if kind == ".csv" and (quote == '"' or re.search(r'[",\r\n]', value)):
            return value.replace('"', '""').join(["", ""] if quote == '"' else '""')
        unfit = r"[\r\n]" if not quote else rf"[\r\n{quote}]|\\$"
        if re.search(unfit, value) or (
            kind == ".sh" and quote != "'" and re.search(r"[^\w .,:/+-]", value)
        ):
            raise RselError(
                f"{self._path}: {brief(value)} under '{name}' would not stay one text there; "
                "change the value, or pass it as an argument of the command"
            )
        return value
