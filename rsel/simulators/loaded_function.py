"""The entry to a function that is loaded in this process, as one given to `select` is."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from rsel.base.hashing import digest
from rsel.models.streams import Stream
from rsel.simulators.calling.function import Function
from rsel.simulators.calling.signatures import Calling
from rsel.simulators.checks.extra_runs import pickled_now
from rsel.simulators.entry import Entry
from rsel.simulators.patches.turns import preserving_process_state
from rsel.store.identity import released
from rsel.store.identity.design_keys import Unidentified, identified, is_plain
from rsel.store.identity.object_graph import ObjectGraph
from rsel.store.identity.object_kinds import Binding
from rsel.store.identity.source_files import digests
from rsel.store.run_files import close_writers
from rsel.store.stores import Fingerprint


@contextmanager
def entered(
    entry: Entry, stream: Stream, goal: str, cache: Path | None, depends_on: list[Path]
) -> Iterator[None]:
    """Open `cache` for it, if there is one. Afterwards the process is left as it was."""
    experiment, function = entry.experiment, entry.experiment.simulator
    assert isinstance(function, Function)
    experiment.is_loaded_here, experiment.at_the_start = True, pickled_now(function)
    experiment.bindings = partial(_settings_in_modules, function, experiment.arguments)
    with ExitStack() as cleanup:
        cleanup.enter_context(preserving_process_state())
        cleanup.callback(entry.stop)
        if cache and (graph := _identified(entry, function)):
            # Their code has been read, so an edit to a comment in them is no reason to look.
            apart = {Path(each.__code__.co_filename) for each in graph.functions}
            apart.update(Path(name) for name in sys.argv[:1] if name.endswith(".py"))
            fingerprint = _fingerprint(function, graph, depends_on)
            store = entry.open_store(cache, fingerprint, [stream], goal, apart)
            cleanup.callback(close_writers, store.path)
            cleanup.callback(
                lambda: store.note_what_runs_left(
                    graph.parts, ObjectGraph(function.function, "simulate").parts
                )
            )
        yield


def _settings_in_modules(function: Function, designs: Sequence[Any]) -> dict[Binding, Any]:
    objects = [design for design in designs if not is_plain(design)]
    return ObjectGraph([function.function, *objects[:100]], "", "objects").bindings


def _identified(entry: Entry, function: Function) -> ObjectGraph | None:
    experiment = entry.experiment
    try:
        graph = identified(function.function, "simulate")
        experiment.use_store_keys()
    except Unidentified as cause:
        entry.findings.notice(
            f"No runs are cached: {cause}, so a change to it would go unseen. Keep plain data "
            "there, or open it inside the function."
        )
        return None
    return graph


def _fingerprint(function: Function, graph: ObjectGraph, depends_on: list[Path]) -> Fingerprint:
    simulate = function.function
    inputs = {f"depends_on {k}": v for k, v in digests(depends_on, Path.cwd()).items()}
    if (named := function.calling._replace(unpassed=())) != Calling():
        inputs["how it is called"] = digest(named)
    return Fingerprint(
        getattr(simulate, "__qualname__", type(simulate).__qualname__),
        graph.parts | inputs | {"the batch size": digest(function.batch)},
        partial(released.function_store, simulate, function.batch, depends_on),
    )
