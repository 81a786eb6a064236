"""Several rows of one run, such as steps, agents or episodes, and their reduction to one value."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from rsel.base.arrays import Flags, Floats, Ints
from rsel.tables.files.column import Column, without
from rsel.tables.files.groups import first_repeated_row, joint_groups
from rsel.tables.files.table import Table
from rsel.tables.options import RunOptions
from rsel.tables.reading import ambiguity_error
from rsel.tables.roles import cells, name_hints, tuning
from rsel.tables.roles.column_roles import Roles
from rsel.tables.roles.run_order import RunOrder

Reducer = Callable[[Floats], Floats]
"""Turns a value for each row, shape (rows,), into one for each run, shape (runs,)."""


class _StepEvidence(NamedTuple):
    """What speaks for a column as the step of each run, the weightiest first."""

    is_eligible: bool
    orders_rows: bool
    has_step_name: bool
    is_repetitive: bool


def find_likely_steps(roles: Roles, *, is_reduced: bool) -> list[Column]:
    """Return the columns that look as if they count the rows of a run, before the design is known.

    `is_reduced` says that the key `reduce` is given, so that runs are known to have several rows.
    """
    steps = []
    for column in roles.numeric_columns():
        if not cells.has_repeated_values(column):
            continue
        if _bears_out_its_name(column) or _counts_inside_runs(column, roles, is_reduced=is_reduced):
            steps.append(column)
    return steps


def _bears_out_its_name(column: Column) -> bool:
    """Return whether it is named like agents or steps, and its cells agree."""
    if name_hints.names_agents(column.name) and cells.is_numbering(column):
        return True
    if not name_hints.may_order_steps(column.name):
        return False
    # Steps rise from row to row, or from agent to agent, and then start again.
    differences = np.diff(column.numbers)
    rises = differences > 0
    falls = differences < 0
    if falls.any() and rises.sum() >= falls.sum():
        return True
    return bool(rises.mean() > tuning.STEP_RISING_SHARE)


def _counts_inside_runs(column: Column, roles: Roles, *, is_reduced: bool) -> bool:
    """Return whether it counts up from 0 or 1 while a run's number and all settings stand still."""
    if not roles.run_ids or not cells.counts_up(column):
        return False
    start = column.numbers.min()
    if np.isnan(start) or start > 1:
        return False
    settings = without(roles.possible_settings(), [column]) + roles.design
    if not settings:
        return False
    run_id = roles.run_ids[0]
    run_changes = np.diff(joint_groups([*settings, run_id])) != 0
    rises = np.diff(column.numbers) > 0
    if run_changes[rises].any():
        return False
    if is_reduced:
        return True
    if start == 0 or column.group_count > tuning.MOST_SETTING_VALUES:
        return True  # A setting seldom starts at 0, or has so many values.
    # With the run's number as the outermost loop, the innermost may well be a setting.
    is_outermost = cells.count_changes(run_id) < min(map(cells.count_changes, settings))
    return not is_outermost


def rises_within(columns: list[Column], groups: Ints) -> list[Flags]:
    """Return for each column whether each row is above the previous row of its group.

    `groups` has shape (rows,). A group's first row has none, so each array has shape
    (rows − groups,).
    """
    order = np.argsort(groups, kind="stable")
    is_same_group = np.diff(groups[order]) == 0
    return [np.diff(column.numbers[order])[is_same_group] > 0 for column in columns]


def build_reducer(
    table: Table, roles: Roles, options: RunOptions, run_of_row: Ints, order: RunOrder
) -> Reducer:
    """Return the function that does what the key `reduce` asks, and note the columns it uses up.

    Rows of one step, such as those of several agents, are averaged.
    """
    step = roles.step
    if step is None:
        step = _find_step(roles, run_of_row)
    agents = [
        column
        for column in roles.unassigned
        if "agent" in name_hints.words(column.name) and cells.varies_within(column, run_of_row)
    ]
    if step is not None:
        if not agents and not options.run:
            _require_distinct_steps(table, step, run_of_row)
        roles.mark_assigned(step)
        table.reading.leave_column(step.name, "step", "steps")

    step_of_row = None
    if options.reduce == "last":
        step_of_row = _step_of_each_row(table, roles, step, agents)
    roles.mark_assigned(*agents)
    for column in agents:
        table.reading.leave_column(column.name, "step", "agents, averaged")
    return partial(_mean_at_last_step, step_of_row=step_of_row, order=order)


def _find_step(roles: Roles, run_of_row: Ints) -> Column | None:
    """Return the column that orders the rows of each run; None if the rows' own order does."""
    candidates = [
        column for column in roles.numeric_columns() if cells.varies_within(column, run_of_row)
    ]
    evidence = {}
    for column, rises in zip(candidates, rises_within(candidates, run_of_row), strict=True):
        evidence[column] = _weigh_as_step(column, run_of_row, always_rises=bool(rises.all()))
    eligible = [column for column in candidates if evidence[column].is_eligible]
    return max(eligible, key=lambda column: evidence[column], default=None)


def _weigh_as_step(column: Column, run_of_row: Ints, *, always_rises: bool) -> _StepEvidence:
    """Return what speaks for the column as the step. `always_rises` is meant within each run."""
    has_step_name = name_hints.may_order_steps(column.name)
    numbers_rows = cells.is_numbering(column) and cells.identify_rows([column], run_of_row)
    if name_hints.names_agents(column.name):
        is_eligible = False
    elif has_step_name and (column.is_repetitive or always_rises):
        is_eligible = True
    else:
        is_eligible = numbers_rows
    return _StepEvidence(
        is_eligible=is_eligible,
        orders_rows=numbers_rows or always_rises,
        has_step_name=has_step_name,
        is_repetitive=column.is_repetitive,
    )


def _require_distinct_steps(table: Table, step: Column, run_of_row: Ints) -> None:
    """Refuse a run that has a step twice, as it is more likely two runs."""
    if cells.identify_rows([step], run_of_row):
        return
    row = first_repeated_row(joint_groups([step], run_of_row))
    raise table.error_at(
        row,
        f"repeats {step.name} {step.text(row)} of its run; name all the columns that tell "
        "designs and runs apart in problem.design and problem.run",
    )


def _step_of_each_row(
    table: Table, roles: Roles, step: Column | None, agents: list[Column]
) -> Floats | None:
    """Return the numbers that say which rows are last, shape (rows,); None if all of them are."""
    if step is not None:
        return step.numbers
    for column in roles.unassigned:
        if name_hints.names_steps(column.name) and column.is_constant:
            return None  # Only one step was recorded.
    if agents:
        raise ambiguity_error(
            table.path,
            f"'{agents[0].name}' may count agents, of which none is the last.",
            {"average over them": {"reduce": "mean"}, "it counts steps": {"step": agents[0].name}},
        )
    return np.arange(float(len(table)))


def _mean_at_last_step(values: Floats, step_of_row: Floats | None, order: RunOrder) -> Floats:
    """Return the mean of each run's rows at its last step; without steps, of all its rows.

    `values` and `step_of_row` have shape (rows,), and the result has shape (runs,).
    """
    starts = order.run_starts
    weights = np.ones(len(order.rows))
    if step_of_row is not None:
        steps = np.nan_to_num(step_of_row[order.rows], nan=-np.inf)
        rows_per_run = np.diff(starts, append=len(order.rows))
        last_steps = np.maximum.reduceat(steps, starts).repeat(rows_per_run)
        weights = (steps == last_steps).astype(float)
    totals = np.add.reduceat(values[order.rows] * weights, starts)
    return totals / np.add.reduceat(weights, starts)
