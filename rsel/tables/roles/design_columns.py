"""Which columns of a long table name the design, and which holds the output."""

from typing import Any

import numpy as np

from rsel.base.arrays import Ints
from rsel.base.errors import RselError
from rsel.tables.files.column import Column
from rsel.tables.files.groups import count_groups, factorize, joint_groups
from rsel.tables.files.table import FILE, Table
from rsel.tables.reading import TossUp, quoted, toss_up
from rsel.tables.roles import cells, name_hints
from rsel.tables.roles.named import Roles

_MOST_VARIED = 6


def find_output(table: Table, roles: Roles) -> Column:
    """The only column that can be the output; if several can, the user is asked."""
    numeric = [c for c in roles.open if cells.may_be_an_output(c)]
    failed = [c for c in roles.open if name_hints.names_values(c.name) and not c.is_repetitive]
    numeric = numeric or failed or [c for c in roles.open if c.is_numeric]
    if not numeric:
        raise RselError(f"{table.path}: has no column of numbers to take as the output; add one")
    if len(likely := numeric) > 1:
        likely = [c for c in numeric if c not in roles.steps and not _is_a_setting(c, roles)]
    if len(likely) == 1:
        return likely[0]
    likely = sorted(likely or numeric, key=lambda column: not name_hints.names_values(column.name))
    raise toss_up(
        table.path,
        "several columns may be the output; name it in problem.output.",
        {f"select on '{c.name}'": {"output": c.name} for c in likely},
    )


def _is_a_setting(column: Column, roles: Roles) -> bool:
    """A run's output also repeats, if the run has several rows. But it differs from run to run."""
    if not cells.is_planned(column):
        return False
    if not roles.marks:
        return True
    settings = [c for c in roles.open if c is not column and cells.may_be_set(c)] + roles.design
    settings = [
        c for c in settings if 2 * c.group_count <= column.group_count and c not in roles.steps
    ]
    runs = joint_groups([*settings, roles.marks[0]])
    is_one_a_run = count_groups([column], runs) == runs.max() + 1 < 2 * column.group_count
    return not is_one_a_run or cells.counts(column)


def find_design(table: Table, roles: Roles) -> list[Column]:
    """The design's columns: all that a plan of runs would have set."""
    firsts, rest = _a_row_a_run(table, roles)
    return [table.columns[column.name] for column in _design_of(firsts, rest)]


def pooled_settings(table: Table, roles: Roles) -> list[Column]:
    """The columns that look like settings, though the study's `design` leaves them out."""
    if not _dividers(roles.design + roles.over, _candidates(roles)):
        return []
    firsts, rest = _a_row_a_run(table, roles)
    design = [firsts.columns[column.name] for column in roles.design + roles.over]
    rivals, groups = _dividers(design, _candidates(rest)), joint_groups(design)
    return [c for c in rivals if c.name != FILE and _may_be_a_setting(c, groups, rest)]


def _a_row_a_run(table: Table, roles: Roles) -> tuple[Table, Roles]:
    """Without a run's later steps and the columns that change with them, if they are in order."""
    steps, goes_on = [*roles.steps, *filter(None, [roles.step])], np.zeros(len(table) - 1, bool)
    marks = roles.counters or roles.marks
    for step in steps if marks else ():
        goes_on |= np.diff(step.numbers) > 0
    for mark in marks if goes_on.any() else ():
        goes_on &= np.diff(mark.groups) == 0
    if is_cut := goes_on.sum() >= 0.4 * len(table):
        table = table.keep_rows(~np.append(False, goes_on))
    steady = [c for c in roles.open if not (is_cut and np.diff(c.groups)[goes_on].any())]

    def cut(columns: list[Column]) -> list[Column]:
        return [table.columns[column.name] for column in columns]

    rest = Roles(counters=cut(roles.counters), seeds=cut(roles.seeds), over=cut(roles.over))
    rest.open, rest.steps = cut([c for c in steady if c not in steps]), [] if is_cut else steps
    rest.output = roles.output and table.columns[roles.output.name]
    return table, rest


