"""One finished run, read as a decision: the choice, its guarantee and the comparisons."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from rsel.base.arrays import Floats, Ints
from rsel.base.errors import RselError
from rsel.base.names import merged
from rsel.decision.comparing import MOST_IN_PAIRS, Comparer
from rsel.decision.evidence import Evidence
from rsel.decision.labels import Labels, finite
from rsel.decision.promise import Claim, claim_of
from rsel.decision.settings import Comparisons
from rsel.procedures.base import Procedure
from rsel.procedures.stages.stage import STAGES
from rsel.sampling.state import State
from rsel.simulators.checks.findings import Findings

_LEADERS, _MOST_COMPARED = 15, 30
_FEW_RUNS = 10


@dataclass
class Decision(Labels):
    procedure_name: str
    procedure: Procedure
    state: State
    goal: str
    designs: int
    common: bool = False
    autocorrelated: bool = False
    evidence: Evidence | None = None
    replay: Callable[[int, int], Floats] | None = None
    """For a built-in model, so many of a design's first outputs."""
    comparisons: Comparisons | None = None
    """Those that the study asks for."""

    def __post_init__(self) -> None:
        self._sign = 1.0 if self.goal == "min" else -1.0
        self._claim, self._comparer = self._claimed(), self._new_comparer()
        self.guarantee, self.guaranteed = self._with_units(self._claim.text), self._claim.is_whole
        self.findings = self.evidence.findings if self.evidence else Findings()
        self.remarks: list[str] = []
        """Further warnings, from whoever knows more of the runs."""

    @property
    def warnings(self) -> list[str]:
        return [*self.findings.notices, *self._claim.warnings, *self.remarks]

    @property
    def selected(self) -> int | None:
        """The chosen design, from 0; None if no design has been observed."""
        return int(self.state.designs[self.state.selected]) if self.state.selected >= 0 else None

    @property
    def chosen(self) -> list[int]:
        return [] if self.selected is None else [self.selected]

    @property
    def certified_delta(self) -> float | None:
        certified = self.state.measures.get("certified_delta", math.inf)
        is_sound = not (self.autocorrelated or self._claim.flaw)
        return certified if certified < math.inf and is_sound else None

    @property
    def subset(self) -> list[int] | None:
        is_subset = "subset_size" in self.state.measures
        return self.state.designs[self.state.active].tolist() if is_subset else None

    @cached_property
    def table(self) -> pd.DataFrame:
        """Every design met, in the order of their numbers."""
        state, statistics = self.state, self._columns
        table = pd.DataFrame(
            merged({"number": state.designs + 1} | statistics, self.describe(state.designs))
        )
        described = list(table.columns[len(statistics) + 1 :])
        table = table[["number", *described, *statistics]]
        return table.sort_values("number", ignore_index=True)

    def compare(self, settings: Comparisons) -> pd.DataFrame:
        """Simultaneous intervals for each design's mean less that of what it is compared with."""
        state, rows = self.state, np.argsort(self.state.designs)
        if settings.kind == "best":
            gaps, low, high = (part[rows] for part in self._comparer.with_the_best(settings)[:3])
            versus: Any = "best of the others"
        else:
            rows, others = self._pairs(settings, rows)
            gaps, margins = self._comparer.between(settings, rows, others)
            versus, low, high = state.designs[others] + 1, gaps - margins, gaps + margins
        if self._sign < 0:
            gaps, low, high = 0.0 - gaps, 0.0 - high, 0.0 - low
        columns = {"number": state.designs[rows] + 1, "versus": versus, "difference": gaps}
        return pd.DataFrame(columns | {"low": low, "high": high})

    def more_runs(self) -> pd.DataFrame:
        rows = np.flatnonzero(self.state.lacking)
        designs = self.state.designs[rows]
        counts = {"more_runs": self.state.lacking[rows]}
        return pd.DataFrame(merged(self.describe(designs), counts))

    def as_data(self) -> dict[str, Any]:
        """What decision.json holds, and the report shows."""
        state, selected = self.state, self.selected
        leaders, rivals = self._standings()
        return {
            "procedure": self.procedure_name,
            "goal": self.goal,
            "selected": None if selected is None else selected + 1,
            "design": None if selected is None else self._row(selected),
            "chosen": [design + 1 for design in self.chosen],
            "chosen_designs": [self._row(design) for design in self.chosen],
            "mean": leaders[0]["mean"] if self.chosen else None,
            "guarantee": self.guarantee,
            "guaranteed": self.guaranteed,
            "stopped": state.stopped or None,
            "certified_delta": self.certified_delta,
            "subset": self.subset and [design + 1 for design in self.subset],
            "designs": self.designs,
            "designs_sampled": int(state.measures.get("searched", (state.counts > 0).sum())),
            "n0": state.n0 or None,
            "samples": state.samples,
            "switches": state.switches,
            "seconds": state.seconds,
            "warnings": self._claim.warnings + self.remarks,
            "reading": self.reading,
            "checks": self.findings.as_data() | {"of_outputs": self._claim.checked},
            "confidence": 1 - self._comparer.alpha(Comparisons()),
            "leaders": leaders,
            "rivals": len(rivals),
            "nearest_rivals": [self.named(number - 1) for number in rivals[:5]],
            "more_runs": [
                self.named(int(state.designs[row])) | {"runs": int(state.lacking[row])}
                for row in np.flatnonzero(state.lacking)[:100]
            ],
            **_spending(state),
            "question": None,
            "output": self.output,
            "units": self.known_units,
            "gain": self._gain(),
            "comparisons": self._compared(),
            "called": self.findings.called,
            "log": self.findings.log,
        }

    def leading_rows(self, count: int) -> Ints:
        """The choice, and then the best means; last, those that a few lucky runs may explain."""
        state = self.state
        counts, means, rows = state.counts, state.means, np.flatnonzero(state.counts > 0)
        is_thin = np.zeros(len(counts), bool)
        if state.selected >= 0:
            is_thin = counts * _FEW_RUNS < counts[state.selected]
            is_thin &= (counts < _FEW_RUNS) | (means < means[state.selected])
        return rows[np.lexsort((means[rows], is_thin[rows], rows != state.selected))[:count]]

    def intervals(self, rows: Ints) -> Floats:
        """The means, lows and highs. Each interval holds on its own."""
        radii = self._comparer.own_radii(rows)
        return self._sign * self.state.means[rows] + np.array([0 * rows, -radii, radii])

    @property
    def has_runs(self) -> bool:
        return bool(self.evidence or self.replay)

    def first_runs(self, row: int, most: int) -> Floats:
        return self._sign * self._runs_of(row, most)

    def _gain(self) -> dict[str, Any] | None:
        """What the choice gains over the control, or else over the best of the rest."""
        state, control = self.state, self.comparisons and self.comparisons.control
        if self.selected is None or len(rows := self.leading_rows(2)) < 2:
            return None
        if self.comparisons and control and control != self.selected + 1:
            (row,) = (
                self.compare(self.comparisons).query(f"number == {self.selected + 1}").itertuples()
            )
            gain, low, high = -self._sign * np.array([row.difference, row.low, row.high])
            return self._gain_over(control - 1, "control", [gain, min(low, high), max(low, high)])
        lead = self._comparer.lead(state.selected, int(rows[1]))
        if self.certified_delta is not None:  # The promise rules out a greater loss.
            lead[1] = min(max(lead[1], -self.certified_delta), lead[0])
        return self._gain_over(int(state.designs[rows[1]]), "runner-up", lead)

    def _gain_over(self, design: int, role: str, values: Iterable[float]) -> dict[str, Any]:
        gain, low, high = map(finite, values)
        return {"over": self.named(design), "role": role, "gain": gain, "low": low, "high": high}

    def _compared(self) -> list[dict[str, Any]]:
        if not self.comparisons or self.comparisons.kind == "best":
            return []
        table = self.compare(self.comparisons)
        return [
            {
                "name": self.named(row.number - 1)["name"],
                "versus": self.named(row.versus - 1)["name"],
            }
            | {"difference": [finite(value) for value in (row.difference, row.low, row.high)]}
            for row in table[:_MOST_COMPARED].itertuples()
        ]

    def _claimed(self) -> Claim:
        return claim_of(
            self.procedure,
            self.state,
            self._sign,
            self.designs,
            common=self.common,
            autocorrelated=self.autocorrelated,
            evidence=self.evidence,
        )

    def _new_comparer(self) -> Comparer:
        return Comparer(
            self.procedure.as_run(self.state),
            self.state,
            self.designs,
            self.common,
            self.autocorrelated,
            self._runs_of if self.has_runs else None,
        )

    @cached_property
    def _columns(self) -> dict[str, Any]:
        return self._statistics()

    def _summaries(self) -> dict[str, Any]:
        state = self.state
        return {
            "samples": state.counts,
            "mean": np.where(state.counts > 0, self._sign * state.means + 0.0, np.nan),
            "sd": np.where(state.counts > 1, np.sqrt(state.variances), np.nan),
            "selected": np.isin(state.designs, self.chosen),
        }

    def _statistics(self) -> dict[str, Any]:
        """The columns of `table`, in the order of the state's rows."""
        _, low, high, may_be_best = self._comparer.with_the_best(Comparisons())
        statistics = self._summaries()
        statistics |= {"may_be_best": may_be_best, "behind_low": low, "behind_high": high}
        if self.subset is not None:
            statistics["in_subset"] = np.isin(np.arange(len(low)), self.state.active)
        return statistics | dict(
            zip(("rank_best", "rank_worst"), self._comparer.ranks(), strict=True)
        )

    def _standings(self) -> tuple[list[dict[str, Any]], list[int]]:
        """The choice and the best of the rest, and the numbers of all others that may be best."""
        state = self.state
        rows = np.append(self.leading_rows(len(state.designs)), np.flatnonzero(state.counts == 0))
        order = self.table["number"].to_numpy().searchsorted(state.designs[rows] + 1)
        shown = ["samples", "mean", "sd", "may_be_best", "behind_low", "behind_high"]
        shown = [key for key in (*shown, "rank_best", "rank_worst") if key in self._columns]
        leaders = [
            self.named(row["number"] - 1) | {key: finite(row[key]) for key in shown}
            for row in self.table.iloc[order[:_LEADERS]].to_dict("records")
        ]
        is_rival = (self.table["may_be_best"] & ~self.table["selected"]).to_numpy()
        return leaders, self.table["number"].to_numpy()[order[is_rival[order]]].tolist()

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

    def _runs_of(self, row: int, most: float = np.inf) -> Floats:
        design, count = int(self.state.designs[row]), int(min(self.state.drawn[row], most))
        if self.evidence:
            return self._sign * self.evidence.runs(design)[:count]
        assert self.replay
        return self._sign * self.replay(design, count) if count else np.empty(0)


def _spending(state: State) -> dict[str, Any]:
    """The samples by stage, and those of the most sampled design, the next and so on, thinned."""
    by_stage = {stage: int(state.measures.get(f"samples_{stage}", 0)) for stage in STAGES}
    counts = np.sort(state.counts)[::-1]
    ranks = np.unique(np.geomspace(1, len(counts), 200).round().astype(int))
    return {
        "samples_by_stage": {stage: count for stage, count in by_stage.items() if count},
        "samples_by_rank": [ranks.tolist(), counts[ranks - 1].tolist()],
    }
