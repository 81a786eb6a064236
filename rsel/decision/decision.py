"""A finished selection, read as a decision: which designs are chosen, and what is promised."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from rsel.base.arrays import Floats, Ints
from rsel.base.errors import RselError
from rsel.base.names import merged
from rsel.decision.comparison_keys import Comparisons
from rsel.decision.evidence import Evidence
from rsel.decision.final_bounds import Comparer
from rsel.decision.labels import Labels
from rsel.decision.promise import claim_of
from rsel.decision.standings import Standings
from rsel.procedures.base import Procedure
from rsel.procedures.stages.finished_selection import FinishedSelection
from rsel.procedures.stages.fixed_samples import MOST_IN_PAIRS
from rsel.questions.likely_slips import unknown_units
from rsel.questions.question import Question
from rsel.sampling.state import EXPLORED, State
from rsel.simulators.checks.findings import Findings
from rsel.spaces.space import Space
from rsel.tables.designs import Row, as_columns

_MOST_TO_NAME_BY = 1000


@dataclass
class Decision(Labels):
    """The answer to a question, with the bounds, promise and warnings that go with it."""

    question: Question
    procedure_name: str
    procedure: Procedure
    state: State
    common: bool = False
    autocorrelated: bool = False
    evidence: Evidence | None = None
    replay: Callable[[int, int, int], Floats] | None = None
    """For a built-in model: of the output in a place, a design's first so many runs."""
    comparisons: Comparisons | None = None
    """Those that the study asks for."""
    space: Space | None = None

    def __post_init__(self) -> None:
        self.designs = self.question.designs
        """How many there are. From here on, `question` is put to the rows of the state."""
        self.met: list[Any] = []
        """In a space that is not listed: the designs, by their numbers."""
        if self.space and not self.space.is_small:
            points = self.state.points.reshape(-1, len(self.space.region.columns))
            self.met = list(map(Row, self.space.region.rows(points)))
            self.describe = partial(as_columns, self.met, None)
            self.question = self.question.listed(self.space.region, points)
        if self.procedure.has_finalists or self.question.is_plain:
            self.question = self.question.among(self.state.designs)
        count = len(self.met) or self.designs
        some = np.random.default_rng(0).choice(count, min(count, _MOST_TO_NAME_BY), replace=False)
        self.shorten_names(
            np.union1d(some, self.state.designs[:_MOST_TO_NAME_BY]), self.question.columns
        )
        self.findings = self.evidence.findings if self.evidence else Findings()
        self.sign = self.question.objectives[0].sign
        self.run = FinishedSelection(
            self.question,
            self.state,
            self.sign,
            getattr(self.procedure, "alpha", 0.05),
            self.common,
            trusts_constants="deterministic" in self.findings.allowed,
            runs=self._runs_of if self.evidence or self.replay else None,
        )
        self.comparer = Comparer(self.procedure, self.run, self.designs, self.autocorrelated)
        self.criteria_units = {c.name: self.unit_of(c.name) for c in self.question.criteria}
        self.claim = claim_of(self.comparer, self.evidence, self.criteria_units)
        self.remarks = self._unknown_units()
        """Further warnings, from whoever knows more of the runs."""

    @property
    def warnings(self) -> list[str]:
        return [*self.findings.notices, *self.claim.warnings, *self.remarks]

    @property
    def chosen(self) -> list[int]:
        """The designs, from 0."""
        return self.state.designs[self.run.chosen].tolist()

    @property
    def selected(self) -> int | None:
        return next(iter(self.chosen), None)

    @property
    def certified_delta(self) -> float | None:
        certified = self.state.measures.certified_delta
        if certified is None:
            return None
        is_sound = not (self.autocorrelated or self.claim.flaw)
        is_one_figure = self.chosen and not self.question.is_pareto
        return certified if certified < math.inf and is_sound and is_one_figure else None

    @property
    def subset(self) -> list[int] | None:
        is_subset = self.state.measures.subset_size is not None
        return self.state.designs[self.state.active].tolist() if is_subset else None

    @cached_property
    def standings(self) -> Standings:
        return Standings(self.comparer.ranges, self.run.chosen, self.comparer.ends, self.common)

    @cached_property
    def table(self) -> pd.DataFrame:
        """Every design met, in the order of their numbers."""
        own = pd.DataFrame({"number": self.state.designs + 1} | self.statistics)
        own = self._with_explored(own) if self.procedure.has_finalists else own
        own = own.sort_values("number", ignore_index=True)
        table = pd.DataFrame(merged(dict(own.items()), self.describe(own["number"].to_numpy() - 1)))
        return table[["number", *table.columns[own.shape[1] :], *own.columns[1:]]]

    @cached_property
    def explored(self) -> pd.DataFrame:
        """The runs that a search has put aside, by design."""
        table = pd.DataFrame(self.state.explored.reshape(-1, len(EXPLORED)), columns=EXPLORED)
        table["mean"] *= self.sign
        return table.astype({"design": int, "count": int, "is_close": bool})

    @property
    def edges(self) -> dict[str, str]:
        """The ranges at whose `min` or `max` the choice lies, with that word."""
        if not self.space or len(self.chosen) != 1:
            return {}
        region = self.space.region
        points = self.space.census.points if self.space.is_small else self.state.points
        assert points is not None
        return region.edges(points.reshape(-1, len(region.columns))[self.chosen[0]])

    def _unknown_units(self) -> list[str]:
        """Only the runs show which outputs there are."""
        rows = np.flatnonzero(self.state.counts)[:1]
        if not (self.evidence and len(rows)):
            return []
        designs = self.state.designs[rows]
        known = [*self.evidence.all_outputs(int(designs[0])), *self.describe(designs)]
        return unknown_units(
            self.units, self.output, [*known, *(c.name for c in self.question.criteria)]
        )

    def _with_explored(self, finalists: pd.DataFrame) -> pd.DataFrame:
        """A finalist's figures are of its fresh runs. The others have only a mean and a guess."""
        explored = self.explored.set_index(self.explored["design"] + 1)
        finalists["fresh_samples"] = finalists["samples"]
        finalists["samples"] += finalists["number"].map(explored["count"]).fillna(0).astype(int)
        rest = explored[~explored.index.isin(finalists["number"])]
        others = pd.DataFrame(
            {"number": rest.index, "samples": rest["count"], "mean": rest["mean"]}
        )
        others = others.assign(selected=False, may_be_best=rest["is_close"], fresh_samples=0)
        question = self.question
        if not question.is_plain and question.outputs[0]:
            others[f"{question.outputs[0]}_mean"] = others["mean"]
        if question.objectives[0].name in question.columns:
            column = (
                Row(self.describe(rest["design"].to_numpy()))[str(question.objectives[0].name)]
                if len(rest)
                else []
            )
            others["mean"] = pd.to_numeric(column, errors="coerce")
        return pd.concat([finalists, others], ignore_index=True) if len(others) else finalists

    @cached_property
    def statistics(self) -> dict[str, Any]:
        """The columns of `table`, in the order of the state's rows."""
        state, standings, question = self.state, self.standings, self.question
        rows, sds = np.arange(len(state.designs)), np.sqrt(state.variances)
        is_exact = question.objectives[0].name in question.columns
        statistics = {
            "samples": state.counts,
            "mean": self.sign * standings.means[0] + 0.0,
            "sd": 0.0 * rows if is_exact else np.where(state.counts > 1, sds, np.nan),
            "selected": np.isin(rows, self.run.chosen),
            "may_be_best": standings.may_be_best,
        }
        if standings.are_ranked:
            statistics |= {"behind_low": standings.behind[1], "behind_high": standings.behind[2]}
            statistics |= {"in_subset": np.isin(rows, state.active)} if self.subset else {}
            statistics |= dict(zip(("rank_best", "rank_worst"), standings.ranks, strict=True))
        if question.constraints:
            statistics["feasible"] = standings.feasibility
        if question.baseline is not None:
            gains = standings.gains_over(question.baseline)
            statistics |= dict(zip(("gain", "gain_low", "gain_high"), gains, strict=True))
        for name, values in () if question.is_plain else standings.intervals.items():
            keys = [f"{name or 'value'}_{part}" for part in ("mean", "low", "high")]
            statistics = merged(statistics, dict(zip(keys, values, strict=True)))
        return statistics

    def compare(self, settings: Comparisons) -> pd.DataFrame:
        """Simultaneous intervals for each design's mean less that of what it is compared with."""
        designs, rows = self.state.designs, np.argsort(self.state.designs)
        if settings.kind == "best":
            standings = replace(self.standings, ranges=self.comparer.ranges_for(settings))
            gaps, low, high = standings.behind[:, rows]
            versus: Any = "best of the others"
        else:
            rows, others = self._pairs(settings, rows)
            gaps, low, high = self.comparer.between(settings, rows, others)
            versus = designs[others] + 1
        if self.sign < 0:
            gaps, low, high = 0.0 - gaps, 0.0 - high, 0.0 - low
        columns = {"number": designs[rows] + 1, "versus": versus, "difference": gaps}
        return pd.DataFrame(columns | {"low": low, "high": high})

    def leading_rows(self, count: int) -> Ints:
        """Of the designs with runs: the chosen ones, and those that came nearest."""
        standings = self.standings
        rows = standings.order[self.state.counts[standings.order] > 0][:count]
        if standings.are_ranked:
            return rows
        return rows[np.lexsort((standings.means[0, rows], ~np.isin(rows, self.run.chosen)))]

    def first_runs(self, row: int, most: int) -> Floats:
        """Of the first objective; none if it is a column, or if they cannot be had."""
        has_runs = self.run.runs and self.question.objectives[0].name not in self.question.columns
        return self.sign * self._runs_of(row, 0, most) if has_runs else np.empty(0)

    def _pairs(self, settings: Comparisons, rows: Ints) -> tuple[Ints, Ints]:
        if settings.kind == "pairs":
            if len(rows) > MOST_IN_PAIRS:
                raise RselError(
                    f"comparisons.kind: pairs takes up to {MOST_IN_PAIRS:,} designs; use best"
                )
            first, second = np.triu_indices(len(rows), 1)
            return rows[first], rows[second]
        is_control = self.state.designs[rows] + 1 == settings.control
        if not is_control.any():
            raise RselError(
                f"comparisons.control: design {settings.control} was not sampled; name another"
            )
        return rows[~is_control], rows[is_control].repeat(len(rows) - 1)

    def _runs_of(self, row: int, place: int, most: float = math.inf) -> Floats:
        design, span = int(self.state.designs[row]), self.span_of(row)
        stop = int(min(span.stop, span.start + most))
        if self.evidence:
            return self.sign * self.evidence.outputs[place](design)[span.start : stop]
        assert self.replay
        return self.sign * self.replay(place, design, stop)[span.start :] if stop else np.empty(0)

    def span_of(self, row: int) -> slice:
        """The numbers of the runs that a row's figures rest on."""
        drawn = int(self.state.drawn[row])
        return slice((drawn - int(self.state.counts[row])) * self.procedure.has_finalists, drawn)
