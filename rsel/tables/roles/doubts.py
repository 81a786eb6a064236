"""Testing a reading of a long table against its data, before it is trusted."""

from typing import Any

import numpy as np

from rsel.base.arrays import Ints
from rsel.base.errors import RselError
from rsel.tables.files.column import Column
from rsel.tables.files.groups import first_rows, joint_groups
from rsel.tables.files.table import FILE, Table
from rsel.tables.reading import quoted, toss_up
from rsel.tables.roles import cells, name_hints
from rsel.tables.roles.design_columns import ask_for_the_design, other_roles
from rsel.tables.roles.named import Roles, is_counter

# Outputs so many times apart in size are unlike; and so many times, surely not of one kind.
_UNLIKE, _FAR_APART = 3.0, 30.0


def doubt_the_design(table: Table, roles: Roles, design: list[Column]) -> None:
    """One of several design columns may name data sets or outputs, which are not to be ranked."""
    assert roles.output
    _doubt_outputs_as_settings(table, roles, design)
    left_out = [c for c in roles.open if cells.may_be_set(c) and c not in roles.steps]
    for column in design:
        ratio = 1 if column.is_numeric else cells.scale_ratio(column.groups, roles.output.numbers)
        is_named = name_hints.names_instances(column.name) or name_hints.names_metrics(column.name)
        if ratio < _UNLIKE and not is_named:
            continue
        others = [each for each in design if each is not column]
        others = others or [
            c for c in left_out if 2 * c.group_count < len(table) / column.group_count
        ]
        if (
            not (others and cells.varies_within(column, joint_groups(others)))
            or column.name == FILE
        ):
            continue
        is_inside_runs = roles.marks and not (
            np.diff(joint_groups([*others, roles.marks[0]])).astype(bool).mean() > 0.5
        )
        if is_named or ratio >= (_UNLIKE if is_inside_runs else _FAR_APART):
            why = f"'{column.name}' may name data sets or outputs, which are not to be ranked. "
            known = others if len(design) > 1 else []
            raise ask_for_the_design(
                table, roles, known, [c for c in (*others, column) if c not in known], why
            )
        if ratio >= _UNLIKE and len(design) > 1:
            table.reading.notices.append(
                f"The outputs differ {ratio:.0f}-fold with '{column.name}'. If it names data sets "
                f"and no choice of yours, set `over: {column.name}`."
            )


def _doubt_outputs_as_settings(table: Table, roles: Roles, design: list[Column]) -> None:
    """A run's other outputs repeat on all its rows, and then each run looks like a design."""
    taken = [c for c in design if is_counter(c) and cells.counts(c)]
    if not (roles.marks and (taken or len(roles.marks) > 1)):
        return
    groups = joint_groups(design)
    is_measured = any(
        c.is_numeric and not c.is_whole and c.group_count > groups.max() for c in design
    )
    for mark in [c for c in roles.counters if c.is_repetitive and c.is_numeric]:
        if not cells.varies_within(mark, groups) and (
            is_measured or mark.group_count <= groups.max()
        ):
            taken.append(mark)
    for mark in taken[:1]:
        few = [c for c in design if c is not mark and 2 * c.group_count <= groups.max() + 1]
        readings: dict[str, dict[str, Any]] = {}
        for how, keys in ask_for_the_design(table, roles, [], few).readings.items():
            readings[f"{how}, and '{mark.name}' numbers the runs"] = keys | {"run": [mark.name]}
        names = [column.name for column in design]
        question = f"'{mark.name}' may number the runs, or be part of the design."
        raise toss_up(table.path, question, {f"by {quoted(names)}": {"design": names}} | readings)


def doubt_unused_steps(table: Table, roles: Roles, design: list[Column], groups: Ints) -> None:
    """Where each row is a run, a column that seemed to count steps may be a setting."""
    if doubted := [
        c for c in roles.steps if cells.is_planned(c, groups) and cells.varies_within(c, groups)
    ]:
        raise ask_for_the_design(table, roles, design, doubted)


def doubt_the_marks(table: Table, design: list[Column], marks: list[Column], groups: Ints) -> None:
    """If it takes two columns to number a design's runs, one may be a setting."""
    if len(marks) < 2 or not all(c.is_repetitive and c.name != FILE for c in marks):
        return
    runs = joint_groups(marks, groups).max()
    if any(joint_groups([mark], groups).max() == runs for mark in marks):
        return
    names, readings = [column.name for column in design], dict[str, dict[str, Any]]()
    for mark in marks:
        readings[f"'{mark.name}' is part of the design"] = {"design": [*names, mark.name]}
    readings["together they number the runs"] = {"design": names, "run": [c.name for c in marks]}
    for mark in marks:
        keys = {"design": names, "run": [mark.name]}
        readings |= {
            f"'{mark.name}' numbers the runs, and {why}": keys | how
            for why, how in _REDUCED.items()
        }
    question = f"{quoted(c.name for c in marks)} cannot each number the runs of a design."
    raise toss_up(table.path, question, readings)


