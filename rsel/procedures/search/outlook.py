"""What the fitted surfaces expect of any design in a space. Smallest is best."""

import math

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.procedures.search.output_model import OutputModel
from rsel.questions.question import Question
from rsel.spaces.region import Region
from rsel.stats.basis import Basis

# Against the objective, and against each limit, so many standard errors of the fit are held.
_DOUBT, _DOUBT_AT_A_LIMIT = 0.7, 2.0
# A design that is this share of its tolerance inside a limit is soon shown to meet it.
_INSIDE = 0.8
_ROOM, _ROOM_FADES, _LEAST_NEAREST = 1.3, 0.25, 24


class Outlook:
    """Predictions of the objective and the limits, for designs that may have had no run.

    Levels have a line for each criterion, on the scale of its fit, and an entry for each design.

    A criterion that is a column of the designs has no fit, as it is known.
    """

    def __init__(self, question: Question, region: Region) -> None:
        self._region, self._criteria = region, question.criteria
        self.models = {
            line: OutputModel()
            for line, each in enumerate(question.criteria)
            if each.name not in question.columns
        }

    def refit(
        self,
        points: Floats,
        values: dict[int, Floats],
        blocks: Ints | None,
        dice: np.random.Generator,
        *,
        is_early: bool,
    ) -> None:
        """To runs that come in the order of their distance from the cloud."""
        features = self._region.features(points)
        self._basis = Basis(features, self._region.feature_floors, dice)
        terms = self._basis(features)
        for line, model in self.models.items():
            model.refit(terms, values[line], blocks, is_early=is_early)

    def levels(self, points: Floats, *, is_wary: bool = False) -> Floats:
        terms, lines = self._basis(self._region.features(points)), []
        for line, each in enumerate(self._criteria):
            if model := self.models.get(line):
                doubt = _DOUBT_AT_A_LIMIT if line else _DOUBT
                lines.append(model.fit(terms) + (doubt * model.fit.doubts(terms) if is_wary else 0))
            else:
                lines.append(each.sign * self._region.column(str(each.name), points))
        return np.array(lines)

    def limits(self) -> Floats:
        """Of the constraints, on their scales, and well inside their tolerances."""
        found = []
        for line, each in enumerate(self._criteria[1:], 1):
            limit = each.limit - _INSIDE * (each.slack or 0)
            found.append(self.models[line].level_of(limit) if line in self.models else limit)
        return np.array(found)

    def misses(self, levels: Floats, margin: float = 0) -> Floats:
        """How far each is past the limits, in deviations of a run; 0 if it keeps them.

        With a `margin`, it must keep them by so many of those.
        """
        units = np.array([self._noise(line) for line in range(1, len(levels))])[:, None]
        limits = self.limits()[:, None] - margin * units
        return np.maximum((levels[1:] - limits) / np.where(units > 0, units, 1), 0).sum(0)

    def rooms(self, columns: int) -> Floats:
        """For each criterion, how much worse than the best a design may look and be worth a run.

        Runs tell the most where the surface has risen by about their own noise. As runs add up,
        the surface's misfit counts for more than the noise, and the room narrows.
        """
        found = np.zeros(len(self._criteria))
        for line, model in self.models.items():
            errors = model.fit.errors
            nearest = errors[: max(_LEAST_NEAREST, len(errors) // 3)]
            fading = (4 * max(model.fit.settled, columns) / len(errors)) ** _ROOM_FADES
            found[line] = _ROOM * fading * math.sqrt(np.mean(nearest**2))
        return found

    @property
    def explained(self) -> float:
        return max(0.0, *(model.fit.explained for model in self.models.values()))

    def expected(self, point: Floats) -> float:
        """The objective, times its sign."""
        level = self.levels(point[None])[0]
        return float((self.models[0].values_of(level) if 0 in self.models else level)[0])

    def _noise(self, line: int) -> float:
        return self.models[line].fit.deviation if line in self.models else 0.0
