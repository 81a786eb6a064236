"""Bounds on each design's means, and on their differences. Smallest is best."""

import math
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from rsel.base.arrays import Flags, Floats, Ints
from rsel.questions.question import Question
from rsel.stats.comparisons import Leads

# A design is expected to meet a limit if its mean is this share of the tolerance inside it.
# That is over half, as the pessimistic bound that must show it is the wider one.
_INSIDE = 0.55
MOST_ROWS_OF_PAIRS, _MOST_LEADS = 200, 4_000_000
_NO_ROWS = np.empty(0, np.int64)


class Differences(NamedTuple):
    """Some designs' means less those of all designs, from the runs that both have."""

    counts: Floats | Ints
    means: Floats
    radii: Floats
    """How much more each difference may truly be."""


class Pairs(Protocol):
    """Bounds on the differences of two designs, which are narrower than their own bounds give."""

    most_rows: int
    """How many designs can be set against all others without a long wait."""

    @property
    def are_cheaper(self) -> bool:
        """Whether further runs look to settle the question sooner by these bounds."""

    def of(self, line: int, rows: Ints) -> Differences | None:
        """None for a criterion that has no such bounds."""

    def levels(self, line: int) -> tuple[Floats, Floats] | None:
        """Under common random numbers: means freed of shared luck, and their errors."""


