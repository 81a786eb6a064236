"""The entry to a function that is loaded in this process, as one given to `select` is."""

import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

from rsel.base.hashing import digest
from rsel.models.streams import Stream
from rsel.simulators.calling.function import Function
from rsel.simulators.calling.signatures import Calling
from rsel.simulators.entry import Entry
from rsel.simulators.patches.global_generators import globals_restored
from rsel.store.identity import released
from rsel.store.identity.design_keys import Unidentified, identified, is_plain, store_key
from rsel.store.identity.object_graph import ObjectGraph
from rsel.store.identity.source_files import digests
from rsel.store.run_files import close_writers
from rsel.store.stores import Fingerprint, changed_parts


@contextmanager
def entered(
    entry: Entry, stream: Stream, goal: str, cache: Path | None, depends_on: list[Path]
) -> Iterator[None]:
    experiment, function = entry.experiment, entry.experiment.simulator
    assert isinstance(function, Function)
    with ExitStack() as cleanup:
        cleanup.enter_context(globals_restored())
        cleanup.callback(entry.stop)
        if entry.workers and not isinstance(entry.workers.executor, ThreadPoolExecutor):
            objects = [design for design in experiment.arguments if not is_plain(design)]
            reached = ObjectGraph([function.function, *objects[:100]], "", "objects")
            experiment.bindings = reached.bindings
            entry.compare_workers()
        if cache and (graph := _identified(entry, function)):
            # Their code has been read, so an edit to a comment in them is no reason to look.
            apart = {Path(each.__code__.co_filename) for each in graph.functions}
            apart.update(Path(name) for name in sys.argv[:1] if name.endswith(".py"))
            cleanup.callback(close_writers, cache)
            fingerprint = _fingerprint(function, graph, depends_on)
            store = entry.open_store(cache, fingerprint, [stream], goal, Path.cwd(), apart)
            cleanup.callback(
                lambda: store.extend(
                    "changing",
                    set(
                        changed_parts(graph.parts, ObjectGraph(function.function, "simulate").parts)
                    ),
                )
            )
        yield


def _identified(entry: Entry, function: Function) -> ObjectGraph | None:
    experiment = entry.experiment
    try:
        graph = identified(function.function, "simulate")
        experiment.keys = list(map(store_key, experiment.arguments, experiment.identities))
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
    if (named := function.calling._replace(spare=())) != Calling():
        inputs["how it is called"] = digest(named)
    return Fingerprint(
        getattr(simulate, "__qualname__", type(simulate).__qualname__),
        graph.parts | inputs | {"the batch size": digest(function.batch)},
        partial(released.function_store, simulate, function.batch, depends_on),
    )
