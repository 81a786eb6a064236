"""The evidence on a user's simulator, once its runs are made."""

from functools import partial

from rsel.base.arrays import Floats
from rsel.decision.evidence import Evidence
from rsel.models.streams import Stream
from rsel.simulators.checks.findings import Findings
from rsel.simulators.checks.randomness import Randomness
from rsel.simulators.checks.reruns import Reruns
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
    randomness, keys = (
        Randomness(reruns, held, stream, store, verify=verify),
        reruns.experiment.keys,
    )
    findings.runs = reruns.count

    def runs(output: int, design: int) -> Floats:
        return held.of(keys[design], output)

    outputs = [partial(runs, place) for place in range(len(reruns.experiment.outputs))]
    return Evidence([*outputs], randomness.is_deterministic, randomness.flaw, findings)
