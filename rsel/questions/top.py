"""The best few designs, in no promised order."""

from rsel.questions.phrases import Answer
from rsel.questions.question import Question
from rsel.questions.shortlist import Shortlist


class Top(Shortlist):
    """The words for a study with `top`. The rule is that of `Shortlist`, unchanged.

    The list comes out short if too few designs meet the constraints.
    """

    key = "top"

    @classmethod
    def is_asked(cls, question: Question) -> bool:
        """Return whether more than one design is to be chosen."""
        return question.top > 1

    def headline(self, names: str, chosen: list[int]) -> str:
        """Return the answer in one sentence. `names` are the chosen designs in words."""
        if len(chosen) < self.question.top:
            return f"Only {len(chosen):,} of the designs can be chosen: {names}."
        return f"The top {len(chosen):,} are {names}."

    def claims(self, answer: Answer) -> list[str]:
        """Return what the promise says of the designs that are left out."""
        if len(answer.chosen) < self.question.top:
            return [f"there is no other design{answer.with_spare}"]
        return [
            f"no design{answer.with_spare} that is left out beats a chosen one {answer.by_more}"
        ]
