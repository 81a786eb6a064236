"""The roles that a table's columns have been given, while it is being read."""

from dataclasses import dataclass, field

from rsel.base.arrays import Floats, Ints
from rsel.tables.files.column import Column
from rsel.tables.reading import Reading
from rsel.tables.roles import cells


@dataclass
class Roles:
    """A table's columns, sorted by the role that each has been given so far."""

    design: list[Column] = field(default_factory=list)
    """Those in the key `design`. It stays empty if the design has to be inferred."""
    output: Column | None = None
    counters: list[Column] = field(default_factory=list)
    """Those that number the runs, the likeliest first."""
    seeds: list[Column] = field(default_factory=list)
    over: list[Column] = field(default_factory=list)
    """Those in the key `over`, which name data sets."""
    step: Column | None = None
    """The one in the key `step`."""
    likely_steps: list[Column] = field(default_factory=list)
    """Those that seem to count the rows of a run. They are still among the unassigned."""
    unassigned: list[Column] = field(default_factory=list)
    """Those that have no role yet."""

    @property
    def run_ids(self) -> list[Column]:
        """The counters and the seeds, as far as they are filled in and vary."""
        columns = [*self.counters, *self.seeds]
        return [column for column in columns if not (column.is_constant or column.has_empty_cells)]

    @property
    def output_numbers(self) -> Floats:
        """The output's numbers, once it is known. Shape (rows,)."""
        assert self.output is not None
        return self.output.numbers

    def possible_settings(self) -> list[Column]:
        """Return the unassigned columns whose cells look like a setting's."""
        return [column for column in self.unassigned if cells.may_be_a_setting(column)]

    def settings_varying_within(self, groups: Ints) -> list[Column]:
        """Return the possible settings that vary in one of the `groups`, shape (rows,)."""
        settings = self.possible_settings()
        return [column for column in settings if cells.varies_within(column, groups)]

    def numeric_columns(self) -> list[Column]:
        """Return the unassigned columns of numbers."""
        return [column for column in self.unassigned if column.is_numeric]

    def mark_assigned(self, *columns: Column) -> None:
        """Take these columns out of the unassigned."""
        names = {column.name for column in columns}
        self.unassigned = [column for column in self.unassigned if column.name not in names]


def note_unused_columns(reading: Reading, roles: Roles) -> None:
    """Note in the reading what each column that is neither design nor output was taken for."""
    for column in roles.counters:
        reading.leave_column(column.name, "run number", "run numbers")
    for column in roles.seeds:
        reading.leave_column(column.name, "seed", "seeds")
    for column in roles.unassigned:
        if column.is_constant:
            reading.leave_column(column.name, "constant", "the same in all rows")
        elif cells.may_be_an_output(column):
            reading.leave_column(column.name, "output", "other outputs")
        else:
            reading.leave_column(column.name, "remark", "remarks")
