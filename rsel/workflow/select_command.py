"""`rsel select`: a study that is given on the command line."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rsel.base.errors import RselError
from rsel.study.loading import Programme, default_name, load_keys
from rsel.study.yaml_reader import overlaid, read_overrides


def study_of(
    source: str,
    designs: str | None,
    goal: str | None,
    output: str | None,
    options: dict[str, str | None],
    entries: list[str],
) -> Callable[[], Programme]:
    """The study that the options describe. A faulty one is refused before Snakemake starts."""
    if faulty := [entry for entry in entries if "=" not in entry]:
        raise RselError(f"--set {faulty[0]}: write key=value, such as top=3")
    own = [f"{key}={value}" for key, value in options.items() if value is not None]
    keys = read_overrides([*own, *entries])
    file, is_function = source.rpartition(":")[0], bool(re.search(r"\.py:\w+$", source))
    if source.endswith(".py") or (designs and not is_function):
        raise RselError(f"{source}: name the function too, as in model.py:simulate")
    if is_function and not (designs or "designs" in keys.get("problem", {})):
        raise RselError(
            f"{source}: needs a table of designs, as in rsel select {source} designs.csv"
        )
    if not (goal or "objectives" in keys):
        raise RselError(
            "--goal: is missing; add --goal min if the smallest mean is best, or --goal max"
        )
    problem: dict[str, Any] = (
        {"python": source, "designs": designs} if is_function else {"observations": source}
    )
    problem = {k: v for k, v in (problem | {"goal": goal, "output": output}).items() if v}
    document = {"name": default_name(Path(file if is_function else source)), "problem": problem}
    programme = load_keys(overlaid(document, keys), "the command line")
    return lambda: programme
