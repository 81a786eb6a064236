"""The runs that release 1.0 stored for designs that are objects, which it named too weakly."""

import numpy as np

from rsel.base.names import counted
from rsel.models.streams import Stream
from rsel.simulators.checks.findings import Findings
from rsel.simulators.checks.reruns import Reruns
from rsel.store.loaded_runs import LoadedRuns
from rsel.store.run_files import Reader, Writer


def migrate_object_designs(
    reruns: Reruns, loaded: LoadedRuns, stream: Stream, findings: Findings, verify: bool
) -> None:
    """Copy such runs to the design's present name, if a run made again shows them to be its own."""
    experiment = reruns.experiment
    heirs, matched, unproved = {}, 0, 0
    for design, (old, key) in enumerate(zip(experiment.identities, experiment.keys, strict=True)):
        values = loaded.of(old) if old != key and (key, 0) not in loaded.values else np.empty(0)
        if not len(stored := np.flatnonzero(np.isfinite(values))):
            continue
        distinct, first, counts = np.unique(values[stored], return_index=True, return_counts=True)
        # A value that many runs share could be another design's too.
        telling = stored[first[(counts == 1) & (distinct != distinct.round())]].tolist()
        whole = stored[first].tolist() if len(distinct) >= 5 else []
        numbers = telling[:1] or whole[:: max(1, len(whole) // 5)]
        runs = [experiment.run(stream, design, number) for number in numbers if verify]
        size = experiment.simulator.batch or 1
        if runs and not any(
            None
            in reruns.differing(loaded.selected_outputs((old, *r.run.place[1:]), size), r.outputs)
            for r in reruns.once(runs)
        ):
            heirs[old], matched = design, matched + len(runs)
        else:
            unproved += 1
    if heirs and loaded.folder:
        writer = Writer.of(loaded.folder)
        for record in list(Reader(loaded.folder).new_records()):
            if isinstance(record, list) and (heir := heirs.get(record[0])) is not None:
                writer.add(experiment.keys[heir], experiment.rows[heir], *record[1:])
        loaded.refresh()
        findings.lines.append(
            f"{counted(matched, 'run')} stored by rsel 1.0 made again, with the same results."
        )
    if unproved:
        findings.notice(
            f"The runs that rsel 1.0 stored for {counted(unproved, 'design')} are set aside, not "
            "deleted: it could not tell such objects apart, and no check shows them to be these."
        )
