"""Which column of a long table holds the output, if no key says so."""

from rsel.base.errors import RselError
from rsel.tables.files.column import Column, without
from rsel.tables.files.groups import joint_groups
from rsel.tables.files.table import Table
from rsel.tables.reading import ambiguity_error
from rsel.tables.roles import cells, name_hints
from rsel.tables.roles.column_roles import Roles


def find_output(table: Table, roles: Roles) -> Column:
    """Return the only column that can be the output. If several can, ask the user."""
    candidates = _possible_outputs(roles)
    if not candidates:
        raise RselError(f"{table.path}: has no column of numbers to take as the output; add one")
    if len(candidates) > 1:
        not_steps = without(candidates, roles.likely_steps)
        likely = [column for column in not_steps if not _is_a_setting(column, roles)]
        if likely:
            candidates = likely
    if len(candidates) == 1:
        return candidates[0]
    raise ambiguity_error(
        table.path,
        "several columns may be the output; name it in problem.output.",
        {f"select on '{name}'": {"output": name} for name in likeliest_outputs_first(candidates)},
    )


def likeliest_outputs_first(columns: list[Column]) -> list[str]:
    """Return the columns' names, with those such as "value" or "result" in front."""
    names = [column.name for column in columns]
    return sorted(names, key=name_hints.names_values, reverse=True)


def _possible_outputs(roles: Roles) -> list[Column]:
    """Return the columns that look like outputs, or failing that, the next best."""
    varying = [column for column in roles.unassigned if cells.may_be_an_output(column)]
    if varying:
        return varying
    # If most runs failed, the output is not numeric. Taking it leads to the error that says so.
    named = [
        column
        for column in roles.unassigned
        if name_hints.names_values(column.name) and not column.is_repetitive
    ]
    if named:
        return named
    return roles.numeric_columns()


def _is_a_setting(column: Column, roles: Roles) -> bool:
    """Return whether its values follow a plan, and not just because a run's rows repeat them.

    Such an output is the same within each run, but differs from run to run.
    """
    if not cells.is_planned(column):
        return False
    if not roles.run_ids:
        return True
    settings = without(roles.possible_settings(), [column]) + roles.design
    coarser_settings = [
        setting
        for setting in without(settings, roles.likely_steps)
        if 2 * setting.group_count <= column.group_count
    ]
    run_of_row = joint_groups([*coarser_settings, roles.run_ids[0]])
    run_count = run_of_row.max() + 1
    repeats_among_runs = 2 * column.group_count <= run_count
    if repeats_among_runs or cells.varies_within(column, run_of_row):
        return True
    return cells.is_numbering(column)
