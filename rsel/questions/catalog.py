"""The rule that settles each kind of question."""

from rsel.questions.baseline import Baseline
from rsel.questions.pareto import Pareto
from rsel.questions.question import Question
from rsel.questions.rule import Rule
from rsel.questions.shortlist import Shortlist


def rule_of(question: Question) -> Rule:
    if question.is_pareto:
        return Pareto(question)
    return Shortlist(question) if question.baseline is None else Baseline(question)
