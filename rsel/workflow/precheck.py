"""`rsel check`: a look at a study or a table before any work is paid for."""

from pathlib import Path
from typing import Any

from rsel.base.names import printable


def check_table(path: Path) -> None:
    """Say how a table of runs is read, and print a study to start from."""
    from rsel.tables.options import RunOptions
    from rsel.tables.reading import TossUp, as_yaml
    from rsel.tables.runs import read_runs

    opening = [
        "problem:",
        f"  observations: {as_yaml(path.as_posix())}",
        "  goal: min  # or max, if the largest mean is best",
    ]
    try:
        _, reading = read_runs(path, RunOptions(), pairs=True)
    except TossUp:
        print("A study to start from; save it as study.yaml:", *opening, sep="\n")
        raise
    _print_reading(reading.as_data())
    keys = [f"  {key}: {as_yaml(value)}" for key, value in reading.keys.items()]
    print("\nA study to start from; save it as study.yaml:", *opening, *keys, sep="\n")
    print("# delta: 1  # the smallest difference that matters; without it, you get a short list")


def _print_reading(reading: dict[str, Any] | None) -> None:
    from rsel.report.decision_text import reading_lines

    for term, text in reading_lines(reading):
        print(f"{term}: {text}")


def check_study(study: Path) -> None:
    """Validate a study, try its simulator, and print which stages would run."""
    from rsel.study.loading import load, notices

    programme = load([study])  # A bad study is refused before the slow imports.
    from rsel.report.terminal import print_table
    from rsel.simulators.running.workers import Workers
    from rsel.workflow.planning import usable_cores
    from rsel.workflow.preview import preview
    from rsel.workflow.simulator_checks import Checks
    from rsel.workflow.single_runs import try_simulator

    variants = programme.variants
    first = variants[0].problem
    count = first.space.count if first.space else f"{first.size:,} designs"
    print(f"{study} is valid: {len(variants)} variant(s), {count}.")
    for problem in {variant.problem.key: variant.problem for variant in variants}.values():
        _print_reading(problem.reading)
    checks = Checks(programme, lambda *_: Workers(min(usable_cores(), 2)), lambda text: None)
    lines = []
    for variant in {v.problem.key: v for v in variants if v.problem.simulator}.values():
        lines += try_simulator(variant, checks.entry_of(variant.problem))
    for line in [*notices(programme), *checks.notices, *lines]:
        print(printable(line))
    print_table(["stage", "of", "would"], preview(programme), numbers=False)
