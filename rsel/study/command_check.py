"""What can be wrong with a command, its template or its result file, before any run."""

from pathlib import Path, PurePosixPath, PureWindowsPath

from rsel.base.errors import RselError, brief, suggest
from rsel.base.names import plain_key
from rsel.simulators.calling.program import PLACEHOLDER, filled
from rsel.simulators.calling.templates import Template
from rsel.study.problem import Problem
from rsel.tables.designs import Row


def check_command(
    command: list[str], template: Path | None, result: str | None, problem: Problem
) -> None:
    """Refuse placeholders and file names that could not work for some design."""
    files = {key: "" for key, name in (("template", template), ("result", result)) if name}
    used = _placeholders([*command, result or ""])
    for row in {tuple(row): row for row in problem.rows}.values():
        if "seed" in Row(row):
            raise RselError("problem.designs: a column named 'seed' would hide {seed}; rename it")
        known = Row(row | files, seed=0)
        unknown = [name for name in used if name not in known]
        for key in {"template", "result"}.intersection(unknown):
            raise RselError(
                f"problem.command: {{{key}}} needs the key problem.{key}; add it, naming a file"
            )
        if unknown:
            raise RselError(
                f"problem.command: {{{unknown[0]}}} is no column; {suggest(unknown[0], known)} "
                "(write {{ and }} for plain braces)"
            )
    rows = [Row(row, seed=1) for row in problem.rows] if files else []
    for row in rows if result else ():
        _check_result_name(result or "", row)
    if template:
        _check_template(Template(template), template, rows, used)


def _placeholders(words: list[str]) -> list[str]:
    return [match[1] for word in words for match in PLACEHOLDER.finditer(word) if match[1]]


def _check_result_name(pattern: str, row: Row) -> None:
    name = filled(pattern, row)
    paths = PurePosixPath(name), PureWindowsPath(name)
    if any(path.anchor or ".." in path.parts or not path.name for path in paths) or "\0" in name:
        raise RselError(
            f"problem.result: {brief(name)} is not inside the run's own folder; give a plain name"
        )


def _check_template(template: Template, path: Path, rows: list[Row], used: list[str]) -> None:
    """Other braces are the file's own, unless they look like a slip for a column that is unused."""
    unused = [n for n in rows[0] if plain_key(n) not in map(plain_key, [*used, *template.slots])]
    for slot in sorted(slot for slot in template.slots if slot not in rows[0]):
        if unused and (hint := suggest(slot, unused)).startswith("did"):
            raise RselError(f"{path}: {{{slot}}} is no column; {hint}")
    if not any(slot in rows[0] for slot in template.slots):
        raise RselError(f"{path}: has nothing to fill in; write {{column}} or {{seed}} in it")
    texts = {(name, value) for row in rows for name, value in row.items() if isinstance(value, str)}
    for name, value in sorted(texts):
        template.filled(Row({name: value}))