@dataclass
class Intervals:
    """The range in which each true mean is known to lie.

    A line for each criterion, the objectives first, and an entry for each design.
    """

    question: Question
    counts: Ints
    estimates: Floats
    errors: Floats
    lower_radii: Floats
    """The radii of the optimistic bounds; `fears` are those of the pessimistic ones."""
    upper_radii: Floats
    _: KW_ONLY
    pairs: Pairs | None = None
    is_widened: bool = False
    """Whether some bound allows for a run that has not come up yet."""

    @classmethod
    def exact(cls, question: Question, means: Floats) -> "Intervals":
        none = np.zeros_like(means)
        return cls(question, np.ones(question.designs, np.int64), means, none, none, none)

    @cached_property
    def lower_bounds(self) -> Floats:
        return self.estimates - self.lower_radii

    @cached_property
    def upper_bounds(self) -> Floats:
        return self.estimates + self.upper_radii

    @cached_property
    def levels(self) -> tuple[Floats, Floats]:
        """The best guess at each objective's means, for ordering the designs; and its errors."""
        each = [self.pairs.levels(line) if self.pairs else None for line in range(self._first)]
        found = [own or (self.estimates[line], self.errors[line]) for line, own in enumerate(each)]
        return np.array([own[0] for own in found]), np.array([own[1] for own in found])

    def leads(self, line: int, chosen: Ints, rivals: Ints) -> Floats:
        """The most by which each rival may beat each of `chosen`, which has a row for each."""
        leads = self.upper_bounds[line, chosen, None] - self.lower_bounds[line, rivals]
        if paired := self.pairs and self.pairs.of(line, chosen):
            return np.minimum(leads, (paired.means + paired.radii)[:, rivals])
        return leads

    def all_leads(self, first: Ints = _NO_ROWS) -> Leads:
        """In the first objective. Pairs count for `first`, and for the designs with most runs."""
        rows, k = _NO_ROWS, len(self.counts)
        if self.pairs:
            most = min(self.pairs.most_rows, _MOST_LEADS // k)
            rows = np.union1d(first, np.argsort(-self.counts, kind="stable")[:most])
        table = self.leads(0, rows, np.arange(k)) if len(rows) else np.empty((0, k))
        return Leads(self.lower_bounds[0], self.upper_bounds[0], rows, table)

    def leads_in_units(self, line: int, chosen: Ints, rivals: Ints) -> Floats:
        """The same; as a share of the rival's mean, if the objective's δ is a share."""
        leads, objective = self.leads(line, chosen, rivals), self.question.objectives[line]
        if not objective.is_share:
            return leads
        worst, best = self.upper_bounds[line, chosen, None], self.lower_bounds[line, rivals]
        if objective.sign > 0:
            return shares_of(leads, best)
        # A rival that beats the choice has a larger mean than the choice's pessimistic bound.
        return np.minimum(shares_of(worst - best, -best), shares_of(leads, -worst))

    @cached_property
    def is_estimated(self) -> Flags:
        """Whether the design has all its means."""
        return (self.counts > 0) | (not self.question.outputs)

    @cached_property
    def is_feasible(self) -> Flags:
        """Whether it surely meets every constraint."""
        return self._keeps(self.upper_bounds, 0)

    @cached_property
    def may_be_feasible(self) -> Flags:
        """Whether it may meet every constraint with the tolerance to spare."""
        return self._keeps(self.lower_bounds, 1)

    @cached_property
    def looks_feasible(self) -> Flags:
        """Whether it looks easier to show that it meets the constraints than to close it."""
        return self.is_feasible | (
            self.may_be_feasible & self.is_estimated & self._keeps(self.estimates, _INSIDE)
        )

    def runs_to_part(self, line: int, chosen: Ints, rivals: Ints, allowed: Floats) -> Floats | None:
        """The runs of both at which a pair's bound should fall to `allowed`; None without pairs."""
        if not (paired := self.pairs and self.pairs.are_cheaper and self.pairs.of(line, chosen)):
            return None
        counts = paired.counts[:, rivals]
        means, radii = paired.means[:, rivals], paired.radii[:, rivals]
        return np.maximum(need(counts, radii, allowed - means), counts + 1)

    def runs_if_tied(self, rows: Ints) -> float:
        """The most that one of `rows` takes, if its bounds must come within δ or the tolerance."""
        criteria, widths = self.question.criteria, (self.lower_radii + self.upper_radii)[:, rows]
        slacks = [
            (each.slack or 0) * (np.abs(means) if each.is_share else np.ones(len(rows)))
            for each, means in zip(criteria, self.estimates[:, rows], strict=True)
        ]
        needs = need(self.counts[rows], widths, np.array(slacks))
        return float(needs[np.isfinite(widths)].max(initial=0))

    def runs_to_meet(self, rows: Ints) -> Floats:
        rooms = self._limits - self.estimates[self._first :, rows]
        return need(self.counts[rows], self.upper_radii[self._first :, rows], rooms).max(
            0, initial=0
        )

    def runs_to_close(self, rows: Ints) -> Floats:
        rooms = self.estimates[self._first :, rows] - self._limits + self._tolerances
        needs = need(self.counts[rows], self.lower_radii[self._first :, rows], rooms)
        # A column that is right at its limit meets it, and no run changes that.
        return np.where(rooms > 0, needs, math.inf).min(0, initial=math.inf)

    @cached_property
    def margins_to_limits(self) -> tuple[Floats, Floats]:
        """In standard errors: how far each is from meeting all limits, and from breaking one."""
        if not self.question.constraints:
            return np.zeros(len(self.counts)), np.full(len(self.counts), math.inf)
        over, errors = self.estimates[self._first :] - self._limits, self.errors[self._first :]
        inside = np.where(errors > 0, in_errors(-over, errors), math.inf)
        return np.linalg.norm(in_errors(over, errors), axis=0), inside.min(0)

    def _keeps(self, values: Floats, spare: float) -> Flags:
        return np.asarray((values[self._first :] <= self._limits - spare * self._tolerances).all(0))

    @property
    def _first(self) -> int:
        return len(self.question.objectives)

    @cached_property
    def _limits(self) -> Floats:
        return np.array([each.limit for each in self.question.constraints])[:, None]

    @cached_property
    def _tolerances(self) -> Floats:
        return np.array([each.slack for each in self.question.constraints])[:, None]


def shares_of(leads: Floats, sizes: Floats) -> Floats:
    """Leads as shares of the means' sizes.

    Nothing follows from a size that may not be positive, nor from a share of 100% or more.
    """
    with np.errstate(all="ignore"):
        shares = leads / np.abs(sizes)
    return np.where(
        leads <= 0, np.fmin(shares, 0), np.where((sizes > 0) & (shares < 1), shares, math.inf)
    )


def in_errors(gaps: Floats, errors: Floats) -> Floats:
    """How many standard errors each gap is; 0 where it is negative."""
    with np.errstate(all="ignore"):
        return np.where(gaps > 0, np.minimum(gaps / errors, 1e100), 0)


def need(counts: Ints | Floats, radii: Floats, rooms: Floats) -> Floats:
    """The runs at which a radius, shrinking as 1/√n, fits into its room."""
    with np.errstate(all="ignore"):
        needs = np.maximum(counts, 1) * (radii / rooms) ** 2
    return np.where(rooms > 0, needs, np.where(radii <= rooms, 0, math.inf))
