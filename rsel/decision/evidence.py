"""What is known of a user's runs beyond their moments. A built-in model needs none of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from rsel.base.arrays import Floats
from rsel.simulators.checks.findings import Findings, Flaw
from rsel.stats.run_order import serial_correlation
from rsel.stats.ties import copies_among


@dataclass
class Evidence:
    """The single runs of a user's simulator or table, and what the checks found in them."""

    outputs: list[Callable[[int], Floats]]
    """For each output in use, a design's values by run number, with NaN for runs not made."""
    is_deterministic: Callable[[int], bool] = lambda design: False
    flaw: Flaw | None = None
    """What is wrong with the runs' randomness."""
    findings: Findings = field(default_factory=Findings)
    all_outputs: Callable[[int], dict[str, Floats]] = lambda design: {}
    """A design's values of every output that has a name, in use or not."""

    are_seeds_seen: bool = True
    """Whether rsel made the runs, and so could check how they were seeded."""

    def runs(self, design: int) -> Floats:
        return self.outputs[0](design)

    def of_output(self, place: int) -> "Evidence":
        return replace(self, outputs=[self.outputs[place]])

    def judge_by_outputs(
        self, runs: list[list[Floats]], allowed: Sequence[str], reading: dict[str, Any]
    ) -> None:
        """For runs that rsel did not make. Each of `runs` has one output's values, by design."""
        flaws = (_dependence(arrays, allowed, reading) for arrays in runs)
        self.flaw, self.findings.allowed = next(filter(None, flaws), None), list(allowed)
        self.are_seeds_seen = False
        self.is_deterministic = lambda design: "deterministic" in allowed


def of_recorded(
    outputs: list[list[list[float]]],
    allowed: Sequence[str],
    reading: dict[str, Any],
    *,
    compares: bool,
) -> Evidence:
    """The evidence in a table of runs.

    Each of `outputs` has a list of runs for each design.
    """
    tables = [[np.array(values) for values in runs] for runs in outputs]
    evidence = Evidence([arrays.__getitem__ for arrays in tables])
    evidence.judge_by_outputs(tables, allowed, reading)
    if compares and len(tables[0]) == 1:
        remedy = "Name the columns that tell the designs apart in problem.design"
        evidence.flaw = Flaw("One design", "the table has only one design to choose", remedy)
    return evidence


def _dependence(
    arrays: list[Floats], allowed: Sequence[str], reading: dict[str, Any]
) -> Flaw | None:
    if why := reading.get("dependence"):
        remedy = "Take the result as a guide, and confirm it on fresh data"
        return Flaw("Not independent", f"{why}, so they are not independent", remedy)
    # Sorting puts like runs side by side, and data sets come in any order.
    if reading.get("is_sorted") or "over" in reading.get("roles", {}).values():
        shuffle = np.random.default_rng(0).permutation
        arrays = [shuffle(values) for values in arrays]
    if "unrepeatable" not in allowed and (correlation := serial_correlation(arrays)):
        return Flaw(
            "Runs that follow each other",
            f"each run is like the one before (correlation {correlation:.2f}), so they are not "
            "independent",
            "If the rows are steps of a run, add a column `run`, and set problem.reduce",
        )
    may_be_copies = "fixed_seed" not in allowed and not reading.get("has_own_seeds")
    if may_be_copies and (copies := sum(map(copies_among, arrays))):
        return Flaw(
            "Repeated runs",
            f"{copies:,} runs look like copies of others, so they are not independent",
            "Remove rows that were pasted twice, and give each run a seed of its own",
        )
    return None
