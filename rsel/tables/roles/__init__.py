"""From a table's columns to designs and runs, by giving each column a role.

The cells decide which roles are possible, a column's name may pick among them, and the study's
keys always win. Where two readings remain, a `TossUp` asks the user.

The words used here:

- A *long* table has a row for each run, or several. A *wide* one has a column, or a row, for each
  design.
- A *setting* is a column that the experimenter chose, such as the number of tills. The *design*
  columns are the settings that together name a design.
- Values *follow a plan* if they repeat as loops over settings would write them, not as by chance.
- A *counter* numbers the runs. Counters and seeds are *run ids*: they tell a design's runs apart.
- A *step* column orders the rows of one run, such as its ticks.
- Runs are *pooled* if they count as one design's, although they differ in some setting.
- An *offer* is one answer to a question for the user: its meaning, and the keys that ask for it.
- `groups`, `design_of_row` and `run_of_row` have shape (rows,); see `rsel.tables.files.groups`.
"""
