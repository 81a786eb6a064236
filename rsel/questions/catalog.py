"""The kinds of question. The first that is asked applies; `Best` always is."""

from rsel.questions.baseline import Baseline
from rsel.questions.best import Best
from rsel.questions.pareto import Pareto
from rsel.questions.question import Question
from rsel.questions.rule import Rule
from rsel.questions.top import Top

RULES: list[type[Rule]] = [Top, Baseline, Pareto, Best]


def rule_of(question: Question) -> Rule:
    """The rule that answers `question`."""
    return next(rule for rule in RULES if rule.is_asked(question))(question)
