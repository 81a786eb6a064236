"""Trying each offer of a question before it is shown, so that it works when it is pasted."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from rsel.base.errors import RselError
from rsel.tables.reading import Keys, Reading, TossUp
from rsel.tables.roles import tuning


class _Offer(NamedTuple):
    """An answer to a question, and perhaps to the further questions that it led to."""

    positions: list[int]
    """Its position among the answers to each of those questions. Offers are shown in this order."""
    meaning: str
    keys: Keys


def with_working_offers(question: TossUp, read_with: Callable[[Keys], Reading]) -> RselError:
    """Return the question with only those offers that read the table, each in another way.

    An offer that leads to a further question is replaced by the answers to that one. If no offer
    works, return the first error that one met, or else the question as it is.
    """
    waiting: deque[_Offer] = deque()
    for position, (meaning, keys) in enumerate(question.readings.items()):
        waiting.append(_Offer([position], meaning, keys))
    offer_by_result: dict[str, _Offer] = {}
    errors = []
    for _ in range(tuning.MOST_OFFERS_TRIED):
        if not waiting or len(offer_by_result) >= tuning.MOST_OFFERS:
            break
        offer = waiting.popleft()
        try:
            reading = read_with(offer.keys)
        except TossUp as further_question:
            waiting += _extended_offers(offer, further_question)
            continue
        except RselError as error:
            errors.append(error)
            continue
        # Another decimal mark gives other numbers, but the same summary.
        result = f"{reading.summary} {offer.keys.get('decimal')}"
        if result not in offer_by_result:
            offer_by_result[result] = offer._replace(meaning=f"{offer.meaning}: {reading.counts}")

    if offer_by_result:
        working = sorted(offer_by_result.values(), key=lambda offer: offer.positions)
        return TossUp(question.question, {offer.meaning: offer.keys for offer in working})
    if errors:
        return errors[0]
    return question


def _extended_offers(offer: _Offer, further_question: TossUp) -> list[_Offer]:
    """Return the offer combined with each answer to the question that it led to."""
    if len(offer.positions) >= tuning.MOST_QUESTIONS:
        return []
    extended = []
    for position, (meaning, further_keys) in enumerate(further_question.readings.items()):
        keys = offer.keys | further_keys
        if keys != offer.keys:
            positions = [*offer.positions, position]
            extended.append(_Offer(positions, f"{offer.meaning}; {meaning}", keys))
    return extended
