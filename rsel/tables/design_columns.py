"""Which columns of a long table name the design, and which holds the output."""

import numpy as np

from rsel.base.arrays import Ints
from rsel.base.errors import RselError
from rsel.tables import vocabulary
from rsel.tables.column import Column
from rsel.tables.groups import count_groups, joint_groups
from rsel.tables.reading import quoted, toss_up
from rsel.tables.roles import Roles, counts_up, is_remark
from rsel.tables.table import FILE, Table


def find_output(table: Table, roles: Roles) -> Column:
    numeric = [c for c in roles.open if c.is_numeric and not is_remark(c)]
    numeric = [c for c in numeric if not (vocabulary.names_designs(c.name) and c.is_repetitive)]
    likely = [column for column in roles.open if vocabulary.names_values(column.name)]
    if not likely and len(likely := numeric) > 1:
        likely = [c for c in likely if not (c.is_constant or is_planned(c, None) or _is_step(c))]
    if len(likely) == 1:
        return likely[0]
    if not numeric:
        raise RselError(f"{table.path}: has no column of numbers to take as the output; add one")
    raise toss_up(
        table.path,
        "several columns may be the output; name it in problem.output.",
        {f"select on '{c.name}'": {"output": c.name} for c in likely or numeric},
    )


def find_design(table: Table, roles: Roles) -> list[Column]:
    """The columns that say so by name, or else all that a plan of runs would have set."""
    names = list(table.columns)
    if names[0] == "[run number]" and "[step]" in names:  # NetLogo puts the settings between them.
        between = names[1 : names.index("[step]")]
        if settings := [c for c in roles.open if c.name in between and not c.is_constant]:
            return settings
    return [table.columns[column.name] for column in _design_of(*_a_row_a_run(table, roles))]


def _a_row_a_run(table: Table, roles: Roles) -> tuple[Table, Roles]:
    """Without a run's later steps and the columns that change with them, if they are in order."""
    goes_on = np.zeros(len(table) - 1, bool)
    for step in (
        [*filter(_is_step, roles.open), *filter(None, [roles.step])] if roles.counters else ()
    ):
        goes_on |= np.diff(step.numbers) > 0
    for counter in roles.counters if goes_on.any() else ():
        goes_on &= np.diff(counter.groups) == 0
    if goes_on.sum() < 0.4 * len(table):
        return table, roles
    firsts = table.only(~np.append(False, goes_on), None)

    def cut(columns: list[Column]) -> list[Column]:
        return [firsts.columns[column.name] for column in columns]

    steady = [c for c in roles.open if not np.diff(c.groups)[goes_on].any()]
    return firsts, Roles(counters=cut(roles.counters), open=cut(steady))


def _design_of(table: Table, roles: Roles) -> list[Column]:
    candidates = _candidates(roles)
    design = [c for c in roles.open if vocabulary.names_designs(c.name) and _may_name(c)]
    own = [c for c in candidates if not (table.files and c.name == FILE)]
    words = [column for column in own if not column.is_numeric]
    design = design or _planned(words) or _planned(own) or [c for c in candidates if c.name == FILE]
    if not design:
        if not own:
            constant = [c for c in roles.open if c.is_constant and not c.is_numeric]
            distinct = [c for c in roles.open if not is_remark(c) and not c.is_empty.any()]
            if design := constant[:1] or distinct:
                return design  # One design, or one run of each.
            raise RselError(
                f"{table.path}: has no column that names the design of each run; add one"
            )
        raise _ask(table, [], own)
    while rivals := _dividers(design, candidates):
        groups = joint_groups(design)
        if needed := _needed_by_the_counter(groups, rivals, roles):
            design = design + needed
        elif doubted := [c for c in rivals if _may_be_a_setting(c, groups, roles)]:
            raise _ask(table, design, doubted)
        else:
            break
    return [column for column in table.columns.values() if column.name in {c.name for c in design}]


def pooled_settings(table: Table, roles: Roles) -> list[Column]:
    """The columns that look like settings, though the study's `design` leaves them out."""
    if not _dividers(roles.design, _candidates(roles)):
        return []
    firsts, rest = _a_row_a_run(table, roles)
    design = [firsts.columns[column.name] for column in roles.design]
    rivals, groups = _dividers(design, _candidates(rest)), joint_groups(design)
    return [c for c in rivals if c.name != FILE and _may_be_a_setting(c, groups, rest)]


