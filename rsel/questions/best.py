"""The one best design, perhaps among those that meet some limits. This is the plain question."""

from rsel.questions.phrases import Answer
from rsel.questions.shortlist import Shortlist


class Best(Shortlist):
    """The rule and the words for choosing one design that no other beats by more than δ.

    Subclass it for a new question that chooses one design. Set `key` and `key_type`. Then override
    `headline` and `claims` for other words, and the hooks that `Shortlist` lists for another rule.
    """

    who = "the choice"

    def headline(self, names: str, chosen: list[int]) -> str:
        """Return the answer in one sentence. `names` is the chosen design in words."""
        return f"Choose {names}."

    def claims(self, answer: Answer) -> list[str]:
        """Return the clauses of the promise, which follow the one on the limits if there is one."""
        if self.question.is_plain:
            return [f"the choice is within {answer.amounts[0]} of the best, whatever the means"]
        subject = self.subject(answer)
        if self.question.constraints:
            subject = "it"  # The clause on the limits has named it.
        return [f"no design{answer.with_spare} beats {subject} {answer.by_more}"]
