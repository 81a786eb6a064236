"""The phrases that the promises of all questions are made of."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from rsel.questions.intervals import Intervals
from rsel.questions.question import Question

Units = Mapping[str | None, str]


@dataclass
class Answer:
    """The rows that were chosen, and what is needed to put that into words."""

    question: Question
    chosen: list[int]
    units: Units = field(default_factory=dict)
    gap: float | None = None
    """What is certified, where that stands in for δ."""
    ranges: Intervals | None = None

    @property
    def with_spare(self) -> str:
        """The designs that the choice is compared with, if limits leave some out."""
        question = self.question
        return f" with {limits(question, self.units, spare=True)}" if question.constraints else ""

    @property
    def amounts(self) -> list[str]:
        """Each objective's δ, in its units."""
        found = []
        for each in self.question.objectives:
            size = each.slack if self.gap is None else self.gap
            if self.gap is not None and self.question.is_pareto:
                size = self.gap * (each.slack or 0)
            amount = "the δ that is reported"
            if size is not None:
                in_units = f"{size:,.10g} {self.units.get(each.name, '')}".rstrip()
                amount = f"{100 * size:.4g}%" if each.is_share else in_units
            found.append(amount)
        return found

    @property
    def margins(self) -> list[str]:
        """The same, each with its objective's name."""
        named = zip(self.amounts, self.question.objectives, strict=True)
        return [f"{amount} in {each.name}" if each.name else amount for amount, each in named]

    @property
    def by_more(self) -> str:
        first = self.question.objectives[0]
        is_exact = first.slack == 0 and not self.gap
        return f"in {first.name}" if is_exact else f"by more than {self.margins[0]}"


def limits(question: Question, units: Units, *, spare: bool = False) -> str:
    """The constraints in words. With `spare`, each is tightened by its tolerance."""
    return listed(
        [
            f"{'' if each.name in question.columns else 'mean '}{each.name} "
            f"{'≤' if each.sign > 0 else '≥'} "
            f"{each.sign * (each.limit - spare * (each.slack or 0)) + 0.0:,.10g}"
            f" {units.get(each.name, '')}".rstrip()
            for each in question.constraints
        ]
    )


def listed(parts: list[str]) -> str:
    """Such as "a, b and c"."""
    return ", ".join(parts[:-1]) + " and " * (len(parts) > 1) + "".join(parts[-1:])
