"""The readings that a question offers. Each is tried first, so that it runs when pasted."""

from collections import deque
from collections.abc import Callable
from typing import Any

from rsel.base.errors import RselError
from rsel.tables.reading import Reading, TossUp

Keys = dict[str, Any]
_MOST_OFFERED, _MOST_TRIED, _MOST_QUESTIONS = 16, 80, 4


def with_working_offers(doubt: TossUp, read: Callable[[Keys], Reading]) -> RselError:
    """An offer that leads to a further question is replaced by the answers to that one."""
    waiting = deque((*offer, [place]) for place, offer in enumerate(doubt.readings.items()))
    offers: list[tuple[list[int], str, Keys]] = []
    seen, failure = set[str](), None
    for _ in range(_MOST_TRIED):
        if not waiting or len(offers) >= _MOST_OFFERED:
            break
        meaning, keys, path = waiting.popleft()
        try:
            reading = read(keys)
        except TossUp as further:
            answers = further.readings.items() if len(path) < _MOST_QUESTIONS else ()
            waiting += [
                (f"{meaning}; {why}", keys | more, [*path, place])
                for place, (why, more) in enumerate(answers)
                if keys | more != keys
            ]
        except RselError as error:
            failure = failure or error
        else:
            if (outcome := f"{reading.summary} {keys.get('decimal')}") not in seen:
                seen.add(outcome)
                offers.append((path, f"{meaning}: {reading.counts}", keys))
    readings = {meaning: keys for _, meaning, keys in sorted(offers)}
    return TossUp(doubt.question, readings) if offers else failure or doubt
