"""The question whether some columns are part of the design, and the answers that it offers."""

from rsel.tables.files.column import Column, names_of
from rsel.tables.files.table import Table
from rsel.tables.reading import Offers, TossUp, ambiguity_error, quoted
from rsel.tables.roles import cells, name_hints, tuning
from rsel.tables.roles.column_roles import Roles


def ask_for_the_design(
    table: Table, roles: Roles, design: list[Column], doubted: list[Column], preamble: str = ""
) -> TossUp:
    """Return the error that asks whether the `doubted` columns belong with those of `design`."""
    question = (
        f"{preamble}{quoted(names_of(doubted))} may be part of the design or not; "
        "say so in problem.design."
    )
    return ambiguity_error(table.path, question, design_offers(table, roles, design, doubted))


def design_offers(
    table: Table, roles: Roles, design: list[Column], doubted: list[Column]
) -> Offers:
    """Return an offer of the design with each likely choice of the `doubted` columns."""
    offers: Offers = {}
    for added in _likely_choices(doubted):
        names = names_of(design) + added
        if not names:
            continue
        pooled = [column.name for column in doubted if column.name not in names]
        if len(pooled) == 1:
            offers |= other_role_offers(table.columns[pooled[0]], names, roles)
        if pooled:
            offers[f"pooling over {quoted(pooled)}"] = {"design": names}
        else:
            offers[f"by {quoted(names)}"] = {"design": names}
    return offers


def _likely_choices(columns: list[Column]) -> list[list[str]]:
    """Return lists of the columns' names: all, each alone, all but one, and none."""
    names = names_of(columns)
    choices = [names]
    named_as_designs_first = sorted(names, key=name_hints.names_designs, reverse=True)
    for name in named_as_designs_first[: tuning.MOST_VARIANTS]:
        choices.append([name])
    # The innermost loop is the likeliest to go through runs, and so to be no setting.
    innermost_first = sorted(columns, key=cells.count_changes, reverse=True)
    for left_out in innermost_first[: tuning.MOST_VARIANTS]:
        choices.append([name for name in names if name != left_out.name])
    choices.append([])
    return choices


def other_role_offers(column: Column, design: list[str], roles: Roles) -> Offers:
    """Return offers in which the column names data sets, or outputs, beside this `design`."""
    offers: Offers = {}
    if not roles.over and not cells.counts_up(column):
        meaning = f"averaging over '{column.name}', like with like"
        offers[meaning] = {"design": design, "over": [column.name]}
    if _may_name_outputs(column, roles):
        for name in column.distinct_texts:
            meaning = f"'{column.name}' names outputs; select on '{name}'"
            offers[meaning] = {"design": design, "metric": column.name, "output": name}
    return offers


def _may_name_outputs(column: Column, roles: Roles) -> bool:
    """Return whether it holds a few names, and its header or the outputs' sizes suit metrics."""
    if column.is_numeric or column.group_count > tuning.MOST_VARIANTS:
        return False
    if name_hints.names_metrics(column.name):
        return True
    return cells.scale_ratio(column.groups, roles.output_numbers) > tuning.SCALE_RATIO_TO_OFFER
