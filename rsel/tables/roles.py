"""The roles that a column's name and cells settle, whatever the table's layout."""

from dataclasses import dataclass, field

import numpy as np

from rsel.tables import vocabulary
from rsel.tables.column import Column
from rsel.tables.options import RunOptions
from rsel.tables.table import Table


@dataclass
class Roles:
    design: list[Column] = field(default_factory=list)
    output: Column | None = None
    counters: list[Column] = field(default_factory=list)
    seeds: list[Column] = field(default_factory=list)
    step: Column | None = None
    open: list[Column] = field(default_factory=list)
    """Those whose role follows from the layout."""

    def settle(self, *columns: Column) -> None:
        names = {column.name for column in columns}
        self.open = [column for column in self.open if column.name not in names]


def first_roles(table: Table, options: RunOptions) -> Roles:
    roles = Roles(open=list(table.columns.values()))
    roles.design = [table.find(name, "problem.design") for name in options.design or []]
    roles.output = table.find(options.output, "problem.output") if options.output else None
    roles.counters = [table.find(name, "problem.run") for name in options.run or []]
    roles.step = table.find(options.step, "problem.step") if options.step else None
    ignored = [table.find(name, "problem.ignore") for name in options.ignore or []]
    given = [*roles.design, roles.output, *roles.counters, roles.step, *ignored]
    roles.settle(*(column for column in given if column is not None))
    for column in ignored:
        table.reading.leave_column(column.name, "remark", "in ignore")
    for column in roles.open:
        if vocabulary.names_seeds(column.name) and (column.is_whole or not column.is_numeric):
            roles.seeds.append(column)
        elif options.run is None and is_counter(column):
            roles.counters.append(column)
    roles.counters.sort(
        key=lambda column: options.run is None and not vocabulary.names_runs(column.name)
    )
    roles.settle(*roles.seeds, *roles.counters)
    return roles


def is_counter(column: Column) -> bool:
    if vocabulary.names_runs(column.name):
        return column.is_whole or not column.is_numeric
    return vocabulary.may_count(column.name) and counts_up(column)


def counts_up(column: Column) -> bool:
    """Whether it holds 1, 2, 3 and so on, and mostly in turn, not in blocks of one number."""
    if not column.is_whole:
        return False
    numbers = column.numbers[np.isfinite(column.numbers)]
    span = numbers.max() - numbers.min() + 1
    if span > len(numbers) or len(numbers) < 2:
        return False
    return bool(span == len(numbers) == column.levels or (np.diff(numbers) == 1).mean() >= 0.5)


def is_remark(column: Column) -> bool:
    if column.is_empty.all():
        return True
    if column.is_numeric:
        return vocabulary.words(column.name) <= {
            "pid",
            "worker",
            "node",
            "id",
            "timestamp",
        } and vocabulary.names_remarks(column.name)
    return vocabulary.names_remarks(column.name) or bool(column.is_empty.mean() >= 0.5)


def leave_the_rest(table: Table, roles: Roles) -> None:
    reading = table.reading
    for column in roles.counters:
        reading.leave_column(column.name, "run number", "run numbers")
    for column in roles.seeds:
        reading.leave_column(column.name, "seed", "seeds")
    for column in roles.open:
        if column.is_constant:
            reading.leave_column(column.name, "constant", "the same in all rows")
        elif column.is_numeric and not is_remark(column):
            reading.leave_column(column.name, "output", "other outputs")
        else:
            reading.leave_column(column.name, "remark", "remarks")
