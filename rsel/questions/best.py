"""The one best design, perhaps among those that meet some limits. This is the plain question."""

from rsel.questions.phrases import Answer
from rsel.questions.question import Question
from rsel.questions.shortlist import Shortlist


class Best(Shortlist):
    """The rule and the words for the one best design."""

    who = "the choice"

    @classmethod
    def is_asked(cls, question: Question) -> bool:
        return True

    def headline(self, names: str, chosen: list[int]) -> str:
        return f"Choose {names}."

    def claims(self, answer: Answer) -> list[str]:
        if self.question.is_plain:
            return [f"the choice is within {answer.amounts[0]} of the best, whatever the means"]
        whom = "it" if self.question.constraints else self.subject(answer)
        return [f"no design{answer.with_spare} beats {whom} {answer.by_more}"]
