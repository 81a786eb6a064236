"""A question's promise, in its own words."""

from collections.abc import Mapping, Sequence

from rsel.questions.question import Criterion, Question

Units = Mapping[str | None, str]


def promised(question: Question) -> str:
    """Whatever the answer turns out to be."""
    if question.baseline is None:
        text = answered(question, range(question.top), {})
    else:
        text = answered(question, [question.baseline], {}).replace("the baseline", "the choice", 1)
        text += ", and the baseline is replaced only by a design that truly beats it"
        text += " or if it is not one of those" * bool(question.constraints)
    return text + ", unless there is no such design" * bool(question.constraints)


def answered(
    question: Question,
    chosen: Sequence[int],
    units: Units,
    gap: float | None = None,
    *,
    is_beaten: bool = True,
) -> str:
    """`gap` stands in for δ, and `is_beaten` says whether `chosen` truly beats the baseline."""
    spare = f" with {limits(question, units, spare=True)}" if question.constraints else ""
    if not chosen:
        return f"there is no design{spare}"
    is_one = question.top == 1 and not question.is_pareto
    who = "each chosen design"
    if is_one:
        who = "the baseline" if question.baseline in chosen else "the choice"
    parts = [f"{who} has {limits(question, units)}"] if question.constraints else []
    margins = [
        _margin(each, gap, units.get(each.name, ""), of_several=question.is_pareto)
        for each in question.objectives
    ]
    if question.is_pareto:
        return "; ".join(
            [
                *parts,
                f"for every design{spare}, a chosen one is worse by at most {_all(margins)}",
                f"and no {'such ' * bool(spare)}design beats a chosen one by more than that in "
                "every objective at once",
            ]
        )
    if question.baseline is not None and question.baseline not in chosen:
        parts.append(
            f"{'it' if parts else who} truly beats the baseline"
            if is_beaten
            else f"the baseline does not have {limits(question, units, spare=True)}"
        )
    by = f"by more than {margins[0]}"
    if question.objectives[0].slack == 0 and not gap:
        by = f"in {question.objectives[0].name}"
    if len(chosen) < question.top:
        parts.append(f"there is no other design{spare}")
    elif is_one:
        whom = "the choice" if parts and not is_beaten else "it" if parts else who
        parts.append(f"no design{spare} beats {whom} {by}")
    else:
        parts.append(f"no design{spare} that is left out beats a chosen one {by}")
    return ", ".join(parts[:-1]) + ", and " * (len(parts) > 1) + parts[-1]


def limits(question: Question, units: Units, *, spare: bool = False) -> str:
    """With `spare`, each is tightened by its tolerance."""
    return _all(
        [
            f"{'' if each.name in question.columns else 'mean '}{each.name} "
            f"{'≤' if each.sign > 0 else '≥'} "
            f"{each.sign * (each.limit - spare * (each.slack or 0)) + 0.0:,.10g}"
            f" {units.get(each.name, '')}".rstrip()
            for each in question.constraints
        ]
    )


def _margin(objective: Criterion, gap: float | None, unit: str, *, of_several: bool) -> str:
    size = objective.slack if gap is None else gap * (objective.slack or 0) if of_several else gap
    amount = "the δ that is reported"
    if size is not None:
        amount = f"{100 * size:.4g}%" if objective.is_share else f"{size:,.10g} {unit}".rstrip()
    return f"{amount} in {objective.name}" if objective.name else amount


def _all(parts: list[str]) -> str:
    return ", ".join(parts[:-1]) + " and " * (len(parts) > 1) + parts[-1]
