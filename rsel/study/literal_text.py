"""Where a study file means text, YAML must not make 3.1 of 3.10."""

from collections import defaultdict

import yaml

from rsel.base.names import plain_key
from rsel.tables.files.spelling import are_names

_TEXT, _NULL, _MERGE = (f"tag:yaml.org,2002:{kind}" for kind in ("str", "null", "merge"))
_TEXT_KEYS = {
    *("command", "name", "description", "assumptions", "source", "only", "depends_on", "sheet"),
    *("output", "design", "metric", "run", "step", "ignore", "columns"),
}


def keep_spellings(node: yaml.Node, is_free: bool = False) -> None:
    """Mark the scalars that are text. `is_free` says that the keys here are the user's own."""
    if isinstance(node, yaml.SequenceNode):
        for item in node.value:
            keep_spellings(item, is_free)
    for key, value in node.value if isinstance(node, yaml.MappingNode) else ():
        if not isinstance(key, yaml.ScalarNode):
            continue
        key.tag = key.tag if key.tag == _MERGE else _TEXT
        *outer, name = plain_key(key.value).split(".")
        if outer[-1:] == ["designs"]:
            _keep_names({name: _scalars(value)}, is_grid=True)
        elif name == "designs" and not is_free:
            _keep_design_names(value)
        elif "baseline" in (*outer, name) and not is_free:
            values = [v for _, v in value.value] if isinstance(value, yaml.MappingNode) else [value]
            for scalar in (scalar for each in values for scalar in _scalars(each)):
                scalar.tag = _NULL if scalar.tag == _NULL else _TEXT
        elif name in _TEXT_KEYS and not is_free and not isinstance(value, yaml.MappingNode):
            for scalar in _scalars(value):
                scalar.tag = _TEXT if scalar.tag != _NULL or scalar is not value else _NULL
        keep_spellings(value, is_free or name in ("designs", "rows", "baseline"))


def _scalars(node: yaml.Node) -> list[yaml.ScalarNode]:
    if isinstance(node, yaml.SequenceNode):
        return [scalar for item in node.value for scalar in _scalars(item)]
    return [node] if isinstance(node, yaml.ScalarNode) else []


def _keep_design_names(designs: yaml.Node) -> None:
    is_grid = isinstance(designs, yaml.MappingNode)
    columns: dict[str, list[yaml.ScalarNode]] = defaultdict(list)
    for row in [designs] if is_grid else designs.value:
        for key, value in row.value if isinstance(row, yaml.MappingNode) else ():
            columns[str(key.value)] += _scalars(value)
    _keep_names(columns, is_grid=is_grid or len(columns) == 1)


def _keep_names(columns: dict[str, list[yaml.ScalarNode]], *, is_grid: bool) -> None:
    for name, cells in columns.items():
        unquoted = [cell for cell in cells if cell.tag != _TEXT]
        # Among words, as in [007, no, 3.10], a number that would lose a digit is a name too.
        loses_a_digit = any("." in cell.value and cell.value.endswith("0") for cell in unquoted)
        hint = "name" if loses_a_digit and len(unquoted) < len(cells) else name
        if are_names(hint, (cell.value for cell in unquoted), must_differ=is_grid):
            for cell in unquoted:
                cell.tag = _TEXT
