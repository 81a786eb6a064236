"""A program's input file, filled in for each run."""

import json
import re
from collections.abc import Mapping
from html import escape
from pathlib import Path
from typing import Any

from rsel.base.errors import RselError, brief
from rsel.simulators.calling.program_results import UTF16_MARKS

_TEMPLATE_SUFFIXES = (".in", ".tmpl", ".tpl", ".template")
# `{{ name }}` or `{name}`. The name is in the first group or in the second.
_SLOT = re.compile(r"\{\{ *(\w[\w .-]*?) *\}\}|\{(\w[\w .-]*)\}")
_LANGUAGES = (".r", ".py", ".js")
_FORMATS_WITH_JSON_ESCAPES = (".json", ".yaml", ".yml", ".toml", *_LANGUAGES)
_SHELL_SYNTAX = re.compile(r"[^\w .,:/+-]")


class Template:
    """The text of an input file, with placeholders.

    Only braces around a known name are filled, so that those of JSON or R stay as they are.
    """

    def __init__(self, path: Path) -> None:
        content = path.read_bytes()
        self._path = path
        self._encoding = "utf-16" if content[:2] in UTF16_MARKS else "utf-8"
        self.text = content.decode(self._encoding, "surrogateescape")
        self.name = _name_when_filled(path)
        """The name of the filled file."""
        self._format = Path(self.name).suffix.lower()
        self.slots = {_name_in(slot) for slot in _SLOT.finditer(self.text)}
        """The names that stand in braces."""

    def filled(self, values: Mapping[str, Any]) -> bytes:
        """Return the file's content with `values` in its slots, or raise `RselError`."""

        def fill(slot: re.Match[str]) -> str:
            name = _name_in(slot)
            if name not in values:
                return slot[0]
            value = values[name]
            if isinstance(value, str):
                return self._escape_text(name, value, slot.start())
            if self._format == ".r" and type(value) is bool:
                return json.dumps(value).upper()
            return json.dumps(value)

        return _SLOT.sub(fill, self.text).encode(self._encoding, "surrogateescape")

    def _escape_text(self, name: str, text: str, position: int) -> str:
        """Return `text` written so that it ends neither the quotes nor the line at `position`."""
        if self._format in (".xml", ".html"):
            return escape(text).replace("&#x27;", "&apos;")

        quote = self._open_quote_at(position)
        if self._format in _FORMATS_WITH_JSON_ESCAPES and quote != "'":
            quoted = json.dumps(text, ensure_ascii=False)
            is_an_identifier = self._format in _LANGUAGES and re.fullmatch(r"[\w.]+", text)
            if quote or is_an_identifier:
                return quoted[1:-1]
            return quoted

        if self._format == ".csv":
            escaped = text.replace('"', '""')
            if quote == '"':
                return escaped
            if re.search(r'[",\r\n]', text):
                return f'"{escaped}"'

        if self._needs_escaping(text, quote):  # No way to escape it is known here.
            raise RselError(
                f"{self._path}: {brief(text)} under '{name}' would not stay one text there; "
                "change the value, or pass it as an argument of the command"
            )
        return text

    def _open_quote_at(self, position: int) -> str | None:
        """Return the quotation mark that is open at `position`, going by its line, if any is."""
        line_start = self.text.rfind("\n", 0, position) + 1
        before = self.text[line_start:position].replace('\\"', "")
        for mark in ('"', "'"):
            if before.count(mark) % 2 == 1:
                return mark
        return None

    def _needs_escaping(self, text: str, quote: str | None) -> bool:
        """Return whether `text` as it is would end its line or its quotes, or be shell code."""
        if "\r" in text or "\n" in text:
            return True
        if quote and (quote in text or text.endswith("\\")):
            return True
        if self._format == ".sh" and quote != "'":
            return bool(_SHELL_SYNTAX.search(text))
        return False


def _name_in(slot: re.Match[str]) -> str:
    return slot[1] or slot[2]


def _name_when_filled(path: Path) -> str:
    """Return the name less its template suffix: "input.json" for "input.json.in"."""
    if path.suffix == ".in" and "." not in path.stem:
        return path.name  # For many programs, "model.in" is the input's own name.
    if path.suffix.lower() in _TEMPLATE_SUFFIXES:
        return path.stem
    return path.name