def _design_of(table: Table, roles: Roles) -> list[Column]:
    candidates = _candidates(roles)
    own = [c for c in candidates if not (table.files and c.name == FILE)]
    words = [c for c in own if not c.is_numeric]
    design = _planned(words, roles) or _planned(own, roles) or _beside_a_counter(own)
    if not (design := design or [c for c in candidates if c.name == FILE]):
        if own:
            raise ask_for_the_design(table, roles, [], own)
        return _without_a_plan(table, roles)
    while rivals := _dividers(design + roles.over, candidates):
        groups = joint_groups(design + roles.over)
        if needed := _needed_by_the_counter(groups, rivals, roles):
            design = design + needed
        elif doubted := [c for c in rivals if _may_be_a_setting(c, groups, roles)]:
            raise ask_for_the_design(table, roles, design, doubted)
        else:
            break
    # A label beside the settings, such as a scenario's name, is kept with them.
    labels = [c for c in roles.open if name_hints.names_designs(c.name) and c.is_repetitive]
    design = design + [column for column in labels if not _dividers(design, [column])]
    return [column for column in table.columns.values() if column in design]


def _without_a_plan(table: Table, roles: Roles) -> list[Column]:
    """One design, or one run of each; unless what seemed to count is the design."""
    if marks := [
        c for c in table.columns.values() if cells.may_be_set(c) and c is not roles.output
    ]:
        question = f"{quoted(c.name for c in marks)} may name the designs, as nothing else does."
        raise toss_up(table.path, question, {f"by '{c.name}'": {"design": [c.name]} for c in marks})
    constant = [c for c in roles.open if c.is_constant and not c.is_numeric]
    distinct = [c for c in roles.open if not (c.is_constant or c.is_empty.any())]
    if design := [c for c in distinct if not c.is_numeric] or constant[:1] or distinct:
        return design
    raise RselError(f"{table.path}: has no column that names the design of each run; add one")


def _candidates(roles: Roles) -> list[Column]:
    return [c for c in roles.open if c.is_repetitive and not c.is_constant]


def _dividers(design: list[Column], candidates: list[Column]) -> list[Column]:
    """Those that are not constant within each design."""
    if not (others := [c for c in candidates if c not in design]):
        return []
    groups = joint_groups(design)
    return [column for column in others if cells.varies_within(column, groups)]


def _planned(columns: list[Column], roles: Roles) -> list[Column]:
    # A column that goes with the run's number, as a worker's name may, sets no design apart.
    for mark in roles.marks[:1] if len(columns) > 1 else ():
        tied = [
            c
            for c in columns
            if c.group_count == mark.group_count or name_hints.names_remarks(c.name)
        ]
        tied = [c for c in tied if mark.is_repetitive and not cells.varies_within(c, mark.groups)]
        if len(tied) < len(columns) and cells.identify_rows(
            [mark, *(c for c in columns if c not in tied)]
        ):
            columns = [c for c in columns if c not in tied]
    if len(columns) == 1 or (columns and _is_plan(joint_groups(columns), roles)):
        return columns
    if columns and _are_all_needed(columns, roles):
        return columns
    chosen = [column for column in columns if _is_plan(column.groups, roles)]
    return chosen if chosen and _is_plan(joint_groups(chosen), roles) else []


def _are_all_needed(columns: list[Column], roles: Roles) -> bool:
    """Whether the run numbers start again for each of their combinations, in whatever order."""
    marks, groups = [*roles.counters, *roles.steps], joint_groups(columns)
    if not (roles.counters and cells.are_even(groups) and cells.identify_rows(marks, groups)):
        return False
    return bool(roles.counters[0].group_count <= np.bincount(groups).max())


def _is_plan(groups: Ints, roles: Roles) -> bool:
    """As the rows stand, or as they stood before the sheet was sorted."""
    if cells.is_plan(groups):
        return True
    counters = [c for c in roles.counters if c.is_numeric and not c.is_repetitive]
    orders = (np.argsort(counter.numbers, kind="stable") for counter in counters[:1])
    return any(cells.is_plan(factorize(groups[order])) for order in orders)


