"""The keys that say how to read a table, where the file leaves it open."""

from typing import Annotated, Literal, Self

from pydantic import Field

from rsel.base.names import plain_key
from rsel.base.settings import Count, Settings, Text, Texts, Word


class TableOptions(Settings):
    """What to say of a table whose form cannot be told from the file."""

    encoding: str | None = None
    """The table's code page, such as `cp1251`; UTF-8, UTF-16 and Windows-1252 need none."""
    decimal: Literal[".", ","] | None = None
    """The table's decimal mark, where a number like 1,234 leaves it open."""
    delimiter: Annotated[str, Field(min_length=1, max_length=1)] | None = None
    """What stands between cells; " " means any run of spaces."""
    sheet: Text | None = None
    """The workbook's sheet, if several hold data."""
    header_row: Count | None = None
    """The number of the row that names the columns."""
    columns: Texts | None = None
    """The columns' names, for a table that has no header."""
    skip_rows: list[Count] | None = None
    """The numbers of rows to leave out. With it, rsel asks about no other row."""


class RunOptions(TableOptions):
    """The roles of the columns in a table of runs."""

    layout: Annotated[Literal["long", "wide"], Word] | None = None
    """A row per run, or a column (or row) per design."""
    design: Texts | None = None
    """The columns that name a design."""
    output: Text | None = None
    """The column of outputs, or one of the names in the `metric` column."""
    metric: Text | None = None
    """The column that says which output each row's value is."""
    run: Texts | None = None
    """The columns that tell one run of a design from another: its number, or its seed."""
    step: Text | None = None
    """The column that orders the rows of one run."""
    reduce: Annotated[Literal["last", "mean"], Word] | None = None
    """How several rows of one run become its output."""
    over: Texts | None = None
    """The columns that name instances, days or data sets to average over, like with like."""
    ignore: Texts | None = None
    """Columns to leave out."""

    def with_defaults(self, **defaults: str | list[str]) -> Self:
        """Return a copy that has these values for the keys that the study leaves unset.

        A column to which the study has given some role is not given a second one.
        """
        taken = self._columns_with_roles()
        update: dict[str, str | list[str]] = {}
        for key, default in defaults.items():
            if getattr(self, key) is not None:
                continue
            if isinstance(default, str):
                if plain_key(default) not in taken:
                    update[key] = default
                continue
            free_names = [name for name in default if plain_key(name) not in taken]
            if free_names:
                update[key] = free_names
        return self.model_copy(update=update)

    def _columns_with_roles(self) -> set[str]:
        """Return the names in the keys, without their letter case and spacing."""
        names = [self.output, self.step, self.metric]
        for listed_names in (self.design, self.run, self.over, self.ignore):
            names += listed_names or ()
        return {plain_key(name) for name in names if name}
