"""A table with a row per run, or several."""

from functools import partial

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.base.errors import RselError
from rsel.tables import vocabulary
from rsel.tables.column import Column
from rsel.tables.design_columns import find_design, find_output, pooled_settings
from rsel.tables.groups import count_groups, first_rows, joint_groups
from rsel.tables.options import RunOptions
from rsel.tables.outputs import Runs, designs_in, outputs_of
from rsel.tables.reading import quoted, toss_up
from rsel.tables.roles import Roles, leave_the_rest
from rsel.tables.table import FILE, Table

_MOST_CELLS_SHOWN = 500_000


def read_long(table: Table, roles: Roles, options: RunOptions) -> Runs:
    reading = table.reading
    output = roles.output or find_output(table, roles)
    roles.settle(output)
    design = roles.design or find_design(table, roles)
    roles.settle(*design)
    for column in pooled_settings(table, roles) if roles.design else ():
        reading.notices.append(
            f"Runs with different '{column.name}' are pooled. If it is a setting, add it to "
            "problem.design; if not, list it in problem.ignore."
        )
    groups = of_rows = joint_groups(design)
    designs = designs_in(table, design, first_rows(groups))
    values, marks = outputs_of(table, output), _run_marks(table, roles, groups)
    order = _in_run_order(groups, marks)
    step = roles.step or _step_among(table, roles, groups, marks, order)
    starts = (
        _run_starts(groups, marks, order)
        if marks or step is None
        else np.flatnonzero(np.diff(groups[order], prepend=-1))
    )
    reading.keys = {"design": [column.name for column in design], "output": output.name}
    each = f"of '{output.name}'"
    if len(starts) < len(order):
        if options.reduce is None:
            raise _several_rows(table, roles, design, marks, step, order, starts)
        _require_one_row_a_step(table, roles, [*design, *marks], step)
        by_run = partial(_reduced, step=step, order=order, starts=starts, how=options.reduce)
        groups, reading.keys["reduce"] = groups[order][starts], options.reduce
        each = f"of '{output.name}' ({options.reduce} of each run's rows)"
    else:
        by_run = partial(np.take, indices=order)
    if step is not None:
        roles.settle(step)
        reading.leave_column(step.name, "step", "steps")
    if len(roles.seeds) == 1 and not roles.seeds[0].is_empty.any():
        _require_own_seeds(
            table, roles.seeds[0], output, of_rows, order[np.append(starts[1:], len(order)) - 1]
        )
    for column in [c for c in roles.open if c.is_repetitive and not c.is_constant]:
        if count_groups([*design, column]) == len(designs):
            roles.settle(column)
            reading.leave_column(column.name, "design", "the same within each design")
    leave_the_rest(table, roles)
    reading.roles |= dict.fromkeys(reading.keys["design"], "design") | {output.name: "output"}
    ends = np.bincount(groups).cumsum()[:-1]
    shown = [c for c in roles.open if reading.roles[c.name] == "output"][
        : _MOST_CELLS_SHOWN // len(table)
    ]
    others = {column.name: np.split(by_run(column.numbers), ends) for column in shown}
    named = f"named by {quoted(reading.keys['design'])}"
    return Runs(designs, np.split(by_run(values), ends), named, each, others)


def _run_marks(table: Table, roles: Roles, groups: Ints) -> list[Column]:
    """The columns that together tell a design's runs apart."""
    counters = [column for column in roles.counters if not column.is_empty.any()]
    seeds = [column for column in roles.seeds if not column.is_empty.any()]
    files = [column for column in roles.open if table.files and column.name == FILE]
    has_steps = roles.step is not None or any(
        vocabulary.names_steps(c.name) and c.is_repetitive for c in roles.open
    )
    if not counters:
        return [*files, *seeds] if has_steps else []
    named = [column for column in counters if vocabulary.names_runs(column.name)]
    # Mesa has RunId and iteration. Another tool's "iteration" counts the steps of a run.
    if len(named) > 1 and not _agree(named, groups):
        counters = [c for c in counters if not vocabulary.words(c.name) & {"iteration", "iter"}]
    marks = [*files, *(counters or named)]
    is_enough = not seeds or count_groups(marks, groups) == count_groups(marks + seeds, groups)
    return marks if is_enough else [*marks, *seeds]


def _agree(counters: list[Column], groups: Ints) -> bool:
    return bool(count_groups(counters[:1], groups) == count_groups(counters, groups))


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
    is_counting = column.is_numeric and not vocabulary.names_seeds(column.name)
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


