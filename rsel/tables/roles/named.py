"""The roles that the keys give, and the columns that tell runs apart, whatever the layout."""

from dataclasses import dataclass, field

from rsel.tables.files.column import Column
from rsel.tables.files.groups import count_groups, joint_groups
from rsel.tables.files.table import Table
from rsel.tables.options import RunOptions
from rsel.tables.roles import cells, name_hints

# Fractions with more values than this are more like a run's output than like a setting.
_MOST_LEVELS = 8


@dataclass
class Roles:
    """The role that each column has been given so far."""

    design: list[Column] = field(default_factory=list)
    output: Column | None = None
    counters: list[Column] = field(default_factory=list)
    seeds: list[Column] = field(default_factory=list)
    over: list[Column] = field(default_factory=list)
    step: Column | None = None
    steps: list[Column] = field(default_factory=list)
    """Those that seem to count the rows of a run."""
    open: list[Column] = field(default_factory=list)
    """Those whose role follows from the layout."""

    @property
    def marks(self) -> list[Column]:
        """The run numbers and the seeds, as far as they are filled in and vary."""
        columns = (*self.counters, *self.seeds)
        return [c for c in columns if not (c.is_constant or c.is_empty.any())]

    def settle(self, *columns: Column) -> None:
        names = {column.name for column in columns}
        self.open = [column for column in self.open if column.name not in names]


def first_roles(table: Table, options: RunOptions) -> Roles:
    """The roles that the keys give, and the columns of seeds and run numbers."""

    def keyed(key: str) -> list[Column]:
        names = getattr(options, key) or []
        names = [names] if isinstance(names, str) else names
        return [table.find(name, f"problem.{key}") for name in names]

    roles = Roles(keyed("design"), next(iter(keyed("output")), None), keyed("run"))
    roles.over, roles.step = keyed("over"), next(iter(keyed("step")), None)
    roles.open = list(table.columns.values())
    roles.settle(*(c for key in ("design", "output", "run", "over", "step") for c in keyed(key)))
    roles.settle(*keyed("ignore"))
    for column in keyed("ignore"):
        table.reading.leave_column(column.name, "remark", "in ignore")

    named = [c for c in roles.open if _may_be_seeds(c) or (options.run is None and is_counter(c))]
    for column in _marks_among(named, roles, options):
        (roles.seeds if name_hints.names_seeds(column.name) else roles.counters).append(column)
    if options.run is None:
        roles.counters.sort(key=lambda c: (not cells.counts(c), not name_hints.names_runs(c.name)))
    roles.settle(*roles.seeds, *roles.counters)
    return roles


def is_counter(column: Column) -> bool:
    """Whether both its name and its cells suit a column of run numbers."""
    if name_hints.names_runs(column.name):
        return cells.may_tell_runs_apart(column, as_seeds=False)
    if name_hints.may_count(column.name):
        return cells.counts_up(column)
    is_aside = name_hints.names_remarks(column.name) or name_hints.is_summary(column.name)
    return is_aside and cells.counts_up(column) and not column.is_repetitive


def _may_be_seeds(column: Column) -> bool:
    return name_hints.names_seeds(column.name) and (
        column.is_constant or cells.may_tell_runs_apart(column, as_seeds=True)
    )


def _marks_among(named: list[Column], roles: Roles, options: RunOptions) -> list[Column]:
    """Of the columns whose names say that they tell runs apart, those that the table bears out."""
    if not roles.output and not any(
        cells.may_be_an_output(c) for c in roles.open if c not in named
    ):
        named = [c for c in named if not c.is_numeric or cells.counts(c) or cells.is_planned(c)]
    if roles.design and not options.reduce:
        groups = joint_groups(roles.design)
        named = [c for c in named if c.is_constant or cells.varies_within(c, groups)]
    if len(named) + len(roles.counters) < 2 and all(column.is_numeric for column in named):
        return named
    settings = [c for c in roles.open if c not in named and cells.may_be_set(c)]
    if not (settings or roles.design):  # Nothing else can name the designs.
        named = [c for c in named if c.is_numeric or not c.is_repetitive or c.is_constant]
    repeating = [c for c in named if c.is_repetitive and not c.is_constant]
    varying = [c for c in named if not c.is_constant]
    if not repeating or len(varying) + len(roles.counters) < 2:
        return named
    # Each of several is a run's number if it leaves one row, and else may be a setting.
    settings = [
        c for c in settings if c.is_whole or not c.is_numeric or c.group_count <= _MOST_LEVELS
    ]
    settings = [*roles.design, *roles.over, *settings, *filter(None, [roles.step])]
    doubted = [c for c in repeating if not cells.identify_rows([*settings, c])]
    if len(doubted) == len(varying) and not roles.counters:
        kept = [c for c in doubted if cells.counts(c)] or [
            max(doubted, key=lambda c: c.group_count)
        ]
        doubted = [c for c in doubted if c not in kept]
    elif settings:  # A number for each run of the whole table settles all the settings.
        designs = joint_groups(roles.design or settings)
        doubted = [
            c
            for c in doubted
            if not (
                cells.counts(c) and count_groups([c], designs) == c.group_count > designs.max() + 1
            )
        ]
    return [c for c in named if c not in doubted]


def leave_the_rest(table: Table, roles: Roles) -> None:
    """Note in the reading what each unused column was taken for."""
    reading = table.reading
    for column in roles.counters:
        reading.leave_column(column.name, "run number", "run numbers")
    for column in roles.seeds:
        reading.leave_column(column.name, "seed", "seeds")
    for column in roles.open:
        if column.is_constant:
            reading.leave_column(column.name, "constant", "the same in all rows")
        elif cells.may_be_an_output(column):
            reading.leave_column(column.name, "output", "other outputs")
        else:
            reading.leave_column(column.name, "remark", "remarks")
