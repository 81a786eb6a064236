"""The workers and stores that the jobs of one Snakemake process share."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from typing import Any

from rsel.base.errors import RselError
from rsel.jobs.specs import Spec, read_problem
from rsel.models.streams import Stream
from rsel.simulators.running.workers import Workers, first_done
from rsel.simulators.simulated_source import SimulatedSource
from rsel.store.run_files import close_writers
from rsel.study.simulator import entry_to

_TRIES = 3
# Cutting them off ends the workers, which the next job would take longer than this to start.
_SECONDS_FOR_SPARE_RUNS = 0.3


class WorkerPools:
    """The worker processes, Dask clients and open simulator of one workflow."""

    def __init__(
        self, cores: int, count_runs: Callable[[int, int], None], warn: Callable[[str], None]
    ) -> None:
        self._count_runs, self._warn = count_runs, warn
        self._processes = Workers(cores, cores=cores)
        self._clients: dict[str, Any] = {}
        self._serving: tuple[Any, SimulatedSource, Workers] | None = None
        self._simulator_lock = threading.Lock()

    def in_process(self, function: Callable[..., None], *arguments: Any) -> None:
        """Call `function` in a worker process, again if that is killed."""
        for _ in range(_TRIES):
            (future,) = first_done([self._processes.submit(function, *arguments)])
            if not isinstance(future.exception(), BrokenExecutor):
                return future.result()
        raise RselError("a worker process was killed again and again; is memory short?")

    @contextmanager
    def simulator(self, spec: Spec, threads: int) -> Iterator[SimulatedSource]:
        """The source for a job. Jobs use it one at a time, so that no run is made twice."""
        with self._simulator_lock:
            source = self._source(spec, threads)
            try:
                yield source
            finally:
                source.end_spare_runs(_SECONDS_FOR_SPARE_RUNS)

    def _source(self, spec: Spec, threads: int) -> SimulatedSource:
        """The last one is kept, as the next job mostly wants the same."""
        wanted = (spec.problem, spec.seed, spec.common, spec.dask_scheduler, spec.spare_runs)
        needed = 1 if spec.dask_scheduler else threads
        if self._serving and self._serving[0] == wanted and self._serving[2].count >= needed:
            self._serving[1].loaded.refresh()
        else:
            self._stop_serving()
            workers = self.workers(threads, spec.dask_scheduler, spec.study)
            entry = entry_to(read_problem(spec.problem), workers, self._warn)
            entry.experiment.allows_spare_runs = spec.spare_runs
            source = entry.source(Stream(spec.seed, 0, spec.common), self._count_runs)
            self._serving = wanted, source, workers
        return self._serving[1]

    def close(self) -> None:
        self._processes.stop()
        self._stop_serving()
        while self._clients:
            self._clients.popitem()[1].close()
        close_writers()

    def _stop_serving(self) -> None:
        if self._serving:
            self._serving[2].stop()
        self._serving = None

    def workers(self, count: int, scheduler: str | None, study: str) -> Workers:
        """So many local processes, or those of a Dask `scheduler`."""
        if scheduler is None:
            return Workers(count, cores=count)
        if scheduler not in self._clients:
            self._clients[scheduler] = _dask_client(scheduler, study)
        client = self._clients[scheduler]
        return Workers(None, client.get_executor(pure=False))


def _dask_client(scheduler: str, study: str) -> Any:
    try:
        from distributed import Client

        return Client(scheduler, timeout=10, set_as_default=False)
    except ImportError:
        raise RselError(f"{study}: dask_scheduler: install rsel with its [dask] extra") from None
    except (OSError, ValueError):
        raise RselError(f"{study}: dask_scheduler: none answers at {scheduler}; start it") from None