def _beside_a_counter(columns: list[Column]) -> list[Column]:
    """Where the last loop goes through the runs, by number or by host, the others are designs."""
    inner = max(columns, key=cells.changes, default=None)
    outer = [column for column in columns if column is not inner]
    if not (inner and outer and cells.is_plan(joint_groups(outer))):
        return []
    if not (
        cells.counts_up(inner) or (name_hints.names_remarks(inner.name) and not inner.is_numeric)
    ):
        return []
    is_named = [
        c for c in outer if name_hints.names_designs(c.name) and c.group_count < inner.group_count
    ]
    return is_named or [c for c in outer if not c.is_numeric]


def _needed_by_the_counter(groups: Ints, rivals: list[Column], roles: Roles) -> list[Column]:
    """If run numbers repeat within a design, the settings that part those runs."""
    marks = [*roles.counters, *roles.steps]
    if not roles.counters or cells.identify_rows(marks, groups):
        return []
    planned = [c for c in rivals if c.name != FILE and _is_plan(joint_groups([c], groups), roles)]
    if len(planned) > 1:
        planned = [c for c in planned if cells.varies_within(c, joint_groups(marks, groups))]
    return planned if planned and cells.identify_rows(planned + marks, groups) else []


def _may_be_a_setting(column: Column, groups: Ints, roles: Roles) -> bool:
    parts = joint_groups([column], groups)
    sizes, is_planned = np.bincount(parts), _is_plan(parts, roles)
    if cells.counts_up(column) and sizes.max() == 1:
        return False
    # A count that is an output too may well go with the output.
    is_set = is_planned or not column.is_numeric or cells.is_planned(column)
    if is_set and roles.output and cells.explains(column, groups, roles.output.numbers):
        return True
    for mark in [c for c in roles.marks[:1] if c.is_repetitive or c in roles.counters]:
        runs = joint_groups([mark], groups)
        starts_again, varies_in_a_run = (
            mark.group_count <= runs.max(),
            cells.varies_within(column, runs),
        )
        if (starts_again and not varies_in_a_run) or (varies_in_a_run and roles.steps):
            return False  # The run numbers count through it, or it changes from step to step.
    if is_planned or (cells.is_planned(column) and not roles.marks):
        return True
    if name_hints.names_remarks(column.name) and roles.counters:
        return False  # It follows no plan in the order of the runs, and has no effect.
    return bool(cells.are_even(parts) or (not column.is_numeric and sizes.mean() >= 2))


def ask_for_the_design(
    table: Table, roles: Roles, design: list[Column], doubted: list[Column], why: str = ""
) -> TossUp:
    """The error that asks whether the `doubted` columns are part of the design."""
    base, more = [c.name for c in design], [c.name for c in doubted]
    singly = sorted(more, key=lambda name: not name_hints.names_designs(name))[:_MOST_VARIED]
    inner = [c.name for c in sorted(doubted, key=cells.changes, reverse=True)][:_MOST_VARIED]
    designs = [base + more, *([*base, name] for name in singly)]
    designs += [base + [name for name in more if name != left] for left in inner] + [base]
    readings: dict[str, dict[str, Any]] = {}
    for names in filter(None, designs):
        pooled = [name for name in more if name not in names]
        for name in pooled if len(pooled) == 1 else ():
            readings |= other_roles(table.columns[name], names, roles)
        meaning = f"pooling over {quoted(pooled)}" if pooled else f"by {quoted(names)}"
        readings[meaning] = {"design": names}
    question = f"{why}{quoted(more)} may be part of the design or not; say so in problem.design."
    return toss_up(table.path, question, readings)


def other_roles(column: Column, design: list[str], roles: Roles) -> dict[str, dict[str, Any]]:
    """What a column may be that is neither part of the design nor to be pooled."""
    readings: dict[str, dict[str, Any]] = {}
    keys = {"design": design}
    if not (roles.over or cells.counts_up(column)):
        readings[f"averaging over '{column.name}', like with like"] = keys | {"over": [column.name]}
    names = [] if column.is_numeric or column.group_count > _MOST_VARIED else column.spellings[1]
    values = roles.output
    if (
        values and cells.scale_ratio(column.groups, values.numbers) > 2
    ) or name_hints.names_metrics(column.name):
        for name in filter(None, names):
            meaning = f"'{column.name}' names outputs; select on '{name}'"
            readings[meaning] = keys | {"metric": column.name, "output": name}
    return readings
