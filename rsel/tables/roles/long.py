"""A table with a row per run, or several."""

from collections.abc import Callable
from functools import partial

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.tables.files.column import Column
from rsel.tables.files.groups import count_groups, first_rows, joint_groups
from rsel.tables.files.table import FILE, Table
from rsel.tables.options import RunOptions
from rsel.tables.reading import quoted, toss_up
from rsel.tables.roles import cells, doubts, name_hints, steps
from rsel.tables.roles.design_columns import find_design, find_output, pooled_settings
from rsel.tables.roles.named import Roles, leave_the_rest
from rsel.tables.roles.outputs import Runs, designs_in, outputs_of

_MOST_CELLS_SHOWN = 500_000


def read_long(table: Table, roles: Roles, options: RunOptions) -> Runs:
    """With `over`, each design comes once for each of its values."""
    reading = table.reading
    roles.steps = steps.likely_steps(roles, is_reduced=bool(options.reduce))
    output = roles.output = roles.output or find_output(table, roles)
    roles.settle(output)
    roles.steps = [column for column in roles.steps if column is not output]
    values = outputs_of(table, output)
    design = _design(table, roles)
    groups = joint_groups(design + roles.over)
    designs = designs_in(table, design + roles.over, first_rows(groups))
    reading.keys = {"design": [column.name for column in design], "output": output.name}

    marks = _run_marks(table, roles, options, design, groups)
    order = _in_run_order(groups, marks)
    starts = _run_starts(groups, marks, order)
    by_run: Callable[[Floats], Floats] = partial(np.take, indices=order)
    each = f"of '{output.name}'"
    if len(starts) < len(order):
        by_run = _reducer(table, roles, options, joint_groups(marks, groups), order, starts)
        reading.keys["reduce"] = options.reduce
        each += f" ({options.reduce} of each run's rows)"
    elif roles.step:
        reading.leave_column(roles.step.name, "step", "steps")
    elif not roles.design:
        doubts.doubt_unused_steps(table, roles, design, groups)
    rows = order[np.append(starts[1:], len(order)) - 1] if len(starts) < len(order) else order
    ends = np.bincount(groups[rows]).cumsum()[:-1]
    seeds = _seeds(table, roles, groups, rows)

    for column in [c for c in roles.open if c.is_repetitive and not c.is_constant]:
        if not cells.varies_within(column, groups):
            roles.settle(column)
            reading.leave_column(column.name, "design", "the same within each design")
    leave_the_rest(table, roles)
    reading.roles |= dict.fromkeys(reading.keys["design"], "design") | {output.name: "output"}
    shown = [c for c in roles.open if reading.roles[c.name] == "output"]
    shown = shown[: _MOST_CELLS_SHOWN // len(table)]
    others = {column.name: np.split(by_run(column.numbers), ends) for column in shown}
    named = f"named by {quoted(reading.keys['design'])}"
    return Runs(designs, np.split(by_run(values), ends), named, each, others, seeds)


def _design(table: Table, roles: Roles) -> list[Column]:
    if not roles.design:
        design = find_design(table, roles)
        roles.settle(*design)
        doubts.doubt_the_design(table, roles, design)
        return design
    for column in pooled_settings(table, roles):
        table.reading.notices.append(
            f"Runs with different '{column.name}' are pooled. If it is a setting, add it to "
            "problem.design; if it names data sets, to problem.over; else, to problem.ignore."
        )
    return roles.design


def _run_marks(
    table: Table, roles: Roles, options: RunOptions, design: list[Column], groups: Ints
) -> list[Column]:
    """The columns that together tell a design's runs apart; none if each row is a run."""
    is_keyed = bool(options.design and options.output)
    marks = _named_marks(table, roles, options, groups)
    if options.run == []:
        return []
    if options.reduce:
        marks = _outer(marks, roles, groups) or _blocks(table, roles, groups)
    elif not marks:
        doubts.doubt_lone_steps(table, roles, groups, is_keyed=is_keyed)
    elif not cells.identify_rows(marks, groups):
        if roles.design and not options.run and doubts.may_be_pooled(roles, marks, groups):
            return []
        raise doubts.several_rows(table, roles, design, marks, groups)
    if not (roles.design or options.run):
        doubts.doubt_the_marks(table, design, marks, groups)
    return marks


def _named_marks(table: Table, roles: Roles, options: RunOptions, groups: Ints) -> list[Column]:
    assert roles.output
    counters = [column for column in roles.counters if not column.is_empty.any()]
    seeds = [column for column in roles.seeds if column in roles.marks]
    files = [column for column in roles.open if table.files and column.name == FILE]
    if not counters:
        if roles.step or roles.steps or options.reduce:
            return [*files, *seeds]
        runs = joint_groups(seeds, groups) if seeds else groups
        return (
            seeds
            if seeds and cells.is_plan(runs) and cells.varies_within(roles.output, runs)
            else []
        )
    # Beside a run's number that it does not go with, "iteration" counts the steps of the run.
    if options.run is None and count_groups(counters[:1], groups) < count_groups(counters, groups):
        inner = max(counters, key=cells.changes)
        if name_hints.words(inner.name) & {"iteration", "iter"}:
            counters.remove(inner)
            roles.counters.remove(inner)
            roles.open.append(inner)
            roles.steps.append(inner)
    marks = [*files, *counters]
    is_enough = not seeds or count_groups(marks, groups) == count_groups(marks + seeds, groups)
    return marks if is_enough else [*marks, *seeds]


def _outer(marks: list[Column], roles: Roles, groups: Ints) -> list[Column]:
    """If there are rows to reduce, but the marks leave none: the innermost counts the steps."""
    if len(marks) < 2 or not cells.identify_rows(marks, groups):
        return marks
    inner = max(marks, key=cells.changes)
    outer = [mark for mark in marks if mark is not inner]
    if (
        not inner.is_repetitive
        or cells.identify_rows([inner], groups)
        or cells.identify_rows(outer, groups)
    ):
        return marks
    roles.counters, roles.seeds = (
        [c for c in own if c is not inner] for own in (roles.counters, roles.seeds)
    )
    roles.open.append(inner)
    return outer


def _blocks(table: Table, roles: Roles, groups: Ints) -> list[Column]:
    """Where rows are to be reduced and no name says what a run is: a column that counts runs."""
    named = [c for c in roles.open if name_hints.may_order_steps(c.name) and c.is_numeric]
    for step in [*filter(None, [roles.step]), *roles.steps, *named]:
        for column in roles.open:
            is_counting = column is not step and cells.counts(column) and column.is_repetitive
            is_outer = is_counting and cells.changes(column) < cells.changes(step)
            if is_outer and cells.identify_rows([column, step], groups):
                roles.counters.append(column)
                roles.settle(column)
                return [column]
    doubts.doubt_lone_steps(table, roles, groups, is_keyed=False)
    return []


def _reducer(
    table: Table, roles: Roles, options: RunOptions, runs: Ints, order: Ints, starts: Ints
) -> Callable[[Floats], Floats]:
    """From a column to a value for each run. Rows of one step, such as agents, are averaged."""
    step = roles.step or steps.step_of(roles, runs)
    agents = [
        c
        for c in roles.open
        if "agent" in name_hints.words(c.name) and cells.varies_within(c, runs)
    ]
    if step and not (agents or options.run or cells.identify_rows([step], runs)):
        row = int(np.setdiff1d(np.arange(len(table)), first_rows(joint_groups([step], runs)))[0])
        raise table.error_at(
            row,
            f"repeats {step.name} {step.text(row)} of its run; name all the columns that tell "
            "designs and runs apart in problem.design and problem.run",
        )
    if step:
        roles.settle(step)
        table.reading.leave_column(step.name, "step", "steps")
    is_one_step = any(name_hints.names_steps(c.name) and c.is_constant for c in roles.open)
    if agents and options.reduce == "last" and not (step or is_one_step):
        raise toss_up(
            table.path,
            f"'{agents[0].name}' may count agents, of which none is the last.",
            {"average over them": {"reduce": "mean"}, "it counts steps": {"step": agents[0].name}},
        )
    roles.settle(*agents)
    for column in agents:
        table.reading.leave_column(column.name, "step", "agents, averaged")
    places = step.numbers if step else None if is_one_step else np.arange(float(len(table)))
    last = places if options.reduce == "last" else None
    return partial(steps.reduced, steps=last, order=order, starts=starts)


def _seeds(table: Table, roles: Roles, groups: Ints, rows: Ints) -> Column | None:
    """Each run's seed, design after design, if a design's runs all have seeds of their own."""
    assert roles.output
    keyed = [column for column in roles.counters if name_hints.names_seeds(column.name)]
    if len(seeds := roles.seeds or keyed) != 1 or seeds[0].is_empty.any():
        return None
    are_own = doubts.require_own_seeds(table, seeds[0], roles.output, groups, rows)
    return seeds[0].take(rows) if are_own else None


def _in_run_order(groups: Ints, marks: list[Column]) -> Ints:
    """Sorting a sheet by its outputs must not change which runs came first."""
    order = np.argsort(groups.astype(np.min_scalar_type(groups.max())), kind="stable")
    keys = [_ranks(column) for column in marks]
    if len(keys) == 1:
        ranks = keys[0][order]
        falls = np.flatnonzero(ranks[1:] < ranks[:-1])
        if (groups[order[falls]] != groups[order[falls + 1]]).all():
            return order
    return np.lexsort([*keys[::-1], groups]) if keys else order


def _ranks(column: Column) -> Floats | Ints:
    is_counting = column.is_numeric and not name_hints.names_seeds(column.name)
    return column.numbers if is_counting and np.isfinite(column.numbers).all() else column.groups


def _run_starts(groups: Ints, marks: list[Column], order: Ints) -> Ints:
    is_new = np.full(len(order), not marks)
    is_new[0] = True
    for key in (*map(_ranks, marks), groups):
        if is_new.all():
            break
        ordered = key[order]
        is_new[1:] |= ordered[1:] != ordered[:-1]
    return np.flatnonzero(is_new)