def may_be_pooled(roles: Roles, marks: list[Column], groups: Ints) -> bool:
    """Whether rows with one run number can be taken as runs, under a `design` that pools them."""
    assert roles.output
    runs = joint_groups(marks, groups)
    if roles.step or any(cells.varies_within(step, runs) for step in roles.steps):
        return False
    if not cells.is_plan(runs):  # Rows pasted twice; or a count whose values repeat by chance.
        return np.bincount(runs).max() > 2 and not any(map(cells.counts_up, marks))
    settings = [c for c in roles.open if cells.may_be_set(c) and cells.varies_within(c, runs)]
    is_parted = not roles.counters or (settings and cells.identify_rows(settings, runs))
    are_alike = any(cells.explains(mark, groups, roles.output.numbers) for mark in marks)
    return bool(is_parted) and not are_alike


_REDUCED = {
    "a run's output is its last row": {"reduce": "last"},
    "a run's output is the mean of its rows": {"reduce": "mean"},
}


def several_rows(
    table: Table, roles: Roles, design: list[Column], marks: list[Column], groups: Ints
) -> RselError:
    """The error for two rows that have the same design and run number."""
    runs = joint_groups(marks, groups)
    second = int(np.setdiff1d(np.arange(len(runs)), firsts := first_rows(runs))[0])
    first, names = int(firsts[runs[second]]), [column.name for column in design]
    own = [mark.name for mark in marks if mark.name != FILE]
    run = {} if roles.counters else {"run": own}
    readings: dict[str, dict[str, Any]] = {why: run | how for why, how in _REDUCED.items()}
    if roles.step is None:
        settings = [c for c in roles.open if cells.may_be_set(c) and cells.varies_within(c, runs)]
        for column in settings + [mark for mark in marks if mark.is_repetitive]:
            readings[f"'{column.name}' is part of the design"] = {"design": [*names, column.name]}
        for column in settings:
            readings |= other_roles(column, names, roles)
        if not roles.steps:
            readings["each row is a run, whatever its number"] = {"run": []}
    return toss_up(
        table.location(second),
        f"repeats {marks[-1].name} {marks[-1].text(second)} of the design in row "
        f"{table.row_name(first)}. Several rows of one run are steps, not runs.",
        readings,
    )


def doubt_lone_steps(table: Table, roles: Roles, groups: Ints, *, is_keyed: bool) -> None:
    """In a table with no run numbers, rows that count steps may be no runs."""
    named = [c for c in roles.open if c.is_numeric and name_hints.names_steps(c.name)]
    order = np.argsort(groups, kind="stable")
    within = np.diff(groups[order]) == 0
    for step in [c for c in named if c.is_repetitive and within.any()]:
        rises = np.diff(step.numbers[order])[within] > 0
        if rises.all() and is_keyed:
            table.reading.notices.append(
                f"Each row is taken as a run. If '{step.name}' counts the steps of one run, they "
                "are not independent, and the promise does not hold."
            )
        elif rises.mean() >= 0.5 and (offers := _run_columns(table, step)):
            question = f"'{step.name}' counts steps. Which column says which run a row is of?"
            lone = {"each row is a run of its own": {"run": step.name}} if rises.all() else {}
            raise toss_up(table.path, question, offers | lone)
        elif rises.all():
            raise toss_up(
                table.path,
                f"'{step.name}' seems to count the steps of one run per design, and steps are "
                "not independent runs. Add a column of run numbers, and more runs.",
                {"each row is a run of its own": {"run": step.name}},
            )
        elif rises.mean() > 0.7 or (rises.mean() >= 0.5 and cells.counts_up(step)):
            raise RselError(
                f"{table.path}: '{step.name}' counts steps, but no column says which run each row "
                "is of; add one, and name it in problem.run"
            )


def _run_columns(table: Table, step: Column) -> dict[str, dict[str, Any]]:
    """Offers of the columns that count up, and stand still while `step` rises."""
    rises = np.diff(step.numbers) > 0
    columns = [c for c in table.columns.values() if c.is_repetitive and cells.counts(c)]
    columns = [c for c in columns if c is not step and not np.diff(c.groups)[rises].any()]
    # The design alone also stands still, and then there is one run of each.
    others = sum(cells.may_be_set(c) for c in table.columns.values() if c is not step) > 1
    return {
        f"'{c.name}' numbers the runs": {"run": [c.name]}
        for c in columns
        if others and cells.counts_up(step)
    }


def require_own_seeds(table: Table, seed: Column, output: Column, groups: Ints, rows: Ints) -> bool:
    """Whether each run of a design has a seed of its own. `rows` has the last row of each run."""
    pairs, values = joint_groups([seed], groups)[rows], output.numbers[rows]
    order = np.lexsort([values, pairs]) if np.bincount(pairs).max() > 1 else None
    if order is None:
        return True
    share_a_seed = np.diff(pairs[order]) == 0
    twins = share_a_seed & (np.diff(values[order]) == 0)
    # A master seed, the same in all runs, does not make their outputs equal.
    if twins.sum() == share_a_seed.sum():
        first, second = sorted(rows[order[twins.argmax() :][:2]])
        raise table.error_at(
            second,
            f"has the same design, {seed.name} and output as row {table.row_name(first)}, so it "
            "is the same run; give each run its own seed",
        )
    return False
