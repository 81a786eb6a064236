"""A cloud of designs that fills the part of a space that looks nearly as good as the best.

Its members are kept in units, so that they can drift within the cell of a whole number.
"""

import math
from collections.abc import Callable

import numpy as np

from rsel.base.arrays import Flags, Floats
from rsel.procedures.search.outlook import Outlook
from rsel.spaces.space import Space
from rsel.stats.basis import Frame

MOST_MEMBERS = 250
# In radii of the cloud: how far the surfaces are trusted.
_TRUSTED = 1.5
# In a round, the median member's lead over the best falls to no less than this share.
_SHRINK = 0.25
# A surface may mislead. So the cloud keeps part of its last spread, and stretches along its move.
_KEPT, _STRETCH = 0.4, 0.5
_FIRST_STEP, _CHANCE_OF_A_SWITCH = 0.4, 0.3


class Cloud:
    """The candidate designs from which a search draws its next runs."""

    def __init__(self, space: Space, outlook: Outlook, dice: np.random.Generator) -> None:
        self._region, self._outlook, self._dice = space.region, outlook, dice
        self._ordered, self._unordered = self._region.ordered, self._region.unordered
        self._floors = self._region.feature_floors[: len(self._ordered)]
        self.width = len(self._ordered) + len(self._unordered)
        """The number of columns that vary."""
        size = min(100 + 4 * self.width, MOST_MEMBERS)
        self._members = self._region.units(space.census.sample(size, dice))
        self._best = self._members[0]
        self._measure()

    def drawn(self, count: int) -> Floats:
        """Points to run; no more than it has members, and it takes on more if it has too few."""
        members = self._dice.permutation(self._members)
        if len(members) < min(count, MOST_MEMBERS):
            self._members = np.vstack([members, members[: min(count, MOST_MEMBERS) - len(members)]])
        return self._rounded(members[:count])

    def distances(self, points: Floats) -> Floats:
        """From its centre, in its radii."""
        return self._frame.distances(self._region.units(points)[:, self._ordered]) / self._radius

    def best(self, effort: int = 1, margin: float = 0) -> Floats:
        """The point that the surfaces favour, as near the cloud as they can be trusted.

        With a `margin`, it keeps the limits by so many deviations of a run.
        """
        best = self._first_of(np.vstack([self._members, self._best]), margin)
        best = self._switched(self._descended(self._switched(best, margin), effort, margin), margin)
        self._best = self._best if margin else best
        return self._rounded(best[None])[0]

    def centre(self) -> Floats:
        """The members' median, with the best's choices; or the best, if `where` forbids that."""
        centre = self._best.copy()
        centre[self._ordered] = np.median(self._members[:, self._ordered], axis=0)
        points = self._rounded(np.array([centre, self._best]))
        return points[self._region.holds(points).argmax()]

    def others(self, count: int) -> Floats:
        """The most promising members that lie well apart from the best and from each other."""
        members = self._members[np.lexsort(self._keys(self._members, 0))]
        points, kept = self._rounded(np.vstack([self._best, members])), [0]
        places = self._frame.round(self._region.units(points)[:, self._ordered]) / self._radius
        places = np.hstack([places, points[:, self._unordered]])
        for place in range(1, len(points)):
            if (
                len(kept) <= count
                and np.linalg.norm(places[kept] - places[place], axis=1).min() > 0.5
            ):
                kept.append(place)
        return points[kept[1:]]

    def close_in(self) -> None:
        """Move the members to where the surfaces are within their rooms of the best."""
        levels, _ = self._levels(np.vstack([self._best, self._members]))
        bars = np.maximum(levels[:, 0], np.append(-np.inf, self._outlook.limits()))
        leads = np.median(levels[:, 1:], axis=1) - bars
        rooms = np.maximum(least := self._outlook.rooms(self.width), _SHRINK * leads)
        if (
            len(levels) > 1
        ):  # The best lies at a limit, and designs on its safe side must be run too.
            is_met = not self._outlook.misses(levels[:, :1])[0]
            rooms[0] = max(rooms[0], levels[0].std() / 2) if is_met else math.inf
        rooms = np.maximum(rooms, 1e-300)

        def excess(units: Floats) -> Floats:
            levels, is_trusted = self._levels(units)
            with np.errstate(over="ignore"):
                shares = ((levels - bars[:, None]) / rooms[:, None]).max(0)
            return np.where(is_trusted, shares, np.inf)

        members = self._filled(excess)
        clarity = min(1.0, self._outlook.explained * rooms[0] / least[0]) if least[0] else 1.0
        own, centre = self._ordered, self._frame.centre
        loosened = members.copy()
        loosened[:, own] += (
            _KEPT * clarity * (self._dice.permutation(self._members)[:, own] - centre)
        )
        move = members[:, own].mean(0) - centre
        loosened[:, own] += _STRETCH * move * self._dice.normal(size=(len(members), 1))
        is_held = self._region.holds(self._points(loosened := _folded(loosened)))
        self._members = np.where(is_held[:, None], loosened, members)
        self._measure()

    def _filled(self, excess_of: Callable[[Floats], Floats]) -> Floats:
        """Members with an excess over 1 head for the rest, and those wander without passing it."""
        members, dice = self._members.copy(), self._dice
        excess, count = excess_of(members), len(members)
        jitter = np.zeros(members.shape[1])
        jitter[self._ordered] = 0.3 * (self._floors + 0.1 * self._frame.scales)
        for _ in range(10 + self.width // 2):
            one, other = members[dice.integers(count, size=(2, count))]
            steps = one - other + jitter * dice.normal(size=members.shape)
            steps *= np.exp(dice.uniform(-1, 0.7, (count, 1))) / math.sqrt(self.width)
            inside, is_out = np.flatnonzero(excess <= 1), (excess > 1)[:, None]
            if len(inside) > count // 5:
                goals, pulls = (
                    members[dice.choice(inside, count)],
                    dice.random((count, 1)).round(),
                )
            else:
                goals, pulls = np.tile(self._best, (count, 1)), dice.uniform(0, 0.5, (count, 1))
            tried = members + np.where(is_out, steps / 2 + pulls * (goals - members), steps)
            if own := self._unordered:
                chances = dice.random((2, count, len(own)))
                kept = np.where(is_out & (chances[0] < pulls), goals[:, own], members[:, own])
                is_switched = chances[1] < _CHANCE_OF_A_SWITCH / len(own)
                tried[:, own] = np.where(is_switched, dice.random(kept.shape), kept)
            found = excess_of(tried := _folded(tried))
            is_taken = (found <= np.maximum(excess, 1)) & np.isfinite(found)
            members[is_taken], excess[is_taken] = tried[is_taken], found[is_taken]
        return members

    def _descended(self, start: Floats, effort: int, margin: float) -> Floats:
        """CMA-ES (Hansen and Ostermeier 2001) on the surfaces, in the ordered columns."""
        from cmaes import CMA

        if not (count := len(self._ordered)):
            return start
        scales, shape = self._frame.scales, np.eye(max(count, 2))  # It takes no fewer.
        shape[:count, :count] = self._frame.covariance / scales / scales[:, None]
        seed, best = int(self._dice.integers(2**31)), start
        solver = CMA(
            np.zeros(len(shape)), _FIRST_STEP, cov=shape, seed=seed, population_size=16 + count
        )
        for _ in range(effort * (6 + count)):
            steps = np.array([solver.ask() for _ in range(solver.population_size)])
            units = np.tile(start, (len(steps) + 2, 1))
            units[:-1, self._ordered] += np.vstack([steps, solver.mean])[:, :count] * scales
            units[-1] = best
            order = np.lexsort(self._keys(units, margin))
            best = units[order[0]].clip(0, 1)
            solver.tell(
                [(steps[place], rank) for rank, place in enumerate(order) if place < len(steps)]
            )
        return best

    def _switched(self, best: Floats, margin: float) -> Floats:
        """With the best choice in each column that has no order."""
        for place in self._unordered:
            options = np.tile(best, (count := self._region.columns[place].count or 1, 1))
            options[:, place] = (np.arange(count) + 0.5) / count
            best = self._first_of(options, margin)
        return best

    def _first_of(self, units: Floats, margin: float) -> Floats:
        return units[np.lexsort(self._keys(units, margin))[0]]

    def _keys(self, units: Floats, margin: float) -> Floats:
        """To sort by, the last first: trust, the limits, the objective, and then safety."""
        points = self._points(units)
        levels, distances = self._outlook.levels(points, is_wary=True), self.distances(points)
        is_trusted = self._region.holds(points) & (distances < _TRUSTED)
        strays = np.where(is_trusted, 0, 1 + distances)
        return np.array([levels[-1], levels[0], self._outlook.misses(levels, margin), strays])

    def _levels(self, units: Floats) -> tuple[Floats, Flags]:
        points = self._points(units)
        is_trusted = self._region.holds(points) & (self.distances(points) < _TRUSTED)
        return self._outlook.levels(points), is_trusted

    def _points(self, units: Floats) -> Floats:
        return self._region.repaired(self._region.at(units.clip(0, 1)))

    def _rounded(self, units: Floats) -> Floats:
        spreads = np.zeros(units.shape[1])
        spreads[self._ordered] = self._frame.scales
        return self._region.rounded(self._points(units), spreads)

    def _measure(self) -> None:
        if any(each.is_equality for each in self._region.comparisons):
            self._members = self._region.units(self._points(self._members))
        self._frame = Frame(own := self._members[:, self._ordered], self._floors)
        self._radius = max(
            np.quantile(self._frame.distances(own), 0.95), math.sqrt(own.shape[1]), 1
        )


def _folded(units: Floats) -> Floats:
    """Mirrored at the ends. Clipped, they would pile up on the very ends, where models go wild."""
    return 1 - np.abs(units % 2 - 1)
