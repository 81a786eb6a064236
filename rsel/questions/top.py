"""The best few designs, in no promised order."""

from rsel.questions.phrases import Answer
from rsel.questions.question import Question
from rsel.questions.shortlist import Shortlist


class Top(Shortlist):
    """The rule and the words for a study with `top`."""

    key = "top"

    @classmethod
    def is_asked(cls, question: Question) -> bool:
        return question.top > 1

    def headline(self, names: str, chosen: list[int]) -> str:
        if len(chosen) < self.question.top:
            return f"Only {len(chosen):,} of the designs can be chosen: {names}."
        return f"The top {len(chosen):,} are {names}."

    def claims(self, answer: Answer) -> list[str]:
        if len(answer.chosen) < self.question.top:
            return [f"there is no other design{answer.with_spare}"]
        return [
            f"no design{answer.with_spare} that is left out beats a chosen one {answer.by_more}"
        ]
