"""Gathering the `Evidence` on a user's simulator, once its runs are made."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from rsel.base.arrays import Floats
from rsel.base.names import counted
from rsel.decision.evidence import Evidence
from rsel.models.streams import Stream
from rsel.sampling.state import State
from rsel.simulators.entry import Entry
from rsel.simulators.experiment import Experiment
from rsel.store.loaded_runs import LoadedRuns


def examine(entry: Entry, stream: Stream, state: State, *, may_run: bool = True) -> Evidence:
    """Make the last checks, and gather the runs of the designs in `state`."""
    number_of = _numbering(entry.experiment, state)
    chosen = number_of(int(state.designs[state.selected])) if state.selected >= 0 else None
    flaw, is_deterministic = entry.conclude(stream, chosen, may_run=may_run)
    outdated = set(entry.facts.about.get("outdated", ()))
    evidence = _of_loaded(entry.experiment, entry.loaded(stream), outdated, number_of)
    evidence.is_deterministic = lambda design: is_deterministic(number_of(design))
    return replace(evidence, flaw=flaw, findings=entry.findings)


def examine_told(experiment: Experiment, loaded: LoadedRuns, state: State, told: int) -> Evidence:
    """Runs made elsewhere can be judged only by their outputs."""
    evidence = _of_loaded(experiment, loaded, set(), _numbering(experiment, state))
    each = [list(own) for own in zip(*map(loaded.finite, experiment.keys), strict=True)]
    evidence.judge_by_outputs(each, experiment.allowed, {})
    if evidence.flaw:
        remedy = "Start each run afresh, and seed it with run.seed"
        evidence.flaw = evidence.flaw._replace(remedy=remedy)
    if (stored := sum(map(len, each[0])) - told) > 0:
        evidence.findings.lines.append(
            f"{counted(stored, 'run')} came from the cache, and cannot be checked."
        )
    return evidence


def _numbering(experiment: Experiment, state: State) -> Callable[[int], int]:
    """From the state's numbers to the experiment's. They differ only in an unlisted space."""
    if not (experiment.space and len(state.points)):
        return lambda design: design
    points = state.points.reshape(-1, len(experiment.space.region.columns))
    return list(map(int, experiment.meet(points))).__getitem__


def _of_loaded(
    experiment: Experiment, loaded: LoadedRuns, outdated: set[str], number_of: Callable[[int], int]
) -> Evidence:
    def runs(output: int, design: int) -> Floats:
        return loaded.of(experiment.keys[number_of(design)], output)

    def all_outputs(design: int) -> dict[str, Floats]:
        return {
            n: own
            for n, own in loaded.all_of(experiment.keys[number_of(design)]).items()
            if n not in outdated
        }

    outputs = [partial(runs, place) for place in range(len(experiment.outputs))]
    return Evidence([*outputs], all_outputs=all_outputs)
