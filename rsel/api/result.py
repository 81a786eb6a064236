"""What `select` gives back."""

import os
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from rsel.base.errors import RselError
from rsel.decision.comparison_keys import Comparisons
from rsel.decision.decision import Decision
from rsel.decision.figure_data import figure_data
from rsel.decision.record import record_of
from rsel.report import decision_text
from rsel.tables.writing import write_workbook

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result:
    """What `select` decided. It shows itself in a terminal or notebook."""

    def __init__(self, decision: Decision, designs: list[Any]) -> None:
        self._decision = decision
        self.chosen: list[Any] = [designs[i] for i in decision.chosen]
        """The chosen elements of `designs`, best first: one, the top few, a Pareto set or none."""
        self.best: Any = self.chosen[0] if self.chosen else None
        """The first of them, or None."""
        self.index: int | None = decision.selected
        """Its position in `designs`, from 0; in a large space, among the designs that were met."""
        self.subset: list[Any] | None = decision.subset and [designs[i] for i in decision.subset]
        """The designs that the procedure `subset` kept."""
        self.samples: int = decision.state.samples
        """The runs that the procedure used."""
        self.checks: int = decision.findings.runs
        """The runs that were made for checks; they are not among the `samples`."""
        self.spare_runs: int = decision.state.spare_runs
        """The runs that idle workers started and that stayed unused; not among the `samples`."""
        self.allowed: list[str] = decision.findings.allowed
        """The doubts that were ended with `allow`."""
        self.switches: int = decision.state.switches
        """How often it changed from one design to another."""
        self.guarantee: str = decision.claim.text
        """What may be claimed, and on what assumptions."""
        self.guaranteed: bool = decision.claim.is_whole
        """Whether the procedure has a promise, reached it, and no check contradicts it."""
        self.certified_delta: float | None = decision.certified_delta
        """The δ that the bounds certify, also when it was stopped early."""
        self.warnings: list[str] = decision.warnings
        """What was also raised as `RselWarning`."""
        self.log: Path | None = Path(decision.findings.log) if decision.findings.log else None
        """The file with what the simulator printed, if it printed anything."""

    @property
    def table(self) -> pd.DataFrame:
        """The statistics of each design that was sampled."""
        return self._decision.table

    def compare(
        self,
        kind: str = "best",
        *,
        control: int | None = None,
        alpha: float | None = None,
        equal_variances: bool = False,
    ) -> pd.DataFrame:
        """Simultaneous intervals: with the "best", with a "control", or for all "pairs".

        `control` is a design's `number` in `table`, which counts from 1.
        """
        given = {
            "kind": kind,
            "control": control,
            "alpha": alpha,
            "equal_variances": equal_variances,
        }
        return self._decision.compare(Comparisons.parse(given))

    def plot(self) -> "Figure":
        """The picture that answers the question: by default, the leaders with their intervals."""
        from rsel.report import decision_figures, style

        data = record_of(self._decision)
        with style.styled():
            pictures = decision_figures.drawings(data, figure_data(self._decision))
            for _, _, figure in chain(pictures, decision_figures.details(data)):
                return figure
        raise RselError("plot: there is nothing to draw, as no design was run")

    def report(self, path: str | os.PathLike[str] = "report.html", title: str = "Decision") -> Path:
        """Write a page to forward: one file, which needs no network. Or a workbook, if `.xlsx`."""
        from rsel.report.pages import write_decision
        from rsel.report.workbook import decision_sheet

        data = record_of(self._decision)
        if Path(path).suffix.lower() == ".xlsx":
            words = decision_sheet(
                decision_text.headline(data), decision_text.in_full(data), self.warnings
            )
            write_workbook(Path(path), {"decision": words, "designs": self.table})
        else:
            write_decision(title, data, figure_data(self._decision), Path(path))
        return Path(path)

    def __repr__(self) -> str:
        data = record_of(self._decision)
        lines = [*decision_text.in_full(data), *(("Warning", text) for text in self.warnings)]
        shown = (f"  {term}: {text}" if term else f"{' ' * 12}{text}" for term, text in lines)
        return "\n".join([decision_text.headline(data), *shown])

    def _repr_html_(self) -> str:
        from rsel.report.pages import environment

        return (
            environment().get_template("decision.html").render(decision=record_of(self._decision))
        )
