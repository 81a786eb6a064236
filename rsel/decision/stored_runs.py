"""What a decision made of the stored runs: how many came free, and how many it left unused."""

import numpy as np

from rsel.decision import tuning
from rsel.decision.decision import Decision
from rsel.engine.outcome import Stop


def use_of_the_store(decision: Decision) -> dict[str, int | None] | None:
    """Return the runs that were `free` under `use_stored`, and the stored ones left `unused`.

    Without that key `free` is None, and so is the whole unless enough runs are unused to matter.
    """
    free = decision.state.measures.free_runs
    unused = _unused_runs_that_matter(decision)
    if free is None and not unused:
        return None
    return {"free": free, "unused": unused}


def _unused_runs_that_matter(decision: Decision) -> int:
    """Return how many more runs `use_stored` would give a decision that a limit kept short."""
    outcome = decision.outcome
    state = decision.state
    was_limited = outcome.cost.has_budget or outcome.stopped in (Stop.MAX_SAMPLES, Stop.MAX_TIME)
    count_stored = decision.evidence.count_stored if decision.evidence else None
    if not (was_limited and count_stored):
        return 0
    stored = count_stored()
    if state.measures.searched is not None:
        # A search may run any design. Its fresh runs may lie past a gap, so this errs low.
        unused = int(stored.sum()) - state.samples
    else:
        unused_by_row = np.maximum(stored[state.designs] - state.drawn, 0)
        unused = int(unused_by_row[~outcome.question.is_ruled_out].sum())
    # Its own spare runs are no news.
    if unused - state.spare_runs < max(tuning.UNUSED_SHARE_TO_MENTION * state.samples, 1):
        return 0
    return unused
