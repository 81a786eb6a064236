"""What is known of a user's runs beyond their moments. A built-in model needs none of it."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from rsel.base.arrays import Floats
from rsel.simulators.checks.findings import Findings, Flaw
from rsel.stats.order import serial_correlation
from rsel.stats.ties import copies_among


@dataclass
class Evidence:
    runs: Callable[[int], Floats]
    """A design's outputs by run number, with NaN for runs that were not made."""
    is_deterministic: Callable[[int], bool] = lambda design: False
    flaw: Flaw | None = None
    """What is wrong with the runs' randomness."""
    findings: Findings = field(default_factory=Findings)


def of_recorded(runs: list[list[float]], *, is_sorted: bool) -> Evidence:
    arrays = [np.array(values) for values in runs]
    evidence = Evidence(arrays.__getitem__)
    if is_sorted:  # Sorting puts equal runs side by side.
        shuffle = np.random.default_rng(0).permutation
        arrays = [shuffle(values) for values in arrays]
    if correlation := serial_correlation(arrays):
        evidence.flaw = Flaw(
            "Runs that follow each other",
            f"each run is like the one before (correlation {correlation:.2f}), so they are not "
            "independent",
            "If the rows are steps of a run, add a column `run`, and set problem.reduce",
        )
    elif copies := sum(map(copies_among, arrays)):
        evidence.flaw = Flaw(
            "Repeated runs",
            f"{copies:,} runs look like copies of others, so they are not independent",
            "Remove rows that were pasted twice, and give each run a seed of its own",
        )
    return evidence
