"""The evidence on a user's simulator, once its runs are made."""

from dataclasses import replace
from functools import partial

import numpy as np

from rsel.base.arrays import Floats
from rsel.base.names import counted
from rsel.decision.evidence import Evidence
from rsel.models.streams import Stream
from rsel.simulators.entry import Entry
from rsel.simulators.experiment import Experiment
from rsel.store.loaded_runs import LoadedRuns


def examine(
    entry: Entry, stream: Stream, chosen: int | None = None, *, may_run: bool = True
) -> Evidence:
    flaw, is_deterministic = entry.conclude(stream, chosen, may_run=may_run)
    outdated = set(entry.facts.about.get("outdated", ()))
    evidence = _of_loaded(entry.experiment, entry.loaded(stream), outdated)
    return replace(evidence, is_deterministic=is_deterministic, flaw=flaw, findings=entry.findings)


def examine_told(experiment: Experiment, loaded: LoadedRuns, told: int) -> Evidence:
    """Runs made elsewhere can be judged only by their outputs."""
    evidence, designs = _of_loaded(experiment, loaded, set()), range(len(experiment.keys))
    each = [
        [runs[np.isfinite(runs)] for runs in map(output, designs)] for output in evidence.outputs
    ]
    evidence.judge_by_outputs(each, experiment.allowed, {})
    if evidence.flaw:
        remedy = "Start each run afresh, and seed it with run.seed"
        evidence.flaw = evidence.flaw._replace(remedy=remedy)
    if (stored := sum(map(len, each[0])) - told) > 0:
        evidence.findings.lines.append(
            f"{counted(stored, 'run')} came from the cache, and cannot be checked."
        )
    return evidence


def _of_loaded(experiment: Experiment, loaded: LoadedRuns, outdated: set[str]) -> Evidence:
    def runs(output: int, design: int) -> Floats:
        return loaded.of(experiment.keys[design], output)

    def all_outputs(design: int) -> dict[str, Floats]:
        return {
            n: own for n, own in loaded.all_of(experiment.keys[design]).items() if n not in outdated
        }

    outputs = [partial(runs, place) for place in range(len(experiment.outputs))]
    return Evidence([*outputs], all_outputs=all_outputs)