def _candidates(roles: Roles) -> list[Column]:
    columns = [c for c in roles.open if c.is_repetitive and not (c.is_constant or is_remark(c))]
    return [column for column in columns if not _is_step(column)]


def _may_name(column: Column) -> bool:
    return column.is_repetitive or not column.is_numeric or column.is_whole


def _is_step(column: Column) -> bool:
    return column.is_numeric and (
        vocabulary.names_agents(column.name)
        or column.name == "[step]"
        or (vocabulary.may_order_steps(column.name) and column.is_repetitive and _climbs(column))
    )


def _climbs(column: Column) -> bool:
    """Steps change from row to row or agent to agent, and then start again."""
    changes = np.diff(column.numbers)
    return bool((changes > 0).sum() >= (changes < 0).sum() > 0 or (changes > 0).mean() > 0.4)


def _dividers(design: list[Column], candidates: list[Column]) -> list[Column]:
    """Those that are not constant within each design."""
    others = [c for c in candidates if c not in design]
    groups = joint_groups(design) if others else np.zeros(1, np.int64)
    return [column for column in others if count_groups([column], groups) > groups.max() + 1]


def _planned(columns: list[Column]) -> list[Column]:
    if len(columns) == 1 or (columns and _is_plan(joint_groups(columns))):
        return columns
    chosen = [column for column in columns if is_planned(column, None)]
    return chosen if chosen and _is_plan(joint_groups(chosen)) else []


def is_planned(column: Column, within: Ints | None) -> bool:
    return column.is_repetitive and _is_plan(joint_groups([column], within))


def _is_plan(groups: Ints) -> bool:
    """Whether the groups are of one size, or come in blocks or in turn, unlike chance ones."""
    sizes = np.bincount(groups)
    if sizes.min() < 2 or sizes.min() == sizes.max():
        return bool(sizes.min() > 1)
    changes = np.count_nonzero(np.diff(groups))
    in_blocks = changes < len(sizes) or 5 * changes <= min(len(groups), 15 * len(sizes))
    in_turn = len(sizes) > 2 and (np.diff(groups) % len(sizes) == 1).mean() > 0.8
    return bool(in_blocks or in_turn)


def _repeats(groups: Ints, counters: list[Column]) -> bool:
    return bool(count_groups(counters, groups) < len(groups))


def _needed_by_the_counter(groups: Ints, rivals: list[Column], roles: Roles) -> list[Column]:
    """If run numbers repeat within a design, the settings that part those runs."""
    marks = [*roles.counters, *(c for c in roles.open if _is_step(c)), *filter(None, [roles.step])]
    if not roles.counters or not _repeats(groups, marks):
        return []
    planned = [c for c in rivals if c.name != FILE and is_planned(c, groups)]
    return planned if planned and not _repeats(groups, planned + marks) else []


def _may_be_a_setting(column: Column, groups: Ints, roles: Roles) -> bool:
    for counter in roles.counters[:1]:
        runs = joint_groups([counter], groups)
        starts_again = counter.levels <= runs.max()
        varies_in_a_run = count_groups([column], runs) > runs.max() + 1
        if (starts_again and not varies_in_a_run) or (
            varies_in_a_run and any(map(_is_step, roles.open))
        ):
            return False  # The run numbers count through it, or it changes from step to step.
    parts = joint_groups([column], groups)
    sizes = np.bincount(parts)
    if counts_up(column) and sizes.max() == 1:
        return False
    is_near_even = sizes.min() > 2 and sizes.max() <= 2 * sizes.min()
    return _is_plan(parts) or is_near_even or (not column.is_numeric and sizes.mean() >= 2)


def _ask(table: Table, design: list[Column], doubted: list[Column]) -> RselError:
    base, more = [c.name for c in design], [c.name for c in doubted]
    readings = [base + more, *([*base, name] for name in more), *([base] if base else [])]

    def meaning(names: list[str]) -> str:
        count = count_groups([table.columns[name] for name in names])
        pooled = [name for name in more if name not in names]
        return f"{count:,} designs" + (f", pooling over {quoted(pooled)}" if pooled else "")

    return toss_up(
        table.path,
        f"{quoted(more)} may be part of the design or not; say so in problem.design.",
        {meaning(names): {"design": names} for names in readings},
    )
