"""The evidence on a user's simulator, once its runs are made."""

from dataclasses import replace
from functools import partial

import numpy as np

from rsel.base.arrays import Floats
from rsel.decision.evidence import Evidence, dependence
from rsel.models.streams import Stream
from rsel.simulators.checks.findings import Findings, counted
from rsel.simulators.checks.randomness import Randomness
from rsel.simulators.checks.reruns import Reruns
from rsel.simulators.experiment import Experiment
from rsel.store.archive import Store
from rsel.store.held import HeldRuns


def examine(
    reruns: Reruns,
    held: HeldRuns,
    stream: Stream,
    store: Store | None,
    findings: Findings,
    *,
    verify: bool,
) -> Evidence:
    experiment = reruns.experiment
    randomness = Randomness(reruns, held, stream, store, verify=verify)
    findings.runs = reruns.count
    findings.called = next((note["called"] for note in held.notes[::-1] if "called" in note), None)
    if experiment.log and experiment.log.path and experiment.log.path.exists():
        findings.log = str(experiment.log.path)
    evidence = _of_held(experiment, held, set(store.about.get("outdated", ()) if store else ()))
    return replace(
        evidence,
        is_deterministic=randomness.is_deterministic,
        flaw=randomness.flaw,
        findings=findings,
    )


def examine_told(experiment: Experiment, held: HeldRuns, told: int) -> Evidence:
    """Runs made elsewhere can be judged only by their outputs."""
    evidence, designs = _of_held(experiment, held, set()), range(len(experiment.keys))
    each = [
        [runs[np.isfinite(runs)] for runs in map(output, designs)] for output in evidence.outputs
    ]
    if flaw := next(filter(None, (dependence(runs, is_sorted=False) for runs in each)), None):
        evidence.flaw = flaw._replace(remedy="Start each run afresh, and seed it with run.seed")
    if (stored := sum(map(len, each[0])) - told) > 0:
        evidence.findings.lines.append(
            f"{counted(stored, 'run')} came from the cache, and cannot be checked."
        )
    return evidence


def _of_held(experiment: Experiment, held: HeldRuns, outdated: set[str]) -> Evidence:
    def runs(output: int, design: int) -> Floats:
        return held.of(experiment.keys[design], output)

    def all_outputs(design: int) -> dict[str, Floats]:
        return {
            n: own for n, own in held.all_of(experiment.keys[design]).items() if n not in outdated
        }

    outputs = [partial(runs, place) for place in range(len(experiment.outputs))]
    return Evidence([*outputs], all_outputs=all_outputs)
