"""The roles that are known before the layout is: those in the keys, run numbers and seeds."""

from rsel.base.arrays import Ints
from rsel.tables.files.column import Column, without
from rsel.tables.files.groups import count_groups, joint_groups
from rsel.tables.files.table import Table
from rsel.tables.options import RunOptions
from rsel.tables.roles import cells, name_hints, tuning
from rsel.tables.roles.column_roles import Roles


def first_roles(table: Table, options: RunOptions) -> Roles:
    """Return the roles that the keys give, with the columns of seeds and run numbers."""
    roles = _roles_in_keys(table, options)
    infers_counters = options.run is None
    candidates = []
    for column in roles.unassigned:
        if _may_be_seeds(column) or (infers_counters and may_be_a_counter(column)):
            candidates.append(column)
    for column in _confirmed_run_ids(candidates, roles, options):
        if name_hints.names_seeds(column.name):
            roles.seeds.append(column)
        else:
            roles.counters.append(column)
    if infers_counters:
        roles.counters.sort(key=_counter_rank)
    roles.mark_assigned(*roles.seeds, *roles.counters)
    return roles


def _roles_in_keys(table: Table, options: RunOptions) -> Roles:
    """Return the roles that the keys give, with all other columns unassigned."""

    def find_all(names: list[str] | None, key: str) -> list[Column]:
        columns = [table.find(name, f"problem.{key}") for name in names or ()]
        roles.mark_assigned(*columns)
        return columns

    roles = Roles(unassigned=table.named_columns)
    roles.design = find_all(options.design, "design")
    if options.output:
        [roles.output] = find_all([options.output], "output")
    roles.counters = find_all(options.run, "run")
    roles.over = find_all(options.over, "over")
    if options.step:
        [roles.step] = find_all([options.step], "step")
    for column in find_all(options.ignore, "ignore"):
        table.reading.leave_column(column.name, "remark", "in ignore")
    return roles


def may_be_a_counter(column: Column) -> bool:
    """Return whether both its name and its cells suit a column of run numbers.

    The less the name says so, the more the cells must show.
    """
    if name_hints.names_runs(column.name):
        return cells.may_tell_runs_apart(column, as_seeds=False)
    if name_hints.may_number_runs(column.name):
        return cells.counts_up(column)
    if name_hints.names_remarks(column.name) or name_hints.is_summary(column.name):
        # A column such as "pid" or "n" must count through the whole table.
        return cells.counts_up(column) and not column.is_repetitive
    return False


def _may_be_seeds(column: Column) -> bool:
    if not name_hints.names_seeds(column.name):
        return False
    if column.is_constant:  # A master seed.
        return True
    return cells.may_tell_runs_apart(column, as_seeds=True)


def _counter_rank(column: Column) -> tuple[bool, bool]:
    """Return a key that sorts the likeliest counter first: by its cells, then by its name."""
    return not cells.is_numbering(column), not name_hints.names_runs(column.name)


def _confirmed_run_ids(candidates: list[Column], roles: Roles, options: RunOptions) -> list[Column]:
    """Return the candidates for run numbers and seeds that the rest of the table bears out."""
    other_columns = without(roles.unassigned, candidates)
    if roles.output is None and not any(map(cells.may_be_an_output, other_columns)):
        # One of them must be the output, such as the "iterations" that a solver needs.
        candidates = [column for column in candidates if _is_unlike_an_output(column)]
    if roles.design and not options.reduce:
        design_of_row = joint_groups(roles.design)
        candidates = [
            column
            for column in candidates
            if column.is_constant or cells.varies_within(column, design_of_row)
        ]
    has_no_rival = len(candidates) + len(roles.counters) < 2
    if has_no_rival and all(column.is_numeric for column in candidates):
        return candidates

    settings = without(roles.possible_settings(), candidates)
    if not settings and not roles.design:
        # Nothing else can name the designs, so text that repeats must do that.
        candidates = [
            column
            for column in candidates
            if column.is_numeric or not cells.has_repeated_values(column)
        ]
    return without(candidates, _likelier_settings(candidates, settings, roles))


def _is_unlike_an_output(column: Column) -> bool:
    if not column.is_numeric or cells.is_numbering(column):
        return True
    return cells.is_planned(column)


def _likelier_settings(
    candidates: list[Column], settings: list[Column], roles: Roles
) -> list[Column]:
    """Return those of several candidates that may be settings, as "samples" beside "run" may."""
    repeating = [column for column in candidates if cells.has_repeated_values(column)]
    varying = [column for column in candidates if not column.is_constant]
    if not repeating or len(varying) + len(roles.counters) < 2:
        return []
    settings = [column for column in settings if not _has_many_fractions(column)]
    settings = [*roles.design, *roles.over, *settings]
    if roles.step is not None:
        settings.append(roles.step)

    # Together with the settings, a run's number leaves one row.
    doubted = [column for column in repeating if not cells.identify_rows([*settings, column])]
    if len(doubted) == len(varying) and not roles.counters:
        # None does, but some must number the runs.
        counters = [column for column in doubted if cells.is_numbering(column)]
        if not counters:
            counters = [max(doubted, key=lambda column: column.group_count)]
        return without(doubted, counters)
    if not settings:
        return doubted
    design_of_row = joint_groups(roles.design or settings)
    return [column for column in doubted if not _numbers_all_runs(column, design_of_row)]


def _has_many_fractions(column: Column) -> bool:
    """Return whether it is more like an output that a run's rows repeat than like a setting."""
    if column.is_whole or not column.is_numeric:
        return False
    return column.group_count > tuning.MOST_SETTING_VALUES


def _numbers_all_runs(column: Column, design_of_row: Ints) -> bool:
    """Return whether it numbers the runs of the whole table, so that no two designs share one."""
    if not cells.is_numbering(column):
        return False
    if count_groups([column], design_of_row) != column.group_count:
        return False
    design_count = int(design_of_row.max()) + 1
    return column.group_count > design_count