def _step_among(
    table: Table, roles: Roles, groups: Ints, marks: list[Column], order: Ints
) -> Column | None:
    numeric = [column for column in roles.open if column.is_numeric and not column.is_constant]
    if not marks:
        steps = [c for c in numeric if vocabulary.names_steps(c.name) and c.is_repetitive]
        rising = [
            c
            for c in steps
            if ((np.diff(c.numbers[order]) > 0) | (np.diff(groups[order]) > 0)).all()
        ]
        if rising:
            raise toss_up(
                table.path,
                f"'{rising[0].name}' seems to count the steps of one run per design, and steps are "
                "not independent runs. Add a column of run numbers, and more runs.",
                {"each row is a run of its own": {"run": rising[0].name}},
            )
        return next((c for c in steps if _restarts(c, groups, order)), None)
    if not (named := [column for column in numeric if vocabulary.may_order_steps(column.name)]):
        return None
    is_one_row = len(_run_starts(groups, marks, order)) == len(order)
    return None if is_one_row else named[0]


def _restarts(step: Column, groups: Ints, order: Ints) -> bool:
    within = np.diff(groups[order]) == 0
    return bool((np.diff(step.numbers[order])[within] > 0).mean() > 0.7)


def _require_one_row_a_step(
    table: Table, roles: Roles, run: list[Column], step: Column | None
) -> None:
    """Else `reduce` would merge runs that some other column tells apart."""
    agents = [column for column in roles.open if vocabulary.names_agents(column.name)]
    if step is not None and not agents:
        rows = first_rows(joint_groups([*run, step]))
        if len(rows) < len(table):
            row = int(np.setdiff1d(np.arange(len(table)), rows)[0])
            raise table.complain(
                row,
                f"repeats {step.name} {step.text(row)} of its run; name all the columns that tell "
                "designs and runs apart in problem.design and problem.run",
            )


def _reduced(values: Floats, step: Column | None, order: Ints, starts: Ints, how: str) -> Floats:
    sizes = np.diff(starts, append=len(order))
    used = np.ones(len(order))
    if how == "last":  # With a row for each agent, the last step has several.
        steps = (
            np.arange(len(order))
            if step is None
            else np.nan_to_num(step.numbers[order], nan=-np.inf)
        )
        used = (steps == np.maximum.reduceat(steps, starts).repeat(sizes)).astype(float)
    return np.add.reduceat(values[order] * used, starts) / np.add.reduceat(used, starts)


def _several_rows(
    table: Table,
    roles: Roles,
    design: list[Column],
    marks: list[Column],
    step: Column | None,
    order: Ints,
    starts: Ints,
) -> RselError:
    if not marks:
        return RselError(
            f"{table.path}: '{step.name if step else ''}' counts steps, but no column says which "
            "run each row is of; add one, and name it in problem.run"
        )
    start = starts[(np.diff(starts, append=len(order)) > 1).argmax()]
    first, second = sorted(order[start : start + 2])
    readings: dict[str, dict] = {
        "a run's output is its last row": {"reduce": "last"},
        "it is the mean of its rows": {"reduce": "mean"},
    }
    for column in roles.open if step is None else ():
        if column.is_repetitive and column.text(first) != column.text(second):
            names = [each.name for each in (*design, column)]
            readings[f"'{column.name}' is part of the design"] = {"design": names}
    if step is None:
        readings["each row is a run, whatever its number"] = {"run": []}
    return toss_up(
        table.where(second),
        f"repeats {marks[-1].name} {marks[-1].text(second)} of the design in row "
        f"{table.row_name(first)}. Several rows of one run are steps, not runs.",
        readings,
    )


def _require_own_seeds(
    table: Table, seed: Column, output: Column, groups: Ints, rows: Ints
) -> None:
    """`rows` has the last row of each run."""
    pairs, values = joint_groups([seed], groups)[rows], output.numbers[rows]
    if pairs.max() + 1 == len(rows):
        return
    order = np.lexsort([values, pairs])
    share_a_seed = np.diff(pairs[order]) == 0
    twins = share_a_seed & (np.diff(values[order]) == 0)
    # A master seed, the same in all runs, does not make their outputs equal.
    if twins.any() and twins.sum() == share_a_seed.sum():
        first, second = sorted(rows[order[twins.argmax() :][:2]])
        raise table.complain(
            second,
            f"has the same design, {seed.name} and output as row {table.row_name(first)}, so it "
            "is the same run; give each run its own seed",
        )
