"""Study files as people save them, read as plain data."""

import json
import re
from collections.abc import Iterator
from functools import reduce
from pathlib import Path
from typing import Any, ClassVar

import yaml

from rsel.base import limits
from rsel.base.errors import RselError
from rsel.base.files import decode, read_bytes
from rsel.base.names import plain_key
from rsel.base.settings import tidy_keys
from rsel.study.literal_text import keep_spellings

_TOO_DEEP = f"nests past the limit of {limits.YAML_DEPTH} levels; flatten it"
_Base: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class _Loader(_Base):
    """YAML without its surprises: 1e-3 is a number, while 007, no and 1:30 are text."""

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {}

    def construct_document(self, node: yaml.Node) -> Any:
        keep_spellings(node)
        return super().construct_document(node)

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.tag != "tag:yaml.org,2002:merge":
                if key.value in seen and not getattr(node, "is_merged", False):
                    raise yaml.MarkedYAMLError(
                        None, None, f"'{key.value}' is given twice", key.start_mark
                    )
                seen.add(key.value)
        return {str(key): value for key, value in super().construct_mapping(node, deep).items()}

    def flatten_mapping(self, node: Any) -> None:
        super().flatten_mapping(node)
        node.is_merged = True  # From here on it may hold a key twice, rightly.


for _tag, _pattern in {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(0|[1-9][0-9_]{0,30})",
    "float": r"[-+]?((\d+\.\d*|\.\d+)([eE][-+]?\d+)?|\d+[eE][-+]?\d+)",
    "merge": r"<<",
}.items():
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(rf"({_pattern})\Z"), None)


def read_document(path: Path) -> dict[str, Any]:
    """A study file as plain data."""
    return _parsed(decode(read_bytes(path, limits.STUDY_BYTES), path).replace("\u00a0", " "), path)


def read_overrides(entries: list[str]) -> dict[str, Any]:
    """All the entries of --config, merged into one mapping."""
    return reduce(overlaid, map(read_override, entries), {})


def read_override(entry: str) -> dict[str, Any]:
    """An entry `key=value` of --config, read as the same line of a study file would be."""
    key, _, value = entry.partition("=")
    top, *inner = key.split(".")
    if plain_key(top) == "sweep" and inner:  # Its keys have dots of their own.
        inner = [".".join(inner)]
    if not value.lstrip().startswith(("[", "{", '"', "'")) and re.search(
        r": | #|^[^\w.+~-]", value
    ):
        value = json.dumps(value)
    lines = [f"{' ' * depth}{json.dumps(step)}:" for depth, step in enumerate([top, *inner])]
    return _parsed("\n".join(lines) + " " + " ".join(value.splitlines()), f"--config {key}")


def _parsed(text: str, path: Path | str) -> dict[str, Any]:
    try:
        _check_size(text)
        document = yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        number = error.problem_mark.line if error.problem_mark else 0
        line = "".join(text.split("\n")[number : number + 1])
        fix = (
            "indent with spaces, not tabs" if "\t" in line else "check its indentation and brackets"
        )
        if "nesting" in str(error.problem):  # The parser's own limit may come first.
            raise RselError(f"{path}: {_TOO_DEEP}") from None
        if "twice" in str(error.problem):
            fix = "remove one"
        raise RselError(
            f"{path}, line {number + 1}: is not valid YAML ({error.problem}); {fix}"
        ) from None
    except (yaml.YAMLError, ValueError) as error:
        raise RselError(f"{path}: {str(error).splitlines()[0]}") from None
    if not isinstance(document, dict):
        raise RselError(f"{path}: should hold keys and values; `rsel init` writes an example")
    try:
        return tidy_keys(document)
    except RselError as error:
        raise RselError(f"{path}: {error}") from None


def overlaid(base: Any, changes: Any) -> Any:
    """`base` with `changes` merged in, mapping by mapping."""
    if not (isinstance(base, dict) and isinstance(changes, dict)):
        return changes
    return base | {key: overlaid(base.get(key), value) for key, value in changes.items()}


def mergers(base: Any, changes: Any, where: str = "") -> Iterator[str]:
    """The grids and sweeps in which `overlaid` keeps keys that `changes` do not name."""
    if isinstance(base, dict) and isinstance(changes, dict):
        kept = [key for key in base if key not in changes]
        if kept and plain_key(where) in ("problem.designs", "sweep", "procedures", "cases"):
            yield f"{where} keeps {', '.join(kept)} beside {', '.join(changes)}"
        for key, value in changes.items():
            yield from mergers(base.get(key), value, f"{where}.{key}".lstrip("."))


def _check_size(text: str) -> None:
    """Measure the depth and the values, with aliases expanded, before anything is built."""
    anchored: dict[str, tuple[float, int]] = {}
    open_nodes: list[list[Any]] = [[None, 0, 0]]  # Anchor, values and depth below.
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.CollectionStartEvent):
            open_nodes.append([event.anchor, 1, 0])
            anchor, values, depth = event.anchor, float("inf"), 0  # Until it is closed.
        elif isinstance(event, yaml.NodeEvent | yaml.CollectionEndEvent):
            if isinstance(event, yaml.CollectionEndEvent):
                anchor, values, depth = open_nodes.pop()
            elif isinstance(event, yaml.AliasEvent):
                anchor, (values, depth) = None, anchored.get(event.anchor or "", (1, 0))
            else:
                anchor, values, depth = event.anchor, 1, 0
            open_nodes[-1][1] += values
            open_nodes[-1][2] = max(open_nodes[-1][2], depth + 1)
        else:
            continue
        if anchor:
            anchored[anchor] = values, depth
        if len(open_nodes) + open_nodes[-1][2] > limits.YAML_DEPTH + 2:
            raise RselError(_TOO_DEEP)
        if open_nodes[-1][1] > limits.YAML_VALUES:
            raise RselError(
                f"holds more than the limit of {limits.YAML_VALUES:,} values with its aliases "
                "expanded; put long lists of designs in a table"
            )
