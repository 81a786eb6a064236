"""Several rows of one run: steps, agents or episodes."""

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.tables.files.column import Column
from rsel.tables.files.groups import joint_groups
from rsel.tables.roles import cells, name_hints
from rsel.tables.roles.named import Roles

# A column that counts further than this inside a run is more like steps than like a setting.
_MOST_SETTINGS = 8


def likely_steps(roles: Roles, *, is_reduced: bool) -> list[Column]:
    """The columns that look as if they count the rows of a run, before the design is known."""
    numeric = [c for c in roles.open if c.is_numeric and c.is_repetitive and not c.is_constant]
    return [
        column
        for column in numeric
        if (name_hints.names_agents(column.name) and cells.counts(column))
        or (name_hints.may_order_steps(column.name) and _climbs(column))
        or _counts_inside_runs(column, roles, is_reduced)
    ]


def step_of(roles: Roles, runs: Ints) -> Column | None:
    """The column that orders the rows of each of `runs`; None if the rows' own order does."""
    order = np.argsort(runs, kind="stable")
    within = np.diff(runs[order]) == 0

    def fitness(column: Column) -> tuple[bool, ...]:
        is_named = name_hints.may_order_steps(column.name)
        rises = bool((np.diff(column.numbers[order])[within] > 0).all())
        is_own = cells.counts(column) and cells.identify_rows([column], runs)
        is_fit = (is_named and (column.is_repetitive or rises)) or is_own
        return (
            is_fit and not name_hints.names_agents(column.name),
            is_own or rises,
            is_named,
            column.is_repetitive,
        )

    numeric = [c for c in roles.open if c.is_numeric and cells.varies_within(c, runs)]
    step = max(numeric, key=fitness, default=None)
    return step if step and fitness(step)[0] else None


def reduced(values: Floats, steps: Floats | None, order: Ints, starts: Ints) -> Floats:
    """The mean of each run's rows at its last step; of all its rows, if there are no `steps`."""
    used = np.ones(len(order))
    if steps is not None:
        steps, sizes = np.nan_to_num(steps[order], nan=-np.inf), np.diff(starts, append=len(order))
        used = (steps == np.maximum.reduceat(steps, starts).repeat(sizes)).astype(float)
    return np.add.reduceat(values[order] * used, starts) / np.add.reduceat(used, starts)


def _climbs(column: Column) -> bool:
    """Steps change from row to row or agent to agent, and then start again."""
    changes = np.diff(column.numbers)
    return bool((changes > 0).sum() >= (changes < 0).sum() > 0 or (changes > 0).mean() > 0.4)


def _counts_inside_runs(column: Column, roles: Roles, is_reduced: bool) -> bool:
    """Whether it counts up while a run's number and all settings stand still."""
    if not (roles.marks and cells.counts_up(column) and column.numbers.min() <= 1):
        return False
    settings = [c for c in roles.open if c is not column and cells.may_be_set(c)] + roles.design
    rises = np.diff(column.numbers) > 0
    if not settings or np.diff(joint_groups([*settings, roles.marks[0]]))[rises].any():
        return False
    # With the run's number as the outermost loop, the innermost may well be a setting.
    is_outermost = cells.changes(roles.marks[0]) < min(map(cells.changes, settings))
    is_unlike_a_setting = column.numbers.min() == 0 or column.group_count > _MOST_SETTINGS
    return is_reduced or is_unlike_a_setting or not is_outermost
